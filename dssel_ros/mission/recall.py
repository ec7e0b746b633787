"""The way back to where a robot set off."""

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Arrived, GaveUp
from dssel_ros.mission.traffic.right_of_way import RightOfWay
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.commands import CommandId

HOME = "home"  # the name of that place as a goal


class Recall:
    def __init__(self) -> None:
        self.trouble = ""  # why the robot is not back
        self._command: CommandId | None = None
        self._home: Placement | None = None
        self._is_over = False

    def goal(self, agent: Agent, dispatcher: Dispatcher, traffic: RightOfWay) -> Placement | None:
        """None once it is back, or cannot get there. A further recall tries again."""
        record, command = agent.progress.record, agent.link.ledger.commands.in_force
        assert command is not None
        if command.id != self._command:
            self._command, self._is_over, self.trouble, self._home = command.id, False, "", None
        start = agent.link.config.start if record.set_off else None
        if (pose := record.home or (start and Pose(*start, 0.0))) is None:
            unknown = "it does not know where it set off, as it had no pose and no `start`"
            self.trouble = unknown if record.set_off else ""
            return None
        if self._home is None:
            self._home = Placement(record.name, HOME, *pose)
            distance = dispatcher.motion.distance_to(self._home)
            self._is_over = distance is not None and distance <= dispatcher.tolerance
        if not self._is_over:
            # Robots that set off from one place cannot all stand on it.
            place = self._home.x, self._home.y
            if traffic.free_place_near(place) != place:
                x, y = traffic.free_place_near(pose[:2])
                self._home = self._home._replace(x=x, y=y)
        return None if self._is_over else self._home

    def ends_with(self, outcome: Arrived | GaveUp) -> bool:
        """Takes the end of a goal. Returns whether that was the way home."""
        if outcome.site != self._home:
            return False
        self._is_over = True
        if isinstance(outcome, GaveUp):
            self.trouble = f"cannot get back to where it set off: {outcome.why}"
        return True
