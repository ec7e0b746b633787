"""The one goal that a navigation stack has from us, and how the next takes its place.

Nav2 may abort a goal that comes while it works off a cancel, so the next waits for that to end.
A cancel would stop the robot at each point of a detour, so there the next goal preempts the last.
It does so nowhere else, since Nav2 keeps to the old path for up to a second.
"""

import math
from dataclasses import dataclass

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.blame import NO_CODE
from dssel_ros.mission.navigation import Cancel, Instruction, Outcome, Send, Stack

ANSWER_WITHIN = 5.0


@dataclass
class Goal:
    """One that has been sent."""

    number: int
    site: Placement
    sent_at: float
    preempted: Placement | None = None
    outcome: Outcome | None = None
    outcome_at: float = math.inf
    code: int = NO_CODE

    @property
    def has_ended(self) -> bool:
        return self.outcome in (Outcome.SUCCEEDED, Outcome.ABORTED)


class GoalSlot:
    """Numbers the goals, and adds what must be sent or cancelled to the caller's instructions."""

    def __init__(self, instructions: list[Instruction]) -> None:
        self.goal: Goal | None = None  # None once the stack's word on it no longer matters
        self.stack = Stack.ABSENT
        self._instructions, self._sent = instructions, 0
        self._passed: Goal | None = None  # it runs on, for the next to preempt
        self._canceling: int | None = None
        self._canceled_at = math.inf
        self.running_on: int | None = None  # a goal that was taken, and whose cancel is unconfirmed

    @property
    def ignores_cancel(self) -> bool:
        return self.running_on is not None and not self.is_canceling

    @property
    def is_canceling(self) -> bool:
        return self._canceling is not None

    def review(self, now: float, stack: Stack) -> None:
        self.stack, self._canceled_at = stack, min(self._canceled_at, now)
        if stack is not Stack.ANSWERING or now >= self._canceled_at + ANSWER_WITHIN:
            self._canceling = None
        if stack is not Stack.ANSWERING:
            self.running_on = None

    def send(self, site: Placement, now: float) -> None:
        passed, self._passed, self._sent = self._passed, None, self._sent + 1
        self.goal = Goal(self._sent, site, now, passed.site if passed else None)
        self.running_on = None
        self._instructions.append(Send(self._sent, site))

    def concerns_goal(self, number: int, outcome: Outcome) -> bool:
        """Takes news of any earlier goal. Returns whether it is of the present one instead."""
        if self.goal is not None and self.goal.number == number:
            return True
        if outcome is Outcome.ACCEPTED:  # too late: we have moved on
            self._instructions.append(Cancel(number))
        elif number in (self._canceling, self.running_on):
            self._canceling = self.running_on = None
        return False

    def cancel(self) -> None:
        """A goal that has ended stays, to be judged."""
        if self.goal is not None and not self.goal.has_ended:
            self._call_off(self.goal)
            self.goal = None

    def let_be_preempted(self) -> None:
        if self.stack is Stack.ANSWERING:
            self._passed, self.goal = self.goal, None

    def cancel_unless_preempted(self) -> None:
        if self._passed is not None and not self._passed.has_ended:
            self._call_off(self._passed)
        self._passed = None

    def _call_off(self, goal: Goal) -> None:
        self._instructions.append(Cancel(goal.number))
        if self.stack is Stack.ANSWERING:
            self._canceling, self._canceled_at = goal.number, math.inf
            self.running_on = goal.number if goal.outcome else None
