"""Publishes the live mask, and the message by which Nav2's keep-out filter finds it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.live_mask import Content, LiveMask
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.topics import KEEP_OUT_INFO, KEEP_OUT_MASK

_MOVED = 0.02  # metres or radians by which the robot's frame may drift before the mask is redrawn


class KeepOutMask:
    """A mask may have millions of cells, so it is drawn on a thread, and only for a subscriber."""

    def __init__(self, node: Node) -> None:
        self._mask = endpoints.publisher(node, OccupancyGrid, KEEP_OUT_MASK, endpoints.LATCHED)
        self._info: Any = None
        if find_spec("nav2_msgs") is not None:
            from nav2_msgs.msg import CostmapFilterInfo

            self._info = endpoints.publisher(
                node, CostmapFilterInfo, KEEP_OUT_INFO, endpoints.LATCHED
            )
            topic = self._mask.topic_name
            self._info.publish(CostmapFilterInfo(filter_mask_topic=topic, multiplier=1.0))
        self._live, self._thread = LiveMask(), ThreadPoolExecutor(1)
        self._drawn: tuple[Content, Pose] | None = None
        self._drawing: Future[None] | None = None

    @property
    def is_heeded(self) -> bool:
        return bool(self._info and self._info.get_subscription_count())

    def update(self, executor: Executor, own_origin: Pose, header: Callable[[], Header]) -> None:
        """The mask goes out in the robot's own frame, which tf need not join to the scenario's."""
        pose, sensors = executor.dispatcher.motion.pose, executor.traffic.sensors.positions
        self._live.update(executor.agent.link.config, [*sensors.values()], pose and pose[:2])
        if self._drawing is not None:
            if not self._drawing.done():
                return
            self._drawing.result()  # which raises here what went wrong there
        content, (drawn, origin) = self._live.content, self._drawn or (None, own_origin)
        has_moved = max(map(abs, origin.inverse().carry(own_origin))) > _MOVED
        if (content != drawn or has_moved) and self._mask.get_subscription_count():
            self._drawn = content, own_origin
            self._drawing = self._thread.submit(self._publish, content, own_origin, header())

    def _publish(self, content: Content, own_origin: Pose, header: Header) -> None:
        mask = content.draw()
        in_own_frame = mask if own_origin == ORIGIN else mask.moved(own_origin.inverse())
        self._mask.publish(conversions.map_to_ros(in_own_frame, header))
