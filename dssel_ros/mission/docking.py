"""Has the robot leave its dock before it drives, and enter it once it is home. It has no I/O.

Unlike a drop, either call may be repeated without harm, so a call that is out is not stored.
"""

import math

from dssel_ros.mission.decision import Activity, Dock, Errand
from dssel_ros.mission.homing import Homing
from dssel_ros.mission.navigation import Call, Instruction, StopDocking
from dssel_ros.mission.other_drivers import OtherDrivers
from dssel_ros.mission.service import RETRY, Answer, Service
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order


class Docking:
    """Calls the two services. If only one is given, the other's work counts as done at once."""

    def __init__(
        self, undock: Service | None = None, dock: Service | None = None, attempts: int = 1
    ) -> None:
        self._services = {Errand.UNDOCK: undock, Errand.DOCK: dock}
        self._attempts = attempts
        self._has_undocked: bool | None = None  # as this process knows, whatever the mission
        self._errand: Errand | None = None  # to which the rest belongs
        self._failures, self._due = 0, -math.inf
        self._trouble = ""

    def is_docked(self, agent: Agent) -> bool:
        known = self._has_undocked
        has_undocked = agent.progress.record.has_undocked if known is None else known
        return any(self._services.values()) and not has_undocked

    def state(self, agent: Agent, homing: Homing) -> Dock:
        if self._awaited is not None:
            return Dock.LEAVING if self._errand is Errand.UNDOCK else Dock.ENTERING
        if self.is_docked(agent):
            return Dock.ON
        return Dock.DUE if homing.is_at_dock and any(self._services.values()) else Dock.OFF

    def is_working(self, now: float) -> bool:
        return (service := self._awaited) is not None and service.is_working(now)

    def trouble(self, now: float) -> str:
        if (service := self._awaited) is None or self.is_working(now):
            return self._trouble
        return f"{service.name} has not answered; to call it again, hold the robot and resume it"

    def tick(
        self, agent: Agent, activity: Activity, homing: Homing, others: OtherDrivers, now: float
    ) -> list[Instruction]:
        if (has_docked := others.take_docking()) is not None:
            self._has_undocked, self._trouble = not has_docked, ""
        instructions = self._call_or_await(agent, activity, homing, others, now)
        if self._has_undocked is not None and any(self._services.values()):
            agent.progress.set_undocked(self._has_undocked)
        return instructions

    @property
    def _awaited(self) -> Service | None:
        return next((s for s in self._services.values() if s and s.is_awaited), None)

    def _call_or_await(
        self, agent: Agent, activity: Activity, homing: Homing, others: OtherDrivers, now: float
    ) -> list[Instruction]:
        if (service := self._awaited) is not None:
            is_stopped = activity.errand is not self._errand
            if answer := service.take_answer():
                if answer.success or is_stopped:  # a failure may be an operator's doing
                    others.hand_back()
                if answer.success or not is_stopped:
                    self._take_answer(agent, homing, answer, now)
            elif is_stopped:
                if not service.is_working(now):
                    service.forget_call()
                return [StopDocking()]
            return []
        if activity.errand not in self._services:
            if activity.errand not in (Errand.SITES, Errand.HOME):
                self._errand, self._trouble = None, ""
            return []
        if activity.errand is not self._errand:
            self._errand, self._failures = activity.errand, 0
        if (service := self._services[activity.errand]) is None:
            self._take_answer(agent, homing, Answer(True, ""), now)
        elif not service.is_available:
            self._trouble = f"there is no service {service.name}, so the robot waits"
        elif now >= self._due:
            self._trouble = self._trouble if self._failures else ""
            return [Call(service, service.call(now))]
        return []

    def _take_answer(self, agent: Agent, homing: Homing, answer: Answer, now: float) -> None:
        is_leaving, self._trouble = self._errand is Errand.UNDOCK, ""
        if answer.success:
            self._has_undocked, self._errand = is_leaving, None
            return
        self._failures += 1
        failure = f"cannot {'undock' if is_leaving else 'dock'}: {answer.message}"
        if self._failures < self._attempts:
            self._trouble, self._due = f"{failure}; trying again", now + RETRY
            return
        self._errand = None
        if is_leaving and agent.progress.unvisited and agent.control.order is Order.GO:
            agent.planning.withdraw(f"{failure}; giving up all its sites")
        else:
            homing.give_up(failure)
