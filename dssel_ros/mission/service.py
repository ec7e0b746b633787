"""A `Trigger` service of the robot's, as the mission sees it. The caller makes the calls."""

import math
from typing import NamedTuple

from dssel_ros import limits

RETRY = 2.0  # seconds after a failure


class Answer(NamedTuple):
    """What the service has replied."""

    success: bool
    message: str


class Service:
    """At most one call to it is out. Its answer counts however late it comes."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name = name
        self.is_available = True  # the caller keeps this up to date
        self.is_awaited = False
        self._timeout, self._deadline = timeout, -math.inf
        self._calls = 0
        self._answer: Answer | None = None

    def call(self, now: float) -> int:
        """Returns the number of the call that is now to be made."""
        self._calls, self._deadline = self._calls + 1, now + self._timeout
        self.is_awaited, self._answer = True, None
        return self._calls

    def answer(self, call: int, success: bool, message: str) -> None:
        if self.is_awaited and call == self._calls:
            self._answer = Answer(success, message[: limits.NAME_LENGTH] or "no reason given")

    def take_answer(self) -> Answer | None:
        if (answer := self._answer) is not None:
            self.forget_call()
        return answer

    def is_working(self, now: float) -> bool:
        """Whether a call is out, and not yet overdue."""
        return self.is_awaited and now < self._deadline

    def forget_call(self) -> None:
        self.is_awaited, self._answer = False, None
