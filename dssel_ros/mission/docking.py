"""Has the robot leave its dock before it drives, and enter it once it is home. It has no I/O.

Before a call goes out, the robot's record says that it is perhaps docked. Until a call succeeds, it
then undocks before it drives and docks if it is due home, whatever interrupts it.
"""

import math

from dssel_ros.mission.decision import Activity, Dock, Errand
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.homing import Homing
from dssel_ros.mission.navigation import Call, Instruction, StopDocking
from dssel_ros.mission.service import RETRY, Answer, Service
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.records import Docked

_AT_START = 0.3  # metres


class Docking:
    """Calls the two services. If only one is given, the other's work counts as done at once."""

    def __init__(
        self, undock: Service | None = None, dock: Service | None = None, attempts: int = 1
    ) -> None:
        self._services = {Errand.UNDOCK: undock, Errand.DOCK: dock}
        self._attempts = attempts
        self._errand: Errand | None = None  # to which the rest belongs
        self._failures, self._due = 0, -math.inf
        self._was_stopped = False  # since the last call
        self._trouble = ""

    @property
    def awaited(self) -> Service | None:
        return next((s for s in self._services.values() if s and s.is_awaited), None)

    def docked(self, agent: Agent) -> Docked:
        return agent.progress.record.docked if any(self._services.values()) else Docked.NO

    def state(self, agent: Agent, homing: Homing) -> Dock:
        if self.awaited is not None:
            return Dock.LEAVING if self._errand is Errand.UNDOCK else Dock.ENTERING
        if homing.is_due_to_dock and any(self._services.values()):
            return Dock.DUE
        return Dock.OFF if self.docked(agent) is Docked.NO else Dock.ON

    def trouble(self, now: float) -> str:
        if (service := self.awaited) is None or service.is_working(now):
            return self._trouble
        return f"{service.name} has not answered; to call it again, hold the robot and resume it"

    def look(self, agent: Agent, dispatcher: Dispatcher) -> None:
        """Takes in that somebody else has docked or undocked the robot."""
        has_docked, progress = dispatcher.others.take_docking(), agent.progress
        if self.awaited is not None or not any(self._services.values()):
            return
        if has_docked is not None:
            progress.set_docked(Docked.YES if has_docked else Docked.NO)
            self._errand, self._trouble = None, ""
        # A robot that begins a mission on its start has been carried there, whatever it remembers.
        start, pose = agent.link.config.start, dispatcher.motion.pose
        is_at_start = start and pose and math.dist(start, pose[:2]) <= _AT_START
        if is_at_start and not progress.record.set_off and agent.link.is_caught_up:
            progress.set_docked(Docked.YES)

    def tick(
        self, agent: Agent, activity: Activity, homing: Homing, dispatcher: Dispatcher, now: float
    ) -> list[Instruction]:
        if (service := self.awaited) is None:
            return self._call_if_due(agent, activity.errand, homing, now)
        is_stopped = activity.errand is not self._errand
        self._was_stopped |= is_stopped
        if answer := service.take_answer():
            if answer.success or self._was_stopped:  # any other failure may be an operator's doing
                dispatcher.others.hand_back()
            if answer.success or not self._was_stopped:
                self._take_answer(agent, homing, answer, now)
        elif service.is_working(now):
            return [StopDocking()] if is_stopped else []
        elif self._was_stopped and not is_stopped:
            service.forget_call()
        return []

    def _call_if_due(
        self, agent: Agent, errand: Errand, homing: Homing, now: float
    ) -> list[Instruction]:
        # A pause for the service's own last goal leaves the count of failures as it is.
        if errand is not self._errand and errand not in (Errand.SITES, Errand.HOME):
            self._errand, self._failures, self._trouble = errand, 0, ""
        if errand not in self._services:
            return []
        if (service := self._services[errand]) is None:
            self._take_answer(agent, homing, Answer(True, ""), now)
        elif not service.is_available:
            self._trouble = f"there is no service {service.name}, so the robot waits"
        elif now >= self._due:
            self._trouble, self._was_stopped = self._trouble if self._failures else "", False
            agent.progress.set_docked(Docked.PERHAPS)
            return [Call(service, service.call(now))]
        return []

    def _take_answer(self, agent: Agent, homing: Homing, answer: Answer, now: float) -> None:
        is_leaving = self._errand is Errand.UNDOCK
        self._failures += 1
        failure = f"cannot {'undock' if is_leaving else 'dock'}: {answer.message}"
        if not answer.success and self._failures < self._attempts:
            self._trouble, self._due = f"{failure}; trying again", now + RETRY
            return
        self._errand, self._trouble = None, ""
        if answer.success:
            agent.progress.set_docked(Docked.NO if is_leaving else Docked.YES)
        elif is_leaving and agent.progress.unvisited and agent.control.order is Order.GO:
            agent.planning.withdraw(f"{failure}; giving up all its sites")
        else:
            homing.give_up(failure)
