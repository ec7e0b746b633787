"""Makes a node's endpoints. One that the security policy refuses is named, and stays mute.

They lack rclpy's default event handlers. The executor rebuilds its wait set for every message, and
those handlers would be most of it.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from dssel_ros.errors import ScenarioError

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Matches any publisher, and never holds a new message back for a lost one.
BEST_EFFORT = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)
PACKET_QUEUE = 256  # a long message comes as a burst of packets
# Packets are published reliably, so that any tool can listen. The protocol does its own resending.
PACKETS = QoSProfile(depth=PACKET_QUEUE, reliability=ReliabilityPolicy.BEST_EFFORT)
LATEST = QoSProfile(depth=1)
LATEST_BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


_refusals: WeakKeyDictionary[Node, dict[str, None]] = WeakKeyDictionary()


class _Mute:
    """Stands in for any endpoint that could not be made."""

    def __init__(self, name: str) -> None:
        self.topic_name = name

    def publish(self, message: Any) -> None:
        """Nobody hears it."""

    def get_subscription_count(self) -> int:
        return 0

    def service_is_ready(self) -> bool:
        return False

    server_is_ready = service_is_ready


def refusals(node: Node) -> list[str]:
    """In words. Safe on any thread."""
    return list(_refusals.get(node, ()))


def is_refused(endpoint: Any) -> bool:
    return isinstance(endpoint, _Mute)


def attempt(node: Node, verb: str, name: str, create: Callable[[], Any]) -> Any:
    try:
        return create()
    except (RuntimeError, ValueError):  # the second is an action client's
        name = node.resolve_topic_name(name)
        text = f"may not {verb} {name}; make the security policy again with dssel policy"
        if text not in refusals(node):
            node.get_logger().error(text)
        _refusals.setdefault(node, {})[text] = None
        return _Mute(name)


def publisher(node: Node, kind: type, topic: str, qos: QoSProfile | int) -> Any:
    events = PublisherEventCallbacks(use_default_callbacks=False)
    create = partial(node.create_publisher, kind, topic, qos, event_callbacks=events)
    return attempt(node, "publish", topic, create)


def client(node: Node, kind: type, name: str) -> Any:
    return attempt(node, "call", name, partial(node.create_client, kind, name))


def service(node: Node, kind: type, name: str, callback: Callable[..., Any], **options: Any) -> Any:
    create = partial(node.create_service, kind, name, callback, **options)
    return attempt(node, "offer", name, create)


def subscription(
    node: Node,
    kind: type,
    topic: str,
    callback: Callable[[Any], None],
    qos: QoSProfile | int,
    raw: bool = False,
) -> Any:
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    create = partial(
        node.create_subscription, kind, topic, callback, qos, event_callbacks=events, raw=raw
    )
    return attempt(node, "subscribe to", topic, create)


class Subscriptions:
    """The subscriptions to one topic, one for each profile that its publishers need."""

    def __init__(self, node: Node, callback: Callable[[Any], None]) -> None:
        self._node, self._callback = node, callback
        self._profiles: list[QoSProfile] = []

    def add(self, kind: type, topic: str, qos: QoSProfile) -> None:
        if not any(qos is other for other in self._profiles):
            self._profiles.append(qos)
            subscription(self._node, kind, topic, self._callback, qos)

    def follow_publishers(self, kind: type, topic: str) -> None:
        """For a topic whose latest message counts, be it latched, volatile or best effort."""
        for found in self._node.get_publishers_info_by_topic(topic):
            offered = found.qos_profile
            if offered.reliability == ReliabilityPolicy.BEST_EFFORT:
                self.add(kind, topic, LATEST_BEST_EFFORT)
            else:
                is_volatile = offered.durability == DurabilityPolicy.VOLATILE
                self.add(kind, topic, LATEST if is_volatile else LATCHED)


def create_node(name: str, **options: Any) -> Node:
    with explaining_settings():
        return rclpy.create_node(name, **options)


@contextmanager
def explaining_settings() -> Iterator[None]:
    """rclpy does not say which setting is at fault when a context or a node cannot be made."""
    try:
        yield
    except RuntimeError as error:
        if os.environ.get("ROS_SECURITY_ENABLE") != "true":
            raise ScenarioError(
                f"ROS cannot start: {error}\nCheck ROS_DOMAIN_ID, any DDS profile, and that "
                "ROS_STATIC_PEERS holds hosts with a ; between them."
            ) from None
        raise ScenarioError(
            f"SROS 2 refuses this node: {error}\nCheck ROS_SECURITY_ENCLAVE_OVERRIDE, and that the "
            "keys were made for this ROS_DOMAIN_ID, from this release's dssel policy. A "
            "team_domain needs keys of its own, as team_keystore. With use_sim_time, the policy "
            "must grant /clock."
        ) from None
