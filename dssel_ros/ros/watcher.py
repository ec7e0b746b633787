"""Follows the status of a whole team."""

from collections.abc import Iterable
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import status_from_ros


class Watcher:
    def __init__(self, robots: Iterable[str], domain: int) -> None:
        self.statuses: dict[str, dict[str, str]] = {}
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._node = rclpy.create_node(
            "dssel_team", context=self._context, start_parameter_services=False, enable_rosout=False
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        for robot in robots:
            on_status = partial(self._on_status, robot)
            endpoints.subscription(
                self._node, DiagnosticStatus, f"/{robot}/dssel/status", on_status, endpoints.LATCHED
            )

    def wait(self, seconds: float) -> None:
        """Until a status comes, or that long."""
        self._executor.spin_once(timeout_sec=seconds)

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _on_status(self, robot: str, message: DiagnosticStatus) -> None:
        self.statuses[robot] = status_from_ros(message)
