"""The time by which a robot's driving is judged."""

import time

from rclpy.node import Node


class MissionClock:
    """A steady clock, which keeps pace with a simulated world once that has published its time.

    So nothing times out while the world is paused, or sooner because it is slow.
    """

    def __init__(self, node: Node) -> None:
        self._node, self._is_simulated = node, node.get_parameter("use_sim_time").value
        self._now = self._steady = time.monotonic()
        self._simulated = 0.0

    def now(self) -> float:
        steady = time.monotonic()
        simulated = self._node.get_clock().now().nanoseconds / 1e9 if self._is_simulated else 0.0
        if self._simulated:
            # With two sources of /clock, time jumps back and forth, and must not count twice.
            is_reset = simulated < self._simulated - 5
            self._now += max(simulated - self._simulated, 0.0)
            simulated = simulated if is_reset else max(simulated, self._simulated)
        else:
            self._now += steady - self._steady
        self._steady, self._simulated = steady, simulated
        return self._now
