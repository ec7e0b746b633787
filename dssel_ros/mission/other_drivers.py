"""Whoever else drives the robot: an operator, its owner's program, or a docking server."""

import math

_GRACE = 10.0  # seconds for their next goal, or for another try


class OtherDrivers:
    """What they have done, and for how long the robot is left to them."""

    def __init__(self) -> None:
        self.have_canceled = False  # any goal, ours or theirs; the executor takes this up
        self.are_invited = False  # the robot is disabled, so what they do is no news
        self.have_docked: bool | None = None  # or undocked, since that was last asked
        self._is_running, self._grace, self._until = False, _GRACE, -math.inf

    def is_driving(self, now: float) -> bool:
        """Whether one of their goals runs, or did a moment ago."""
        return self._is_running or now < self._until

    def sent_goal(self, now: float) -> None:
        self._grace, self._until = _GRACE, now + _GRACE

    def set_running(self, is_running: bool, now: float) -> None:
        if is_running or self._is_running:
            self._until = now + self._grace
        self._is_running = is_running

    def hand_back(self) -> None:
        """They have said that they are done, so no further goal is waited for."""
        self._grace, self._until = 0.0, -math.inf

    def invite(self, are_invited: bool) -> None:
        if self.are_invited and not are_invited:
            self.hand_back()
        self.are_invited = are_invited

    def take_docking(self) -> bool | None:
        have_docked, self.have_docked = self.have_docked, None
        return have_docked
