"""The way back: to the robot's `return_to`, or else to where it set off."""

import math
from collections.abc import Hashable

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.travel import nearest_floor
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Arrived, GaveUp
from dssel_ros.mission.traffic.margins import MOVED
from dssel_ros.mission.traffic.right_of_way import RightOfWay
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.records import Cause, Docked

HOME = "home"  # the name of that place as a goal
NEAR_ENOUGH = 3.0  # metres, if parked teammates leave no room nearer
_NOWHERE = math.inf, math.inf


def reason_to_return(agent: Agent, awaits_retry: bool) -> Hashable:
    """A recall, a low battery or the end of its route; or None. Each new value is a new try."""
    ledger, config = agent.link.ledger, agent.link.config
    if agent.control.order is Order.RECALL and ledger.commands.in_force:
        return ledger.commands.in_force.id
    if not config.returns:
        return None
    if agent.planning.only_relays:
        release = ledger.failed.get(config.robot)
        return release if release and release.cause is Cause.BATTERY else None
    has_been_out = agent.progress.record.set_off and agent.planning.plan is not None
    is_done = has_been_out and not (agent.progress.unvisited or awaits_retry)
    return ("done", config.return_to) if is_done else None


class Homing:
    """One try to get back. With no reason, the robot has nowhere to go."""

    def __init__(
        self, reason: Hashable, agent: Agent, dispatcher: Dispatcher, traffic: RightOfWay
    ) -> None:
        self.reason = reason
        self.goal: Placement | None = None  # None once it is back, or cannot get there
        self.trouble = ""  # why the robot is not back
        self._is_back = False  # on the place itself
        self._is_over = reason is None  # it has docked, or has given up
        self._agent, self._motion, self._tolerance = agent, dispatcher.motion, dispatcher.tolerance
        self._home: Placement | None = None
        traffic.making_room.has_stepped_aside = False
        self._parked_beside: Pose | None = None  # where, if a teammate had the place itself
        self._was_blocked = False
        self._blocked_among: dict[str, Point] = {}  # the others' places, when they barred the dock
        config, record = agent.link.config, agent.progress.record
        start = Pose(*config.start, 0.0) if config.start and record.set_off else None
        if reason is None or (home := config.return_to or record.home or start) is None:
            if reason is not None and record.set_off:
                self.trouble = "it does not know where it set off, as it had no pose and no `start`"
            return
        # A dock may be nearer to a wall than a path would go.
        self._place = nearest_floor(config.travel, home[:2])
        self.goal = self._home = Placement(config.robot, HOME, *self._place, home.yaw)
        if self._distance <= self._tolerance:
            self.goal, self._is_back = None, True
        elif self._distance <= self._near_enough(traffic) and not traffic.is_free(self._place):
            self._stop(traffic)

    @property
    def dock(self) -> Point | None:
        """The place to return to. A robot that has no cause to leave its `return_to` has it too."""
        if self._home is not None:
            return self._place
        agent, pose = self._agent, self._motion.pose
        own, is_idle = agent.link.config.return_to, not agent.progress.unvisited
        if not (own and pose and is_idle and agent.planning.settled):
            return None
        return own[:2] if math.dist(pose[:2], own[:2]) <= NEAR_ENOUGH else None

    @property
    def is_due_to_dock(self) -> bool:
        return self._is_back and not self._is_over and self._is_near

    def heed_dock(self, docked: Docked) -> None:
        """A dock may lie a little way from the place to which navigation brings the robot."""
        if docked is not Docked.NO and self._is_near and not self._is_over:
            self.goal, self._parked_beside, self.trouble = None, None, ""
            self._is_back, self._is_over = True, docked is Docked.YES

    def give_up(self, why: str) -> None:
        self.goal, self._parked_beside, self._is_over, self.trouble = None, None, True, why

    def review(self, traffic: RightOfWay) -> None:
        """Robots that return to one place cannot all stand on it."""
        goal, pose, beside = self.goal, self._motion.pose, self._parked_beside
        # A robot that somebody has moved since it parked stays where it was put.
        if not (goal or (pose and beside and math.dist(pose[:2], beside[:2]) < MOVED)):
            return
        is_blocked = goal in traffic.itinerary.blocked
        is_newly_blocked, self._was_blocked = is_blocked and not self._was_blocked, is_blocked
        # One that only looks for room beside the place sends nobody off theirs.
        is_in_vain = is_blocked or (goal != self._home and traffic.declared.needs)
        if is_blocked and goal == self._home:
            self._blocked_among = {other.name: other.position for other in traffic.teammates.solid}
        if traffic.is_free(self._place) and not (goal is None and self._is_still_blocked(traffic)):
            self.goal, self._parked_beside, self.trouble = self._home, None, ""
        elif goal is None:
            self._warn_if_far(traffic)  # the teammate on the dock may no longer return there
        elif is_in_vain and self._distance <= NEAR_ENOUGH:
            self._stop(traffic)
        elif is_newly_blocked or not traffic.is_free((goal.x, goal.y)):
            x, y = traffic.free_place_near(self._place)
            self.goal = goal._replace(x=x, y=y)

    def ends_with(self, outcome: Arrived | GaveUp, traffic: RightOfWay) -> bool:
        """Takes the end of a goal. Returns whether that was the way home."""
        if outcome.site != self.goal:
            return False
        self._stop(traffic)
        if isinstance(outcome, GaveUp):
            self.give_up(f"cannot get back: {outcome.why}")
        return True

    def _is_still_blocked(self, traffic: RightOfWay) -> bool:
        """Or else robots round a dock that none of them can reach would try it in turn for ever."""
        among, others = self._blocked_among, traffic.teammates.solid
        stays = [o for o in others if math.dist(o.position, among.get(o.name, _NOWHERE)) < MOVED]
        return bool(among) and len(stays) == len(among)

    def _stop(self, traffic: RightOfWay) -> None:
        is_beside = self.goal != self._home or not traffic.is_free(self._place)
        self.goal, self._parked_beside = None, self._motion.pose if is_beside else None
        self._is_back = not is_beside
        if is_beside:
            self._warn_if_far(traffic)

    def _warn_if_far(self, traffic: RightOfWay) -> None:
        enough = self._near_enough(traffic)
        text = f"cannot get back: teammates or sensors leave no room within {enough:g} m"
        self.trouble = text if self._distance > enough else ""

    def _near_enough(self, traffic: RightOfWay) -> float:
        return NEAR_ENOUGH if traffic.is_shared(self._place) else self._tolerance

    @property
    def _is_near(self) -> bool:
        """A robot that knows no way home has not been sent anywhere."""
        return self._home is None or self._distance <= NEAR_ENOUGH

    @property
    def _distance(self) -> float:
        pose = self._motion.pose
        return math.inf if pose is None else math.dist(pose[:2], self._place)
