"""Loads a node's scenario, with the map from a topic if the scenario asks for that."""

from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import map_from_ros
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.host import steady_timer
from dssel_ros.ros.parameters import RobotParameters
from dssel_ros.scenario.load import MapNeeded, load_with_map
from dssel_ros.scenario.model import Scenario
from dssel_ros.world.occupancy import OccupancyMap

_RETRY = 0.25


class ScenarioSource:
    """Without `frames`, a map is taken to be in the scenario's frame."""

    def __init__(self, node: Node, parameters: RobotParameters, frames: Frames | None) -> None:
        self._node, self._parameters, self._frames = node, parameters, frames
        self._message: OccupancyGrid | None = None
        self.map_topic = ""
        self.problem = ""  # with the latest map, while none is usable

    def load(self) -> Scenario:
        """Read the file again, with the latest map. Safe on any thread."""
        scenario = load_with_map(self._parameters.path, self._parameters.robot, self._map())
        for warning in scenario.warnings:
            self._node.get_logger().warning(warning)
        return scenario

    def when_loaded(self, start: Callable[[Scenario], None]) -> None:
        def try_latest_map() -> None:
            if self._message is None:
                return
            try:
                self._map()
            except ScenarioError as error:
                if str(error) != self.problem:
                    self._node.get_logger().error(str(error))
                self.problem = str(error)
            else:
                timer.cancel()
                start(self.load())

        try:
            scenario = self.load()
        except MapNeeded as need:
            self.map_topic = endpoints.subscription(
                self._node, OccupancyGrid, need.topic, self._on_map, endpoints.LATCHED
            ).topic_name
            self._node.get_logger().info(f"waiting for a map on {self.map_topic}")
            timer = steady_timer(self._node, _RETRY, try_latest_map)
        else:
            start(scenario)

    def _on_map(self, message: OccupancyGrid) -> None:
        self._message = message

    def _map(self) -> OccupancyMap | None:
        message, frames = self._message, self._frames
        if message is None:
            return None
        if frames is None:
            return map_from_ros(message, self.map_topic)
        if (origin := frames.origin_of(message.header.frame_id)) is None:
            raise ScenarioError(f"{self.map_topic}: {frames.mismatch(message.header.frame_id)}")
        return map_from_ros(message, self.map_topic).moved(origin)
