"""The life of a process that hosts one node, or one for each of several robots."""

import argparse
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import rclpy
from rclpy.clock import Clock
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from dssel_ros.errors import ScenarioError
from dssel_ros.ros.endpoints import explaining_settings
from dssel_ros.ros.polling import PolledClockNode

try:
    from rclpy.clock_type import ClockType
except ImportError:  # Humble
    from rclpy.clock import ClockType

_SHUTDOWN_GRACE = 1.0


class Hosted(Protocol):
    """The work that `host` builds on a node, and stops when the process ends."""

    def wind_down(self) -> bool:
        """Stop working. Called, while callbacks still run, until true or for a second."""

    def close(self) -> None:
        """Stop the threads."""


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """Unlike a timer on ROS time, it runs under use_sim_time with no /clock."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _crash(failure: threading.ExceptHookArgs) -> None:
    """A node that lost a thread would look alive, and hold up its team."""
    traceback.print_exception(failure.exc_value)
    os._exit(1)


def host(name: str, build: Callable[[Node], Hosted], arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog=name, description="Set ROS parameters after --ros-args.")
    parser.add_argument("--robots", nargs="+", help="host a node in each of these namespaces")
    threading.excepthook = _crash
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        # Noting the signal, not raising, leaves the context alive to cancel a running goal.
        signal.signal(number, lambda received, _: signals.append(received))
    nodes, hosted, status = [], [], 0
    try:
        namespaces = parser.parse_args(remove_ros_args([name, *arguments])[1:]).robots or [None]
        rclpy.init(args=[name, *arguments], signal_handler_options=SignalHandlerOptions.NO)
        executor = SingleThreadedExecutor()
        for namespace in namespaces:
            with explaining_settings():
                nodes.append(PolledClockNode(name, namespace=namespace))
            executor.add_node(nodes[-1])
    except Exception as error:  # rclpy has no common base for its argument errors
        print(f"error: {error}", file=sys.stderr)
        return 2
    try:
        for node in nodes:
            if not signals:
                hosted.append(build(node))
        while not signals:
            executor.spin_once(timeout_sec=0.25)
    except ScenarioError as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2
    except ExternalShutdownException:
        pass
    deadline = time.monotonic() + _SHUTDOWN_GRACE
    while time.monotonic() < deadline:
        finished = [part.wind_down() for part in hosted]  # every one, also after one that is not
        if all(finished):
            break
        executor.spin_once(timeout_sec=0.05)
    for part in hosted:
        part.close()
    threading.excepthook = lambda _: None  # threads still running are about to lose their context
    executor.shutdown(timeout_sec=_SHUTDOWN_GRACE)
    for node in nodes:
        node.destroy_node()
    rclpy.try_shutdown()
    sys.stdout.flush()
    sys.stderr.flush()
    # A worker may be deep in a computation, which interpreter shutdown would trip over.
    os._exit(status)
