"""Transforms from tf, where tf2_ros is installed: the robot's own tree, and the global one."""

from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import pose_from_transform

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Stamped(NamedTuple):
    """A pose from tf, with the time of its transform in seconds and nanoseconds."""

    pose: Pose
    stamp: tuple[int, int]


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
        moving, static = self._buffer.set_transform, self._buffer.set_transform_static
        self._subscriptions = [
            endpoints.subscription(node, TFMessage, name, partial(_store, store), qos)
            for name, store, qos in (
                (topic, moving, endpoints.BEST_EFFORT),
                (f"{topic}_static", static, _STATIC),
            )
        ]
        self.topic: str = self._subscriptions[0].topic_name

    def latest(self, frame: str, within: str) -> Stamped | None:
        """The pose of one frame within another."""
        try:
            found = self._buffer.lookup_transform_core(within, frame, Time())
        except self._failure:
            return None
        pose, stamp = pose_from_transform(found.transform), found.header.stamp
        return pose and Stamped(pose, (stamp.sec, stamp.nanosec))

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)


def _store(store: Any, message: Any) -> None:
    for transform in message.transforms:
        store(transform, "dssel")
