"""Has a payload drop a sensor at each site. It has no I/O: the caller makes the calls.

That a call is about to go out is written into the robot's record first. So whatever happens next,
the robot knows that a sensor may be down, and neither calls again nor drives off.
"""

import math
from collections import Counter

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.navigation import Call, Dropped, GaveUp, Instruction
from dssel_ros.mission.service import RETRY, Answer, Service
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.facts.records import Stop

DROP_TIMEOUT = 30.0
AT_THE_SITE = 2.0  # metres; a robot known to be farther away places nothing
_ANNOUNCE = 0.5  # before the first call, so that the site's name gets to the payload first


class Payload:
    """Calls the drop service at a site, and says what its answers mean."""

    def __init__(self, service: Service, attempts: int) -> None:
        self.service, self._attempts = service, attempts
        self.site: Placement | None = None  # at which the robot stands, to make the next call
        self.trouble = ""  # why that call is overdue, or why the last one failed
        self._called_at: Placement | None = None  # the site of the last call
        self._due = -math.inf
        self._failures = Counter[Placement]()  # since the last success

    def arrive(self, site: Placement, now: float) -> None:
        self.site, self._due = site, now + _ANNOUNCE

    def call_not_made(self, agent: Agent) -> None:
        """Takes back the call that `tick` has just asked for."""
        self.service.forget_call()
        agent.progress.set_stop(None)

    def leave_site(self) -> None:
        self.site, self.trouble = None, ""

    def forget_call(self) -> None:
        self.service.forget_call()
        self.leave_site()

    def tick(self, agent: Agent, now: float, may_call: bool) -> list[Instruction]:
        service, stop = self.service, agent.progress.record.stop
        if self._called_at and (answer := service.take_answer()):
            return self._take_answer(agent, self._called_at, answer, now)
        if service.is_working(now) or (stop is not None and stop.dropping):
            return []
        service.forget_call()  # an operator has settled the matter
        if self.site is None or not may_call or now < self._due:
            return []
        if not service.is_available:
            self._due = now + _ANNOUNCE  # a payload that starts late must first hear the name too
            self.trouble = (
                f"there is no service {service.name}, so the robot waits at {self.site.name}"
            )
            return []
        self.trouble = self.trouble if self._failures[self.site] else ""
        self._called_at = self.site
        agent.progress.set_stop(Stop(self.site, dropping=True))
        return [Call(service, service.call(now))]

    def _take_answer(
        self, agent: Agent, site: Placement, answer: Answer, now: float
    ) -> list[Instruction]:
        agent.progress.set_stop(None)
        if answer.success:
            self.leave_site()
            self._failures.clear()
            return [Dropped(site)]
        self._failures[site] += 1
        failure = f"the payload failed at {site.name} ({answer.message})"
        if self._failures[site] < self._attempts:
            self.trouble, self._due = f"{failure}; trying again", now + RETRY
            return []
        self.leave_site()
        # One site may be unfit for a sensor. Two in a row show that the payload is broken.
        if sum(count >= self._attempts for count in self._failures.values()) < 2:
            return [GaveUp(site, f"the payload failed there ({answer.message})")]
        self._failures.clear()
        agent.planning.withdraw(f"{failure}, as at the site before; giving up all its sites")
        return []
