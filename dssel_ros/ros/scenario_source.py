"""Loads a node's scenario, with the map from a topic if the scenario asks for that."""

import time
from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from dssel_ros.errors import MapUnusable
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import map_from_ros
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.host import steady_timer
from dssel_ros.ros.parameters import RobotParameters
from dssel_ros.scenario.load import load_with_map
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.map import MapNeeded

_POLL = 0.5
_DISCOVERY = 5.0  # seconds in which a map must be offered to a scenario that can do without


class ScenarioSource:
    """The loader of a node's scenario, which waits for a map from a topic if that needs one.

    Without `frames`, a map is taken to be in the scenario's frame.
    """

    def __init__(self, node: Node, parameters: RobotParameters, frames: Frames | None) -> None:
        self._node, self._parameters, self._frames = node, parameters, frames
        self._message: OccupancyGrid | None = None
        self._tried: OccupancyGrid | None = None
        self._subscriptions = endpoints.Subscriptions(node, self._on_map)
        self._started = False
        self._does_without = False  # the map that its scenario would have taken
        self.map_topic = ""
        self.problem = ""  # with the latest map, while none is usable

    def load(self) -> Scenario:
        """Read the file again, with the latest map. Safe on any thread."""
        scenario = load_with_map(self._parameters.path, self._parameters.robot, self._map())
        return self._with_warnings_logged(scenario)

    def under_task(self, own: Scenario, task: bytes) -> Scenario | None:
        """None if the task leaves this robot out. Safe on any thread."""
        scenario = own.under_task(task, self._parameters.robot)
        return scenario and self._with_warnings_logged(scenario)

    def when_loaded(self, start: Callable[[Scenario], None]) -> None:
        without_map = None
        try:
            without_map = self.load()
            topic = without_map.optional_map_topic
        except MapNeeded as need:
            topic = need.topic
        if without_map is not None and not topic:
            start(without_map)
            return
        self.map_topic = self._node.resolve_topic_name(topic)
        self._subscriptions.add(OccupancyGrid, self.map_topic, endpoints.LATCHED)
        self._node.get_logger().info(f"waiting for a map on {self.map_topic}")
        deadline = time.monotonic() + _DISCOVERY

        def poll() -> None:
            self._subscriptions.follow_publishers(OccupancyGrid, self.map_topic)
            if self._started:
                return
            is_offered = self._message is not None or self._node.count_publishers(self.map_topic)
            if without_map is not None and not is_offered and time.monotonic() > deadline:
                self._started = self._does_without = True
                start(without_map)
            elif scenario := self._try_latest_map():
                self._started = True
                start(scenario)

        steady_timer(self._node, _POLL, poll)

    @property
    def cautions(self) -> tuple[str, ...]:
        if not (self._does_without and self._node.count_publishers(self.map_topic)):
            return ()
        return (
            f"it plans on open ground, as {self.map_topic} had no publisher at its start; to wait "
            "for that map, write `map: {topic: map}` and restart",
        )

    def _try_latest_map(self) -> Scenario | None:
        message, robot = self._message, self._parameters.robot
        if message is None or message is self._tried:
            return None
        try:
            grid = self._map()
            self._tried = message  # but not before this: its transform may yet come
            scenario = load_with_map(self._parameters.path, robot, grid)
            if scenario.robots[robot].budget and not scenario.candidates[robot]:
                raise MapUnusable(f"{scenario.label}: {robot} can get to no site on this map")
        except MapUnusable as error:
            if str(error) != self.problem:
                self._node.get_logger().warning(f"waiting for a usable map: {error}")
            self.problem = str(error)
            return None
        return self._with_warnings_logged(scenario)

    def _with_warnings_logged(self, scenario: Scenario) -> Scenario:
        for warning in scenario.warnings:
            self._node.get_logger().warning(warning)
        return scenario

    def _on_map(self, message: OccupancyGrid) -> None:
        self._message = message

    def _map(self) -> OccupancyMap | None:
        message, frames = self._message, self._frames
        if message is None or self._does_without:
            return None
        if frames is None:
            return map_from_ros(message, self.map_topic)
        if (origin := frames.origin_of(message.header.frame_id)) is None:
            raise MapUnusable(f"{self.map_topic}: {frames.mismatch(message.header.frame_id)}")
        return map_from_ros(message, self.map_topic).moved(origin)
