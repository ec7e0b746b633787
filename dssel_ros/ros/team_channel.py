"""The information-set topics: ours to publish, and the neighbours' to subscribe to."""

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import UInt8MultiArray

from dssel_ros.ros.conversions import BEST_EFFORT, bytes_from_ros, bytes_to_ros

_TOPIC = "dssel/information_set"


class TeamChannel:
    def __init__(self, node: Node, robot: str, receive: Callable[[bytes], None]) -> None:
        self._node, self._receive = node, receive
        # Teammates are our namespace's siblings, so a whole team can live under one prefix.
        parent, _, last = node.get_namespace().rpartition("/")
        self._prefix = parent if last == robot else ""
        own = _TOPIC if last == robot else f"/{robot}/{_TOPIC}"
        # Reliable, so that any tool can listen; our own subscriptions do not ask for resends.
        self._publisher = node.create_publisher(UInt8MultiArray, own, 32)
        self._subscriptions: dict[str, Any] = {}

    def send(self, data: bytes) -> None:
        self._publisher.publish(bytes_to_ros(data))

    def listen_to(self, neighbors: Iterable[str]) -> None:
        wanted = set(neighbors)
        for name in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in wanted - self._subscriptions.keys():
            self._subscriptions[name] = self._node.create_subscription(
                UInt8MultiArray, f"{self._prefix}/{name}/{_TOPIC}", self._on_message, BEST_EFFORT
            )

    def _on_message(self, message: UInt8MultiArray) -> None:
        self._receive(bytes_from_ros(message))
