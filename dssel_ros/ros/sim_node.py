"""sim_node: a kinematic robot that takes goal_pose and publishes its pose, as Nav2 would."""

import time
from collections.abc import Sequence
from functools import partial

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.host import host, steady_timer
from dssel_ros.ros.parameters import SimParameters, declare
from dssel_ros.ros.scenario_source import ScenarioSource
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.kinematics import KinematicRobot

_PERIOD = 0.05
_SPEED = 1.0


class Simulator:
    """The body of sim_node: one kinematic robot that drives to the goals that it is sent."""

    def __init__(self, arguments: Sequence[str], node: Node) -> None:
        self._node = node
        self._parameters, _ = declare(node, SimParameters, arguments)
        self._source = ScenarioSource(node, self._parameters, None)
        self._source.when_loaded(self._start)

    def wind_down(self) -> bool:
        return True

    def close(self) -> None:
        """It has no threads."""

    def _start(self, scenario: Scenario) -> None:
        node, parameters = self._node, self._parameters
        start = scenario.simulated_start(parameters.robot)
        robot = scenario.robots[parameters.robot]
        speed = parameters.speed or robot.speed or _SPEED
        self._robot = KinematicRobot(Pose(*start), speed, robot.travel)
        self._frame = scenario.frame_id
        self._stepped_at = time.monotonic()
        self._poses = endpoints.publisher(
            node, PoseWithCovarianceStamped, parameters.pose_topic, endpoints.LATCHED
        )
        if parameters.publish_map and scenario.map is not None and not self._source.map_topic:
            maps = endpoints.publisher(node, OccupancyGrid, "map", endpoints.LATCHED)
            maps.publish(conversions.map_to_ros(scenario.map, self._header()))
        endpoints.subscription(node, PoseStamped, "goal_pose", self._on_goal, 10)
        steady_timer(node, _PERIOD, self._step)
        self._publish_pose()

    def _on_goal(self, message: PoseStamped) -> None:
        goal = conversions.pose_from_ros(message.pose)
        if goal is None or not self._robot.go_to(goal):
            self._node.get_logger().warning(f"no route to {goal}")

    def _step(self) -> None:
        before, self._stepped_at = self._stepped_at, time.monotonic()
        if self._robot.advance(self._stepped_at - before):
            self._publish_pose()

    def _publish_pose(self) -> None:
        message = PoseWithCovarianceStamped(header=self._header())
        message.pose.pose = conversions.pose_to_ros(self._robot.pose)
        self._poses.publish(message)

    def _header(self) -> Header:
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)


def main(arguments: Sequence[str]) -> int:
    return host("sim_node", partial(Simulator, arguments), arguments)
