"""A payload that drops sensors, and answers as a Trigger service does."""

from collections.abc import Callable
from functools import partial

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.navigation import Call

_DROP_SECONDS = 1.0


class SimulatedPayload:
    """It outlasts a restart of the robot's software, as a payload with a node of its own does."""

    def __init__(self, on_drop: Callable[[Placement], None]) -> None:
        self.failures = 0  # how many of the next calls fail
        self.silences = 0  # how many of the next calls drop a sensor and never answer
        self._on_drop = on_drop
        self._answers: list[tuple[float, Callable[[], None]]] = []

    def call(self, call: Call, site: Placement, now: float) -> None:
        success = not self.failures
        if success:
            self._on_drop(site)
        else:
            self.failures -= 1
        if success and self.silences:
            self.silences -= 1
            return
        answer = partial(call.service.answer, call.number, success, "" if success else "jammed")
        self._answers.append((now + _DROP_SECONDS, answer))

    def advance(self, now: float) -> None:
        while self._answers and self._answers[0][0] <= now:
            self._answers.pop(0)[1]()
