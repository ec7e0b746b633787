"""Transforms from tf, where tf2_ros is installed: the robot's own tree, and the global one."""

import math
import threading
import time
from importlib.util import find_spec
from typing import NamedTuple

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros.conversions import pose_from_transform
from dssel_ros.ros.polling import polled
from dssel_ros.ros.tf_links import Backlog, Link, Stamp, read_links

# All frames share the queue, so a short one would lose a slow frame behind a fast one. Fast DDS
# keeps 5000 at most.
MOVING = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LONGEST_UNREAD = 1.0  # seconds
_RESET_AFTER = 1.0  # seconds for which a pose has stood still while older transforms came


class Stamped(NamedTuple):
    """A pose from tf, with the time of its transform in seconds and nanoseconds."""

    pose: Pose
    stamp: Stamp


def has_tf() -> bool:
    return find_spec("tf2_ros") is not None


class Tree:
    """The transforms that are heard on one tf topic and on its static twin.

    It has its own subscriptions, since tf2_ros's listener reads only the global topics. They
    are read when a pose is asked for, and by a thread that keeps them from overflowing meanwhile.
    """

    def __init__(self, node: Node, topic: str) -> None:
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer, TransformException

        self._node, self._buffer, self._failure = node, Buffer(), TransformException
        self._backlog, self._scratch = Backlog(), TransformStamped()
        self._static: dict[str, Link] = {}  # by frame, since they are not sent again
        self._newest: dict[str, Stamp] = {}  # of each frame that moves
        self._went_back_at = -math.inf  # when a transform last came that was older than that
        self._served: dict[tuple[str, str], tuple[Stamp, float]] = {}  # and since when
        self._lock = threading.Lock()
        self._queues = [
            polled(node, TFMessage, topic, self._on_moving, MOVING, raw=True),
            polled(node, TFMessage, f"{topic}_static", self._on_static, _STATIC, raw=True),
        ]
        self.topic: str = self._queues[0].subscription.topic_name
        threading.Thread(target=self._keep_up, name=f"tree {self.topic}", daemon=True).start()

    def latest(self, frame: str, within: str) -> Stamped | None:
        """The pose of one frame within another. Safe on any thread."""
        with self._lock:
            self._read()
            for link in self._backlog.take_above(frame, within):
                self._buffer.set_transform(self._as_message(link), "dssel")
            try:
                found = self._buffer.lookup_transform_core(within, frame, Time())
            except self._failure:
                return None
            pose = pose_from_transform(found.transform)
            stamp = found.header.stamp.sec, found.header.stamp.nanosec
            self._recover_from_reset((frame, within), stamp)
        return pose and Stamped(pose, stamp)

    def close(self) -> None:
        with self._lock:
            for queue in self._queues:
                self._node.destroy_subscription(queue.subscription)

    def _keep_up(self) -> None:
        """A timer would not do, since loading a scenario can hold the executor up for a minute."""
        while any(queue.is_open for queue in self._queues):
            time.sleep(_LONGEST_UNREAD)
            with self._lock:
                self._read()

    def _read(self) -> None:
        for queue in self._queues:
            queue.poll()

    def _on_moving(self, message: bytes) -> None:
        for link in self._links_in(message):
            if link.stamp < self._newest.get(link.child, link.stamp):
                self._went_back_at = time.monotonic()
            else:
                self._newest[link.child] = link.stamp
            self._backlog.add(link)

    def _on_static(self, message: bytes) -> None:
        for link in self._links_in(message):
            self._static[link.child] = link
            self._backlog.connect(link)
            self._buffer.set_transform_static(self._as_message(link), "dssel")

    def _links_in(self, message: bytes) -> list[Link]:
        try:
            return read_links(message)
        except ValueError as error:
            text = f"ignoring a message on {self.topic} or its static twin: {error}"
            self._node.get_logger().warning(text, throttle_duration_sec=30.0)
            return []

    def _as_message(self, link: Link) -> TransformStamped:
        """The buffer copies what it is given, so one message serves for all."""
        message = self._scratch
        header, shift, turn = (
            message.header,
            message.transform.translation,
            message.transform.rotation,
        )
        header.frame_id, message.child_frame_id = link.parent, link.child
        header.stamp.sec, header.stamp.nanosec = link.stamp
        shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w = link.numbers
        return message

    def _recover_from_reset(self, frames: tuple[str, str], stamp: Stamp) -> None:
        """After time has gone back, the buffer would give an old pose until time caught up.

        The stamps show that where the clock cannot, since old transforms may come after its jump.
        """
        now, is_static = time.monotonic(), stamp == (0, 0)
        served, since = self._served.get(frames, (None, now))
        if stamp != served or is_static:
            self._served[frames] = stamp, now
        elif self._went_back_at > since + _RESET_AFTER:
            self._buffer.clear()
            self._backlog.clear()
            self._newest, self._served = {}, {}
            for link in self._static.values():  # some releases of tf2 clear these too
                self._buffer.set_transform_static(self._as_message(link), "dssel")
