"""The way back: to the robot's `return_to`, or else to where it set off."""

from collections.abc import Hashable

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Arrived, GaveUp
from dssel_ros.mission.traffic.right_of_way import RightOfWay
from dssel_ros.protocol.agent import Agent

HOME = "home"  # the name of that place as a goal
_NEAR_ENOUGH = 2.0  # metres, if parked teammates leave no way to get nearer


class Homing:
    """Each new reason to go back, such as a further recall, is a new try."""

    def __init__(self) -> None:
        self.trouble = ""  # why the robot is not back
        self._reason: Hashable = None
        self._home: Placement | None = None
        self._is_over = True

    @property
    def goal(self) -> Placement | None:
        """None once it is back, or cannot get there."""
        return None if self._is_over else self._home

    def is_over(self, reason: Hashable) -> bool:
        return reason is None or (reason == self._reason and self._is_over)

    def update(
        self, reason: Hashable, agent: Agent, dispatcher: Dispatcher, traffic: RightOfWay
    ) -> None:
        """With no reason, the robot has nowhere to go."""
        pose = None if reason is None else _home_of(agent)
        if reason != self._reason:
            self._reason, self.trouble, self._home, self._is_over = reason, "", None, True
            if pose is not None:
                self._home = Placement(agent.link.config.robot, HOME, *pose)
                distance = dispatcher.motion.distance_to(self._home)
                self._is_over = distance is not None and distance <= dispatcher.tolerance
            elif reason is not None and agent.progress.record.set_off:
                self.trouble = "it does not know where it set off, as it had no pose and no `start`"
        if pose is not None and (goal := self.goal) is not None:
            # Robots that return to one place cannot all stand on it.
            place, distance = (goal.x, goal.y), dispatcher.motion.distance_to(goal) or 0.0
            if goal in traffic.itinerary.blocked and distance <= _NEAR_ENOUGH:
                self._is_over = True
            elif traffic.free_place_near(place) != place:
                x, y = traffic.free_place_near(pose[:2])
                self._home = goal._replace(x=x, y=y)

    def ends_with(self, outcome: Arrived | GaveUp) -> bool:
        """Takes the end of a goal. Returns whether that was the way home."""
        if outcome.site != self._home:
            return False
        self._is_over = True
        if isinstance(outcome, GaveUp):
            self.trouble = f"cannot get back: {outcome.why}"
        return True


def _home_of(agent: Agent) -> Pose | None:
    config, record = agent.link.config, agent.progress.record
    start = Pose(*config.start, 0.0) if config.start and record.set_off else None
    return config.return_to or record.home or start
