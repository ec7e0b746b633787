"""`dssel/priorities`: hands the latest grid to the agent, in the scenario's frame."""

import time
from collections.abc import Callable

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.agent import Agent
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import priorities_from_ros
from dssel_ros.ros.frames import Frames

_TOPIC = "dssel/priorities"
_LOOK_AROUND = 1.0
_LEAST_GAP = 0.2  # between two grids that wake the node; one in between waits for its next tick


class PrioritySource:
    """The subscriber to `dssel/priorities`, which keeps the latest grid for the agent."""

    def __init__(self, node: Node, frames: Frames, tick: Callable[[], None]) -> None:
        self._node, self._frames, self._tick = node, frames, tick
        self._topic = node.resolve_topic_name(_TOPIC)
        self._message: OccupancyGrid | None = None
        self._packed: bytes | None = None
        self._looked_at = self._woken_at = time.monotonic()
        self.cautions: tuple[str, ...] = ()  # about the latest grid
        self._subscriptions = endpoints.Subscriptions(node, self._on_grid)
        self._subscriptions.add(OccupancyGrid, self._topic, endpoints.LATEST)

    def prepare(self) -> None:
        """The slow part, for which the agent need not be held."""
        if (now := time.monotonic()) >= self._looked_at + _LOOK_AROUND:
            self._looked_at = now
            self._subscriptions.follow_publishers(OccupancyGrid, self._topic)
        if (message := self._message) is None:
            return
        if (frame := self._frames.origin_of(message.header.frame_id)) is None:
            self._complain(self._frames.mismatch(message.header.frame_id))
            return  # its transform may yet come
        self._message = None
        try:
            self._packed = priorities_from_ros(message, frame).packed()
        except ScenarioError as error:
            self._complain(str(error))

    def hand_over(self, agent: Agent) -> None:
        packed, self._packed = self._packed, None
        if packed is None:
            return
        try:
            agent.control.prioritize(packed, time.time())
        except ScenarioError as error:
            self._complain(str(error))
        else:
            self.cautions = ()

    def _on_grid(self, message: OccupancyGrid) -> None:
        self._message = message
        if (now := time.monotonic()) >= self._woken_at + _LEAST_GAP:
            self._woken_at = now
            self._tick()

    def _complain(self, cause: str) -> None:
        if (text := f"{self._topic}: the last grid is not used: {cause}") not in self.cautions:
            self._node.get_logger().warning(text)
        self.cautions = (text,)
