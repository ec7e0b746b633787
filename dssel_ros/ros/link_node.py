"""A node on the team's link. Both a robot and an operator have one."""

import os
import threading
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import UInt8MultiArray

from dssel_ros.files import package_version
from dssel_ros.ros import endpoints
from dssel_ros.supervision.network import Network, change_environment, distribution

# Fast DDS can lose a guard condition's trigger (rmw_fastrtps pull request 895), so no wait may rest
# on one alone.
_LONGEST_WAIT = 0.25
_environment_lock = threading.Lock()


class LinkNode:
    """A bare node that carries packets, with a thread of its own.

    An executor's cost per message grows with all that it serves, and no other callback should be
    able to hold up the protocol. Each endpoint also costs every party on the link some discovery.
    """

    def __init__(self, name: str, namespace: str, context: Any = None) -> None:
        """The context is the process's own by default."""
        self.node = endpoints.create_node(
            name,
            context=context,
            # These rules come before the process's own, which would rename this node too.
            cli_args=["--ros-args", "-r", f"__node:={name}", "-r", f"__ns:={namespace}"],
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[
                Parameter(name, value=False)
                for name in ("use_sim_time", "start_type_description_service")
            ],
        )
        # rclpy always makes one for parameter events. We have none, and it would cost radio time.
        for publisher in list(self.node.publishers):
            self.node.destroy_publisher(publisher)
        self.network = Network.of(os.environ, self.node.context.get_domain_id())
        self._own_context = context
        self._publishers: dict[str, Any] = {}
        self._subscriptions: dict[str, Any] = {}
        self._lock = threading.Lock()  # keeps a publisher from being destroyed while it is in use
        self._chores: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._is_closed = False
        self._executor = SingleThreadedExecutor(context=self.node.context)
        self._executor.add_node(self.node)
        self._wake = self.node.create_guard_condition(lambda: None)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    @classmethod
    def apart(
        cls,
        name: str,
        namespace: str,
        domain: int | None,
        changes: Mapping[str, str | None],
        arguments: Sequence[str] = (),
    ) -> "LinkNode":
        """With a DDS participant of its own, which sees the environment with these changes."""
        context = rclpy.Context()
        # ROS reads some settings when a context starts, and others when its first node does.
        with _environment_lock, _changed_environment(changes):
            with endpoints.explaining_settings():
                rclpy.init(
                    args=list(arguments),
                    context=context,
                    domain_id=domain,
                    signal_handler_options=SignalHandlerOptions.NO,
                )
            try:
                return cls(name, namespace, context)
            except BaseException:
                context.try_shutdown()
                raise

    @property
    def is_up(self) -> bool:
        """On Ctrl-C, rclpy's default handler shuts down every context of the process."""
        return not self._is_closed and self.node.context.ok()

    def advertise(self, topic: str) -> None:
        with self._lock:
            if topic not in self._publishers and self.is_up:
                self._publishers[topic] = endpoints.publisher(
                    self.node, UInt8MultiArray, topic, endpoints.PACKET_QUEUE
                )

    def withdraw(self, topic: str) -> None:
        with self._lock:
            if publisher := self._publishers.pop(topic, None):
                self.node.destroy_publisher(publisher)

    def send(self, topic: str, data: bytes) -> None:
        """Does nothing for a topic that is not advertised."""
        message = UInt8MultiArray()
        message.data = array("B", data)
        with self._lock, self._unless_down():
            if publisher := self._publishers.get(topic):
                publisher.publish(message)

    def listeners(self, topic: str) -> int:
        with self._lock, self._unless_down():
            if publisher := self._publishers.get(topic):
                return int(publisher.get_subscription_count())
        return 0

    def subscribe(self, topic: str, receive: Callable[[bytes], None]) -> None:
        """`receive` is called on the node's thread."""

        def on_message(message: UInt8MultiArray) -> None:
            receive(bytes(message.data))

        def subscribe() -> None:
            if topic not in self._subscriptions:
                self._subscriptions[topic] = endpoints.subscription(
                    self.node, UInt8MultiArray, topic, on_message, endpoints.PACKETS
                )

        self._between_callbacks(subscribe)

    def unsubscribe(self, topic: str) -> None:
        self._between_callbacks(
            lambda: self.node.destroy_subscription(self._subscriptions.pop(topic))
        )

    def close(self) -> None:
        with self._lock:
            if self._is_closed:
                return
            self._is_closed, self._publishers = True, {}
        self._wake.trigger()
        self._thread.join(1.0)
        self._executor.shutdown(timeout_sec=1.0)
        self.node.destroy_node()
        if self._own_context is not None:
            self._own_context.try_shutdown()

    def _between_callbacks(self, chore: Callable[[], None]) -> None:
        """An executor fails if a subscription is destroyed while it waits on that."""
        self._chores.put(chore)
        with self._unless_down():
            self._wake.trigger()

    def _spin(self) -> None:
        with self._unless_down():
            while self.is_up:
                while not self._chores.empty():
                    self._chores.get()()
                self._executor.spin_once(timeout_sec=_LONGEST_WAIT)

    @contextmanager
    def _unless_down(self) -> Iterator[None]:
        try:
            yield
        except Exception:  # rclpy's errors for a lost context have no common base
            if self.is_up:
                raise


def software() -> tuple[str, str, str]:
    """This package's release, the ROS distribution and the middleware."""
    return package_version(), distribution(os.environ), get_rmw_implementation_identifier()


@contextmanager
def _changed_environment(changes: Mapping[str, str | None]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    try:
        change_environment(changes)
        yield
    finally:
        change_environment(before)
