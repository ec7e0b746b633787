"""What is wrong with a robot's navigation. Each kind of trouble ends when its own cause does."""

from enum import Enum, auto


class Trouble(Enum):
    """All end when the robot gets somewhere, or is no longer meant to."""

    SERVER = auto()  # it rejects goals, loses them or is gone; ends when it takes one
    INSTANT_ABORTS = auto()  # ends when a goal runs for a while
    NO_HEADWAY = auto()  # goals run, and fail
    UNCERTAIN_POSE = auto()  # ends when the covariance has shrunk


class Troubles:
    def __init__(self) -> None:
        self._current: dict[Trouble, tuple[str, float | None]] = {}  # the latest comes last

    @property
    def latest(self) -> str:
        return next((text for text, _ in reversed(self._current.values())), "")

    @property
    def since(self) -> float | None:
        """When the oldest began."""
        return min((at for _, at in self._current.values() if at is not None), default=None)

    def note(self, kind: Trouble, text: str, now: float | None) -> None:
        """Without `now`, it does not yet count towards a timeout."""
        _, began = self._current.pop(kind, ("", None))
        self._current[kind] = text, now if began is None else began

    def end(self, *kinds: Trouble) -> None:
        for kind in kinds:
            self._current.pop(kind, None)
