"""`dssel/retask`: fetches a task from an operator, has it checked, and answers.

An operator's link is a radio too, so the task comes in the parts in which robots pass it on.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import UInt8MultiArray

from dssel_ros import limits
from dssel_ros.errors import reason_of
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.envelope import (
    PART_BYTES,
    Offer,
    Packet,
    Part,
    Verdict,
    as_reason,
    encode,
)
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import bytes_to_ros, packet_from_ros
from dssel_ros.ros.host import steady_timer

OFFERS, ANSWERS = "dssel/retask", "dssel/retask_answer"
_POLL = 0.02
_ABANDONED = 10.0  # seconds without the offer, after which its operator has given up
_TOO_LARGE = f"the task is over the limit of {limits.TASK_BYTES // 2**20} MiB"


class TaskInbox:
    """The robot's end of `dssel/retask`. It takes one offer at a time."""

    def __init__(
        self, node: Node, robot: str, give: Callable[[bytes, int], None], tick: Callable[[], None]
    ) -> None:
        """`give` runs on a thread of its own, and raises to refuse. `tick` stores the command."""
        self._node, self._robot, self._give, self._tick = node, robot, give, tick
        self._parcels = ParcelExchange(robot)
        self._offer: Offer | None = None
        self._offered_at = -math.inf
        self._check: threading.Thread | None = None
        self._refusal = ""
        self._verdicts: deque[Verdict] = deque(maxlen=16)
        self._answers = endpoints.publisher(node, UInt8MultiArray, ANSWERS, endpoints.PACKET_QUEUE)
        endpoints.subscription(node, UInt8MultiArray, OFFERS, self._on_packet, endpoints.PACKETS)
        self._timer = steady_timer(node, _POLL, self._advance)
        self._timer.cancel()

    def _on_packet(self, message: UInt8MultiArray) -> None:
        packet, now = packet_from_ros(message), time.monotonic()
        if isinstance(packet, Offer):
            self._on_offer(packet, now)
        elif isinstance(packet, Part) and self._offer and packet.digest == self._offer.digest:
            if packet.total > limits.TASK_BYTES // PART_BYTES + 1 and self._check is None:
                self._conclude(self._offer, _TOO_LARGE)
            self._parcels.take(packet, now)
        self._advance()

    def _on_offer(self, offer: Offer, now: float) -> None:
        """An operator repeats it until an answer comes. A second operator's must wait."""
        if verdict := next((v for v in self._verdicts if v.answers(offer)), None):
            self._send(verdict)
        elif self._offer in (None, offer):
            if self._offer is None:
                self._timer.reset()
            self._offer, self._offered_at = offer, now
            self._parcels.keep_only([offer.digest], now)

    def _advance(self) -> None:
        offer, now = self._offer, time.monotonic()
        if offer is None:
            return
        if self._check is not None:
            if not self._check.is_alive():
                self._tick()
                self._conclude(offer, self._refusal)
        elif (task := self._parcels.get(offer.digest)) is not None:
            self._check = threading.Thread(target=self._try, args=(task, offer), daemon=True)
            self._check.start()
        elif now > self._offered_at + _ABANDONED:
            self._close()
        else:
            for packet in self._parcels.outgoing(now):
                if not isinstance(packet, Part):
                    self._send(packet)

    def _try(self, task: bytes, offer: Offer) -> None:
        try:
            self._give(task, offer.time)
        except Exception as error:  # whatever a task holds, the node goes on without it
            self._refusal = reason_of(error)
        else:
            self._refusal = ""

    def _conclude(self, offer: Offer, refusal: str) -> None:
        if refusal:
            self._node.get_logger().error(f"refused a task: {refusal}")
        self._verdicts.append(Verdict(self._robot, offer.digest, offer.time, as_reason(refusal)))
        self._send(self._verdicts[-1])
        self._close()

    def _close(self) -> None:
        self._offer = self._check = None
        self._parcels.keep_only([], time.monotonic())
        self._timer.cancel()

    def _send(self, packet: Packet) -> None:
        self._answers.publish(bytes_to_ros(encode(packet)))
