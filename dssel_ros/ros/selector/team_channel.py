"""The information-set topics: ours to publish, and the neighbours' to subscribe to."""

import threading
import time
from collections.abc import Callable, Collection, Iterable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import UInt8MultiArray

from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import bytes_from_ros, bytes_to_ros
from dssel_ros.scenario.sections.addresses import Addresses

_NODE = "dssel_link"
_TOPIC = "dssel/information_set"
_LOOK_AROUND = 5.0


class TeamChannel:
    """The topics on which one robot's agent sends its messages and hears its neighbours'.

    It has a bare node and a thread of its own. An executor's cost per message grows with all that
    it serves, and no other callback should be able to hold up the protocol.
    """

    def __init__(
        self, namespace: str, robot: str, addresses: Addresses, receive: Callable[[bytes], None]
    ) -> None:
        self._receive, self._addresses = receive, addresses
        self._added: dict[str, str] = {}  # the namespaces of robots that have joined since
        # By default teammates are our namespace's siblings, so a team can live under one prefix.
        parent, _, last = namespace.rpartition("/")
        self._parent = parent if last == robot else ""
        home = addresses.namespace(robot, self._parent)
        if robot in addresses.namespaces and home != namespace:
            raise ScenarioError(
                f"the scenario puts {robot} in {home}, but its node is in {namespace}"
            )
        self._node = endpoints.create_node(
            _NODE,
            # These rules come before the process's own, which would rename this node too.
            cli_args=["--ros-args", "-r", f"__node:={_NODE}", "-r", f"__ns:={namespace}"],
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[
                Parameter(name, value=False)
                for name in ("use_sim_time", "start_type_description_service")
            ],
        )
        own = _TOPIC if home == namespace else f"{home}/{_TOPIC}"
        self._publisher = endpoints.publisher(
            self._node, UInt8MultiArray, own, endpoints.PACKET_QUEUE
        )
        self._subscriptions: dict[str, Any] = {}
        self._wanted: frozenset[str] = frozenset()
        self._closed = False
        self._misplaced: dict[str, str] = {}
        self._outsiders: tuple[str, ...] = ()
        self._looked_at = self._counted_at = time.monotonic()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._wake = self._node.create_guard_condition(lambda: None)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        self._publisher.publish(bytes_to_ros(data))

    def listen_to(self, neighbors: Iterable[str]) -> None:
        if (wanted := frozenset(neighbors)) != self._wanted:
            self._wanted = wanted
            self._wake.trigger()

    def misplaced(self, missed: Collection[str]) -> list[str]:
        """Advice on those of these robots that publish, but under a namespace we do not expect."""
        now = time.monotonic()
        if missed and now >= self._looked_at + _LOOK_AROUND:
            self._looked_at = now
            topics = [topic for topic, _ in self._node.get_topic_names_and_types()]
            self._misplaced = {
                name: topic.removesuffix(f"/{_TOPIC}")
                for name in missed
                for topic in topics
                if topic.endswith(f"/{name}/{_TOPIC}") and self._node.count_publishers(topic)
                if not self._node.count_publishers(self._topic(name))
            }
        return [
            f"a {name} runs in {namespace}; if it is ours, give each robot's `namespace`"
            for name, namespace in self._misplaced.items()
            if name in missed
        ]

    def outsiders(self, team: Collection[str]) -> tuple[str, ...]:
        """Selectors that listen to us, although our scenario does not have them."""
        now = time.monotonic()
        if now >= self._counted_at + _LOOK_AROUND:
            self._counted_at, ours = now, {self.namespace_of(name) for name in team}
            listeners = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
            spaces = {found.node_namespace for found in listeners if found.node_name == _NODE}
            names = {space.rpartition("/")[2] for space in spaces - ours}
            self._outsiders = tuple(sorted(names - {*team, ""}))
        return self._outsiders

    def refusals(self) -> list[str]:
        return endpoints.refusals(self._node)

    def namespace_of(self, robot: str) -> str:
        return self._added.get(robot) or self._addresses.namespace(robot, self._parent)

    def learn(self, addresses: Addresses) -> None:
        """Those of a later scenario. A robot that we knew stays where it was."""
        for robot in addresses.namespaces.keys() - {*self._addresses.robots}:
            self._added[robot] = addresses.namespaces[robot]

    def _topic(self, robot: str) -> str:
        return f"{self.namespace_of(robot)}/{_TOPIC}"

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._wake.trigger()
            self._thread.join(1.0)
            self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closed:
            if self._subscriptions.keys() != self._wanted:
                self._subscribe(self._wanted)
            self._executor.spin_once()

    def _subscribe(self, wanted: frozenset[str]) -> None:
        for name in self._subscriptions.keys() - wanted:
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in wanted - self._subscriptions.keys():
            self._subscriptions[name] = endpoints.subscription(
                self._node,
                UInt8MultiArray,
                self._topic(name),
                self._on_message,
                endpoints.PACKETS,
            )

    def _on_message(self, message: UInt8MultiArray) -> None:
        self._receive(bytes_from_ros(message))
