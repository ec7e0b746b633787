"""Transforms from tf, where tf2_ros is installed: the robot's own tree, and the global one."""

import math
import time
from importlib.util import find_spec
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import pose_from_transform

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_RESET_AFTER = 1.0  # seconds for which a pose has stood still while older transforms came

_Stamp = tuple[int, int]


class Stamped(NamedTuple):
    """A pose from tf, with the time of its transform in seconds and nanoseconds."""

    pose: Pose
    stamp: _Stamp


def has_tf() -> bool:
    return find_spec("tf2_ros") is not None


class Tree:
    """The transforms that are heard on one tf topic and on its static twin.

    It has its own subscriptions, since tf2_ros's listener reads only the global topics.
    """

    def __init__(self, node: Node, topic: str) -> None:
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer, TransformException

        self._node, self._buffer, self._failure = node, Buffer(), TransformException
        self._static: dict[str, Any] = {}  # by frame, since they are not sent again
        self._newest: dict[str, _Stamp] = {}  # of each frame that moves
        self._went_back_at = -math.inf  # when a transform last came that was older than that
        self._served: dict[tuple[str, str], tuple[_Stamp, float]] = {}  # and since when
        self._subscriptions = [
            endpoints.subscription(node, TFMessage, topic, self._on_moving, endpoints.BEST_EFFORT),
            endpoints.subscription(node, TFMessage, f"{topic}_static", self._on_static, _STATIC),
        ]
        self.topic: str = self._subscriptions[0].topic_name

    def latest(self, frame: str, within: str) -> Stamped | None:
        """The pose of one frame within another."""
        try:
            found = self._buffer.lookup_transform_core(within, frame, Time())
        except self._failure:
            return None
        pose, stamp = pose_from_transform(found.transform), _stamp_of(found)
        self._recover_from_reset((frame, within), stamp)
        return pose and Stamped(pose, stamp)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_moving(self, message: Any) -> None:
        for transform in message.transforms:
            frame, stamp = transform.child_frame_id, _stamp_of(transform)
            if stamp < self._newest.get(frame, stamp):
                self._went_back_at = time.monotonic()
            else:
                self._newest[frame] = stamp
            self._buffer.set_transform(transform, "dssel")

    def _on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._static[transform.child_frame_id] = transform
            self._buffer.set_transform_static(transform, "dssel")

    def _recover_from_reset(self, frames: tuple[str, str], stamp: _Stamp) -> None:
        """After time has gone back, the buffer would give an old pose until time caught up.

        The stamps show that where the clock cannot, since old transforms may come after its jump.
        """
        now, is_static = time.monotonic(), stamp == (0, 0)
        served, since = self._served.get(frames, (None, now))
        if stamp != served or is_static:
            self._served[frames] = stamp, now
        elif self._went_back_at > since + _RESET_AFTER:
            self._buffer.clear()
            self._newest, self._served = {}, {}
            for transform in list(self._static.values()):  # some releases of tf2 clear these too
                self._buffer.set_transform_static(transform, "dssel")


def _stamp_of(transform: Any) -> _Stamp:
    return transform.header.stamp.sec, transform.header.stamp.nanosec
