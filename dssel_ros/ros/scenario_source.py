"""Loads a node's scenario, with the map from a topic if the scenario asks for that."""

from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import map_from_ros
from dssel_ros.ros.parameters import RobotParameters
from dssel_ros.scenario.load import MapNeeded, load_with_map
from dssel_ros.scenario.model import Scenario


class ScenarioSource:
    def __init__(self, node: Node, parameters: RobotParameters) -> None:
        self._node, self._parameters = node, parameters
        self._message: OccupancyGrid | None = None
        self.map_topic = ""

    def load(self) -> Scenario:
        """Read the file again, with the latest map. Safe on any thread."""
        grid = None if self._message is None else map_from_ros(self._message, self.map_topic)
        scenario = load_with_map(self._parameters.path, self._parameters.robot, grid)
        for warning in scenario.warnings:
            self._node.get_logger().warning(warning)
        return scenario

    def when_loaded(self, start: Callable[[Scenario], None]) -> None:
        def on_map(message: OccupancyGrid) -> None:
            first, self._message = self._message is None, message
            if first:
                start(self.load())

        try:
            scenario = self.load()
        except MapNeeded as need:
            subscription = self._node.create_subscription(
                OccupancyGrid, need.topic, on_map, endpoints.LATCHED
            )
            self.map_topic = subscription.topic_name
            self._node.get_logger().info(f"waiting for a map on {self.map_topic}")
        else:
            start(scenario)
