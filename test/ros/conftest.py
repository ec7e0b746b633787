"""Real nodes in child processes, watched by a real node, on a domain of the test's own."""

import os
import socket
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import Children, free_domain, node_command


class World:
    def __init__(self, stack):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        domain = stack.enter_context(free_domain())
        confine_to_this_machine(domain)
        # They outlive the probe, which can hang writing to a killed one (eProsima/Fast-DDS#6485).
        self.children = stack.enter_context(Children())
        context = rclpy.Context()
        rclpy.init(
            args=[],
            context=context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("probe", context=context)
        stack.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        stack.callback(self.executor.shutdown)
        self._statuses, self._stack = {}, stack

    def start(self, scenario, *robots, executable="selector_node", **parameters):
        """One process with a node for each robot; its label is the first robot's name."""
        command = node_command(executable, robots, {"scenario": str(scenario), **parameters})
        return self.children.start(
            robots[0] if executable == "selector_node" else executable, command
        )

    def kill(self, process):
        """As kill -9 does. Its ports stay taken, so that a restart gets others.

        Fast DDS names its shared memory after them, and a peer may go on writing to the dead
        process's (eProsima/Fast-DDS#5053).
        """
        ports = {c.laddr.port for c in psutil.net_connections("udp4") if c.pid == process.pid}
        process.kill()
        process.wait(10)
        for port in ports:
            with suppress(OSError):  # a multicast port, which others share
                taken = self._stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                taken.bind(("127.0.0.1", port))

    def collect(self, kind, topic, latched=False):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        received = []
        self.node.create_subscription(
            kind, topic, received.append, QoSProfile(depth=50, durability=durability)
        )
        return received

    def status(self, robot):
        from diagnostic_msgs.msg import DiagnosticStatus

        if robot not in self._statuses:
            self._statuses[robot] = self.collect(DiagnosticStatus, f"/{robot}/dssel/status", True)
        return {v.key: v.value for message in self._statuses[robot][-1:] for v in message.values}

    def expect(self, *robots, **values):
        self.until(lambda: all([self.status(r).items() >= values.items() for r in robots]))  # noqa: C419

    def final(self, *robots, **values):
        self.expect(*robots, **{"phase": "final", "dropped": "", **values})

    def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            # A launch that has ended will bring nothing about.
            launch = self.children.processes.get("launch")
            if time.monotonic() > deadline or (launch and launch.poll() is not None):
                logs = [self.children.output(label) for label in self.children.processes]
                pytest.fail("\n".join([*map(str, map(self.status, self._statuses)), *logs]))
            self.executor.spin_once(timeout_sec=0.05)

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, seconds + 5)

    def call(self, service, request=None, kind=None):
        from std_srvs.srv import Trigger

        client = self.node.create_client(kind or Trigger, service)
        self.until(client.service_is_ready)
        self.idle(0.3)  # Fast DDS can lose a reply until the server has found the client too
        future = client.call_async(request or Trigger.Request())
        self.until(future.done)
        return future.result()


@pytest.fixture
def world():
    environment = dict(os.environ)
    with ExitStack() as stack:
        yield World(stack)
    os.environ.clear()
    os.environ.update(environment)
