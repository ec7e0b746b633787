"""Follows the public topics of the nodes that `dssel team` and `dssel demo` have started."""

from collections.abc import Callable, Iterable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import status_from_ros


class Probe:
    """A node beside simulated robots. It sees their rounds and poses, which no operator is sent."""

    def __init__(self, namespaces: Iterable[str], domain: int) -> None:
        self.statuses: dict[str, dict[str, str]] = {}
        self._context = context = rclpy.Context()
        rclpy.init(
            args=[],
            context=context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._node = endpoints.create_node(
            "dssel_probe", context=context, start_parameter_services=False, enable_rosout=False
        )
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self._node)
        for namespace in namespaces:
            self.subscribe(DiagnosticStatus, f"{namespace}/dssel/status", self._on_status)

    def publisher(self, kind: type, topic: str) -> Any:
        return endpoints.publisher(self._node, kind, topic, 10)

    def subscribe(self, kind: type, topic: str, callback: Callable[[Any], None]) -> None:
        endpoints.subscription(self._node, kind, topic, callback, endpoints.LATCHED)

    def wait(self, seconds: float) -> None:
        """Until a message comes, or that long."""
        self._executor.spin_once(timeout_sec=seconds)

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _on_status(self, message: DiagnosticStatus) -> None:
        self.statuses[message.hardware_id] = status_from_ros(message)
