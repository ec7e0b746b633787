"""Has a payload drop a sensor at each site. It has no I/O: the caller makes the calls.

That a call is about to go out is written into the robot's record first. So whatever happens next,
the robot knows that a sensor may be down, and neither calls again nor drives off.
"""

import math
from collections import Counter
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.navigation import Drop, Dropped, GaveUp, Instruction
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.facts.records import Stop

DROP_TIMEOUT = 30.0
AT_THE_SITE = 2.0  # metres; a robot known to be farther away places nothing
_ANNOUNCE = 0.5  # before the first call, so that the site's name gets to the payload first
_RETRY = 2.0


class _Call(NamedTuple):
    number: int
    site: Placement
    deadline: float


class Payload:
    """Calls the drop service at a site, and says what its answers mean."""

    def __init__(self, name: str, attempts: int, timeout: float = DROP_TIMEOUT) -> None:
        self.is_available = True  # whether its service is there; the caller keeps this up to date
        self.site: Placement | None = None  # at which the robot stands, to make the next call
        self.trouble = ""  # why that call is overdue, or why the last one failed
        self._name, self._attempts, self._timeout = name, attempts, timeout
        self._call: _Call | None = None
        self._answer: tuple[bool, str] | None = None
        self._calls = 0
        self._due = -math.inf
        self._failures = Counter[Placement]()  # since the last success

    def arrive(self, site: Placement, now: float) -> None:
        self.site, self._due = site, now + _ANNOUNCE

    def answer(self, call: int, success: bool, message: str) -> None:
        """An answer counts however late it comes, unless an operator has settled the matter."""
        if self._call is not None and self._call.number == call:
            self._answer = success, message[: limits.NAME_LENGTH] or "no reason given"

    def is_working(self, now: float) -> bool:
        return self._call is not None and now < self._call.deadline

    def call_not_made(self, agent: Agent) -> None:
        """Takes back the call that `tick` has just asked for."""
        self._call = None
        agent.progress.set_stop(None)

    def leave_site(self) -> None:
        self.site, self.trouble = None, ""

    def forget_call(self) -> None:
        self._call = self._answer = self.site = None
        self.trouble = ""

    def tick(self, agent: Agent, now: float, may_call: bool) -> list[Instruction]:
        if self._call is not None and self._answer is not None:
            return self._take_answer(agent, self._call.site, *self._answer, now)
        stop = agent.progress.record.stop
        if self.is_working(now) or (stop is not None and stop.dropping):
            return []
        self._call = None
        if self.site is None or not may_call or now < self._due:
            return []
        if not self.is_available:
            self._due = now + _ANNOUNCE  # a payload that starts late must first hear the name too
            self.trouble = (
                f"there is no service {self._name}, so the robot waits at {self.site.name}"
            )
            return []
        self._calls += 1
        self.trouble = self.trouble if self._failures[self.site] else ""
        self._call = _Call(self._calls, self.site, now + self._timeout)
        agent.progress.set_stop(Stop(self.site, dropping=True))
        return [Drop(self._calls, self.site)]

    def _take_answer(
        self, agent: Agent, site: Placement, success: bool, message: str, now: float
    ) -> list[Instruction]:
        self._call = self._answer = None
        agent.progress.set_stop(None)
        if success:
            self.site, self.trouble = None, ""
            self._failures.clear()
            return [Dropped(site)]
        self._failures[site] += 1
        failure = f"the payload failed at {site.name} ({message})"
        if self._failures[site] < self._attempts:
            self.trouble, self._due = f"{failure}; trying again", now + _RETRY
            return []
        self.site, self.trouble = None, ""
        # One site may be unfit for a sensor. Two in a row show that the payload is broken.
        if sum(count >= self._attempts for count in self._failures.values()) < 2:
            return [GaveUp(site, f"the payload failed there ({message})")]
        self._failures.clear()
        agent.planning.withdraw(f"{failure}, as at the site before; giving up all its sites")
        return []
