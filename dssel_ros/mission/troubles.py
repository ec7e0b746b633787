"""What is wrong with a robot's navigation. Each kind of trouble ends when its own cause does."""

from enum import Enum, auto

from dssel_ros.mission.motion import Stopwatch

_STALL = 45.0  # seconds; Nav2's recoveries end sooner, and then say whose fault it is
_STALLED = "the robot has a goal, and does not move; check its motors, its controller and its pose"


class Trouble(Enum):
    """A kind of trouble. All end when the robot gets somewhere, or is no longer meant to."""

    SERVER = auto()  # it rejects goals, loses them or is gone; ends when it takes one
    INSTANT_ABORTS = auto()  # ends when a goal runs for a while
    NO_HEADWAY = auto()  # goals run, and fail
    UNCERTAIN_POSE = auto()  # ends when the covariance has shrunk


class Troubles:
    """The troubles that the robot has at present."""

    def __init__(self) -> None:
        # The time in which it should have driven, since it last got somewhere. Unlike the age of a
        # trouble, this outlasts a stop for a teammate.
        self._stall = Stopwatch()
        self._unexplained = Stopwatch()  # the part of that in which no goal was turned down
        self._current: dict[Trouble, tuple[str, float | None]] = {}  # the latest comes last

    @property
    def latest(self) -> str:
        stalled = _STALLED if self._unexplained.seconds >= _STALL else ""
        return next((text for text, _ in reversed(self._current.values())), stalled)

    def seconds(self, now: float) -> float:
        """For how long the oldest has lasted."""
        ages = [now - at for _, at in self._current.values() if at is not None]
        is_stuck = self.latest and self._stall.seconds >= _STALL
        return max([*ages, self._stall.seconds if is_stuck else 0.0])

    def time_stall(self, now: float, should_drive: bool) -> None:
        """A stack may take a goal, and then neither move the robot nor say so."""
        is_turned_down = Trouble.SERVER in self._current or Trouble.INSTANT_ABORTS in self._current
        self._stall.run(now, should_drive)
        self._unexplained.run(now, should_drive and not is_turned_down)

    def end_stall(self) -> None:
        self._stall.reset()
        self._unexplained.reset()

    def note(self, kind: Trouble, text: str, now: float | None) -> None:
        """Without `now`, it does not yet count towards a timeout."""
        _, began = self._current.pop(kind, ("", None))
        self._current[kind] = text, now if began is None else began

    def end(self, *kinds: Trouble) -> None:
        for kind in kinds:
            self._current.pop(kind, None)
