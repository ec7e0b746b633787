"""Reads fast topics when their news is needed, so that they do not wake the executor.

The executor rebuilds its whole wait set for each message, which costs far more than the message.
rclpy documents no other way to take one, so `Polled` does what `rclpy.wait_for_message` does.
"""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import QoSProfile

from dssel_ros.ros import endpoints


class _NeverReady(CallbackGroup):
    """An executor leaves out of its wait set whatever cannot be executed."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Polled:
    """A subscription whose messages wait in its queue until `poll`. The oldest give way."""

    def __init__(self, subscription: Any) -> None:
        """Call it on the executor's thread."""
        self.subscription = subscription
        self.is_open = not endpoints.is_refused(subscription)  # until it is found destroyed
        self._lock = threading.Lock()  # keeps the messages in order
        if self.is_open:
            # In Fast DDS a wait on an event handler ends at once while a message is unread.
            for entity in (subscription, *subscription.event_handlers):
                entity.callback_group = _NeverReady()

    def poll(self) -> None:
        """Runs the callback for each message that waits. Safe on any thread."""
        with self._lock:
            # A publisher that outruns the callback must not keep the caller here for ever.
            for _ in range(self.subscription.qos_profile.depth if self.is_open else 0):
                if (message := self._take()) is None:
                    return
                self.subscription.callback(message)

    def _take(self) -> Any:
        handle = self.subscription.handle
        try:
            with handle:
                taken = handle.take_message(self.subscription.msg_type, self.subscription.raw)
        except InvalidHandle:
            self.is_open = False
            return None
        return taken and taken[0]


def polled(
    node: Node,
    kind: type,
    topic: str,
    callback: Callable[[Any], None],
    qos: QoSProfile,
    raw: bool = False,
) -> Polled:
    return Polled(endpoints.subscription(node, kind, topic, callback, qos, raw))


class PolledClockNode(Node):
    """Under use_sim_time it reads /clock only in `get_clock`, so ask for the clock each time.

    A timer on ROS time would not run on it.
    """

    _polled_clocks: tuple[Polled, ...] = ()

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        topic = self.resolve_topic_name("/clock")
        self._polled_clocks = tuple(Polled(s) for s in self.subscriptions if s.topic_name == topic)

    def get_clock(self) -> Any:
        for clock in self._polled_clocks:
            clock.poll()
        return super().get_clock()
