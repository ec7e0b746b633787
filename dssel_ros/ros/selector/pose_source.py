"""The robot's pose, from whichever of tf, a topic and Nav2's feedback has it."""

import math
import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.parameters import AMCL_TOPIC, SelectorParameters
from dssel_ros.ros.polling import Polled, polled
from dssel_ros.ros.selector.pose_stream import PoseStream
from dssel_ros.ros.tf import Stamped

_TYPES = {"amcl": PoseWithCovarianceStamped, "pose": PoseStamped, "odometry": Odometry}
_BY_ROS_NAME = {
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "nav_msgs/msg/Odometry": Odometry,
}
_FRESH = 1.0  # a source that spoke within this outranks those after it
_DISCOVERY = 2.0  # seconds in which the graph would show the topic's publisher
_ECHO = 5.0  # seconds in which a latched pose may yet come by the volatile subscription


class PoseSource:
    """The latest pose from the best source that speaks."""

    def __init__(self, node: Node, parameters: SelectorParameters, frames: Frames) -> None:
        self.pose: Pose | None = None  # in the scenario's frame
        self.source = ""  # of that pose, in words
        self.navigators_pose: Pose | None = None  # if its feedback came since the last update
        self.spread = 0.0  # by the topic's last covariance: one standard deviation, at its widest
        self._node, self._frames = node, frames
        self._topic: str = node.resolve_topic_name(parameters.pose_topic)
        # AMCL's topic lags by up to 0.25 m, so it comes last; a topic that the user chose, first.
        by_default = parameters.pose_topic == AMCL_TOPIC
        self._order = ("tf", "feedback", "topic") if by_default else ("topic", "tf", "feedback")
        self._spoke_at = dict.fromkeys(self._order, -math.inf)
        self._messages: dict[str, Any] = {}
        self._last_tf: Stamped | None = None
        self._problem = ""
        self._stream = PoseStream()
        self._kind = _TYPES.get(parameters.pose_type)
        if self._kind is None and by_default:
            self._kind = PoseWithCovarianceStamped
        self._volatile: Polled | None = None
        self._latched: Polled | None = None
        self._bait: Any = None
        self._bait_at = time.monotonic() + _DISCOVERY
        self._latched_at = -math.inf
        if self._kind is not None:
            self._subscribe(self._kind, is_latched=False)

    def offer(self, source: str, message: Any) -> None:
        self._messages[source] = message
        if (covariance := getattr(message.pose, "covariance", None)) is not None:
            self.spread = conversions.spread_from_ros(covariance)

    def update(self, now: float) -> Pose | None:
        """The pose, if there is news of it."""
        self._follow_publishers()
        for subscription in filter(None, (self._latched, self._volatile)):
            subscription.poll()
        news = {source: self._read(message) for source, message in self._messages.items()}
        self._messages.clear()
        self.navigators_pose = news.get("feedback")
        if (found := self._frames.robot_pose()) and found != self._last_tf:
            self._last_tf, news["tf"] = found, found.pose
        for source in self._order:
            if pose := news.get(source):
                self._spoke_at[source], self.pose = now, pose
                self._hear(pose, source, now)
                return pose
            if now < self._spoke_at[source] + _FRESH:
                break
        self._stream.miss(now)
        return None

    @property
    def loss(self) -> str:
        """A warning, if the poses have stopped."""
        source = self._stream.lost_source
        return (
            source and f"the pose has stopped coming on {source}; the robot gets no goal meanwhile"
        )

    def complaint(self) -> str:
        """Names what is awaited, while there is no pose."""
        awaited = f"no pose yet, so arrivals cannot be checked; waiting for {self._topic}"
        problem = f" ({self._problem})" if self._problem else ""
        return f"{awaited} or {self._frames.awaited_tf()}{problem}"

    def _hear(self, pose: Pose, source: str, now: float) -> None:
        """Feedback ends with its goal, so its silence says nothing."""
        name = {"tf": "tf", "topic": self._topic}.get(source, "")
        self.source = name or "Nav2's feedback"
        self._stream.hear(pose, name, now, is_periodic=source == "tf" or self._kind is Odometry)

    def _follow_publishers(self) -> None:
        if self._latched is not None:
            return
        # A discovery server tells a client only of the topics that it uses, with whatever type.
        if self._kind is None and self._bait is None and time.monotonic() >= self._bait_at:
            self._bait = endpoints.subscription(
                self._node, PoseStamped, self._topic, lambda _: None, endpoints.BEST_EFFORT
            )
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            kind = _BY_ROS_NAME.get(publisher.topic_type)
            if kind is None or self._kind not in (None, kind):
                self._problem = f"{self._topic} has the type {publisher.topic_type}; see pose_type"
                continue
            self._kind = kind
            self._subscribe(
                kind, publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            )

    def _subscribe(self, kind: type, is_latched: bool) -> None:
        """A parked AMCL has only its latched pose to give, and others do not latch."""
        node, topic = self._node, self._topic
        if self._volatile is None:
            node.destroy_subscription(self._bait)  # a process can give a topic only one type
            self._volatile = polled(
                node, kind, topic, self._on_volatile, endpoints.LATEST_BEST_EFFORT
            )
        if is_latched and self._latched is None:
            self._latched = polled(node, kind, topic, self._on_latched, endpoints.LATCHED)

    def _on_latched(self, message: Any) -> None:
        self._latched_at = time.monotonic()
        self.offer("topic", message)

    def _on_volatile(self, message: Any) -> None:
        """A latched pose comes this way too, perhaps behind a later one, and would count twice."""
        if time.monotonic() >= self._latched_at + _ECHO:
            self.offer("topic", message)

    def _read(self, message: Any) -> Pose | None:
        frame = message.header.frame_id
        pose = conversions.pose_from_ros(getattr(message.pose, "pose", message.pose))
        origin = self._frames.origin_of(frame)
        if pose is not None and origin is not None:
            return origin.carry(pose)
        self._problem = "it is not finite" if pose is None else self._frames.mismatch(frame)
        self._node.get_logger().warning(
            f"ignoring a pose: {self._problem}", throttle_duration_sec=30.0
        )
        return None
