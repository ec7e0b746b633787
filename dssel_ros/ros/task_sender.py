"""The operator's end of `dssel/retask`: offers a task to a robot, and serves its parts."""

import math
import time
from functools import partial
from typing import Any

from std_msgs.msg import UInt8MultiArray

from dssel_ros.protocol.facts.commands import Command
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.envelope import Ask, Offer, Verdict, encode
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import bytes_to_ros, packet_from_ros
from dssel_ros.ros.selector.task_inbox import ANSWERS, OFFERS
from dssel_ros.ros.watcher import Watcher

_NAME = "operator"
_OFFER_AGAIN = 0.2


class TaskSender:
    """Offers one task to the robots that it is asked to call, until they answer."""

    def __init__(self, watcher: Watcher, task: bytes) -> None:
        """An empty task returns the team to its own files."""
        self._watcher, self._parcels = watcher, ParcelExchange(_NAME)
        self.offer = Offer(_NAME, self._parcels.hold(task), int(time.time()))
        self.asked_at = -math.inf  # when a robot last asked for parts
        self._publishers: dict[str, Any] = {}  # by namespace
        self._open: set[str] = set()  # the namespaces whose verdict is awaited
        self._verdicts: list[Verdict] = []
        self._offered_at = -math.inf

    def is_ours(self, retask: Command) -> bool:
        return (retask.task, retask.time) == (self.offer.digest, self.offer.time)

    def call(self, namespace: str) -> bool:
        """Returns whether that robot is there to be offered the task."""
        if namespace not in self._publishers:
            watcher, on_packet = self._watcher, partial(self._on_packet, namespace)
            self._publishers[namespace] = watcher.publisher(
                f"{namespace}/{OFFERS}", UInt8MultiArray, endpoints.PACKET_QUEUE
            )
            watcher.subscribe(
                UInt8MultiArray, f"{namespace}/{ANSWERS}", on_packet, endpoints.PACKETS
            )
        if self._publishers[namespace].get_subscription_count():
            self._open.add(namespace)
        return namespace in self._open

    def step(self, now: float) -> Verdict | None:
        """A verdict that has come since the last call."""
        if now >= self._offered_at + _OFFER_AGAIN:
            self._offered_at = now
            for namespace in self._open:
                self._publishers[namespace].publish(bytes_to_ros(encode(self.offer)))
        return self._verdicts.pop() if self._verdicts else None

    def _on_packet(self, namespace: str, message: UInt8MultiArray) -> None:
        packet, now = packet_from_ros(message), time.monotonic()
        if isinstance(packet, Ask) and packet.digest == self.offer.digest:
            self.asked_at = now
            self._parcels.take(packet, now)
            for part in self._parcels.outgoing(now):
                self._publishers[namespace].publish(bytes_to_ros(encode(part)))
        elif isinstance(packet, Verdict) and packet.answers(self.offer) and namespace in self._open:
            self._open.remove(namespace)
            self._verdicts.append(packet)
