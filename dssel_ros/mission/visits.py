"""What happens once a robot is at a site: its payload runs, and the visit is recorded."""

import math

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.decision import Visit
from dssel_ros.mission.motion import Motion
from dssel_ros.mission.navigation import Dropped, Instruction
from dssel_ros.mission.payload import AT_THE_SITE, Payload
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.records import Stop


class Visits:
    """Records where the robot set off, and each site at which it has done its work."""

    def __init__(
        self,
        agent: Agent,
        motion: Motion,
        payload: Payload | None,
        keep_placed: bool,
        wait_at_sites: bool,
    ) -> None:
        self.vouched_for: Placement | None = None  # by an operator, so it need not wait there
        self._agent, self._progress, self._motion = agent, agent.progress, motion
        self._payload, self._keep_placed, self._wait_at_sites = payload, keep_placed, wait_at_sites
        self._confirmed: list[Instruction] = []  # drops that an operator has seen
        self._departure: Pose | None = None  # where the robot was when its last goal went out

    @property
    def stop(self) -> Stop | None:
        return self._progress.record.stop

    def is_dropping(self, now: float) -> bool:
        payload = self._payload
        return payload is not None and (payload.site is not None or payload.service.is_working(now))

    def distance_to(self, site: Placement) -> float:
        """From where a sensor would land now. With no pose, the robot may well be there."""
        return math.dist(landing, (site.x, site.y)) if (landing := self._landing) else 0.0

    def visit(self, now: float) -> Visit:
        if self.is_dropping(now):
            return Visit.DROPPING
        if self.stop is None:
            return Visit.NONE
        return Visit.IN_DOUBT if self.stop.dropping else Visit.AWAITS_OPERATOR

    def trouble(self, now: float) -> str:
        stop, payload = self.stop, self._payload
        if stop and stop.dropping and not (payload and payload.service.is_working(now)):
            return (
                f"the payload has not answered at {stop.site.name}, so the robot stands; if the "
                "sensor is down call dssel/next_goal, and if not name the site on dssel/lost"
            )
        return payload.trouble if payload else ""

    def note_departure(self, is_recalled: bool) -> None:
        self._departure = self._motion.pose
        if is_recalled:
            self._progress.leave_last_site()
            if self.stop is not None and not self.stop.dropping:
                self._progress.set_stop(None)

    def note_driving(self) -> None:
        """Only a goal that navigation took shows that the robot was localised where it set off."""
        self._note_home(self._departure or self._motion.pose)

    def arrive(self, site: Placement, now: float) -> None:
        if self._payload is not None:
            self._payload.arrive(site, now)
        else:
            self._record(site, may_wait=site != self.vouched_for)

    def leave(self, stop: Stop) -> None:
        """Ends the stop on an operator's word. A drop that was in doubt counts as made."""
        self._progress.set_stop(None)
        if stop.dropping:
            self._record(stop.site, may_wait=False)
            self._confirmed.append(Dropped(stop.site))
            if self._payload is not None:
                self._payload.forget_call()

    def run_payload(self, now: float, may_call: bool, may_land: bool) -> list[Instruction]:
        confirmed, self._confirmed = self._confirmed, []
        agent, payload = self._agent, self._payload
        if payload is None:
            return confirmed
        if payload.site is not None and not payload.service.is_working(now):
            distance = self.distance_to(payload.site)
            is_wanted = agent.control.order is Order.GO and payload.site in agent.pending
            if not (is_wanted and may_land) or self.stop is not None or distance > AT_THE_SITE:
                payload.leave_site()  # the robot must arrive again before any further call
        instructions = payload.tick(agent, now, may_call)
        for instruction in instructions:
            if isinstance(instruction, Dropped):
                self._record(instruction.site, may_wait=True)
        return confirmed + instructions

    @property
    def _landing(self) -> Point | None:
        pose = self._motion.pose
        return pose and pose.carry(self._agent.link.config.drop_offset)[:2]

    def _note_home(self, pose: Pose | None) -> None:
        record = self._progress.record
        if pose is not None and not (record.sensors or record.reached):
            self._progress.set_home(pose)

    def _record(self, site: Placement, may_wait: bool) -> None:
        motion, self.vouched_for = self._motion, None
        self._note_home(self._departure or (None if motion.has_moved else motion.pose))
        if self._keep_placed:
            # A robot whose drop was in doubt may have been driven off since.
            is_there = self.distance_to(site) <= AT_THE_SITE
            self._progress.place(site, self._landing if is_there else None)
        else:
            self._progress.reach(site)
        if self._wait_at_sites and may_wait:
            self._progress.set_stop(Stop(site, dropping=False))
