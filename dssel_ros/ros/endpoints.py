"""Publishers and subscriptions without rclpy's default event handlers.

The executor rebuilds its wait set for every message, and those handlers would be most of it.
"""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Matches any publisher, and never holds a new message back for a lost one.
BEST_EFFORT = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)


def publisher(node: Node, kind: type, topic: str, qos: QoSProfile | int) -> Any:
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, qos, event_callbacks=events)


def subscription(
    node: Node, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile | int
) -> Any:
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, callback, qos, event_callbacks=events)


class Subscriptions:
    """To one topic, with each of the profiles that its publishers turn out to need."""

    def __init__(self, node: Node, callback: Callable[[Any], None]) -> None:
        self._node, self._callback = node, callback
        self._profiles: list[QoSProfile] = []

    def has(self, qos: QoSProfile) -> bool:
        return any(qos is other for other in self._profiles)

    def add(self, kind: type, topic: str, qos: QoSProfile) -> None:
        if not self.has(qos):
            self._profiles.append(qos)
            subscription(self._node, kind, topic, self._callback, qos)
