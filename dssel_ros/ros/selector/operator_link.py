"""The robot as the operator's tools meet it, on the team's link."""

import threading
import time
from collections import deque
from collections.abc import Callable

from rclpy.node import Node

from dssel_ros.errors import PeerError, reason_of
from dssel_ros.protocol.facts.commands import REREADING_KINDS, CommandId
from dssel_ros.protocol.wire.calls import Call, Query, Ruling
from dssel_ros.protocol.wire.envelope import Ask, Part, Refusal, decode, encode
from dssel_ros.ros.host import steady_timer
from dssel_ros.ros.link_node import LinkNode
from dssel_ros.ros.topics import FROM_OPERATORS, TASK_ASKS, TASK_PARTS, TO_OPERATORS
from dssel_ros.supervision.inbox import Inbox
from dssel_ros.supervision.responder import Responder

_POLL = 0.02
_BACKLOG = 1000  # packets; the operator repeats any that are dropped
_Outcome = tuple[Call, Ruling, CommandId | None, str]


class OperatorLink:
    """Runs a responder and an inbox on the selector's thread, where commands are stored."""

    def __init__(
        self,
        node: Node,
        link: LinkNode,
        responder: Responder,
        give: Callable[[Call, bytes], CommandId | None],
        tick: Callable[[], None],
    ) -> None:
        """`give` raises to refuse, and returns None for a call that is moot.

        `tick` stores a command, obeys it, and shows the responder a report.
        """
        self._node, self._link, self._give, self._tick = node, link, give, tick
        self._responder, self._inbox = (
            responder,
            Inbox(responder.robot, responder.home, responder.boot),
        )
        self._packets: deque[bytes] = deque(maxlen=_BACKLOG)
        self._outcomes: deque[_Outcome] = deque()
        self._wake = node.create_guard_condition(self._work)
        self._timer = steady_timer(node, _POLL, self._work)
        self._timer.cancel()
        link.advertise(TO_OPERATORS)
        link.subscribe(FROM_OPERATORS, self._on_packet)
        # On a team's own domain every endpoint costs radio time, so these wait for a task.
        if link.node.context is node.context:
            self._open_task_topics()

    def flush(self) -> None:
        now, home = time.monotonic(), self._responder.home
        for packet in (*self._inbox.verdicts(), *self._responder.outgoing(now)):
            self._link.send(TO_OPERATORS, encode(packet))
        for ask in self._inbox.asks(now):
            self._link.send(f"{home}/{TASK_ASKS}", encode(ask))

    def _open_task_topics(self) -> None:
        self._link.advertise(f"{self._responder.home}/{TASK_ASKS}")
        self._link.subscribe(f"{self._responder.home}/{TASK_PARTS}", self._on_packet)

    def _on_packet(self, data: bytes) -> None:
        self._packets.append(data)
        self._wake.trigger()

    def _work(self) -> None:
        now, responder = time.monotonic(), self._responder
        before = responder.is_watched(now), responder.is_examined(now)
        for _ in range(len(self._packets)):
            self._take(self._packets.popleft(), now)
        for call, task in self._inbox.due(now):
            if call.kind in REREADING_KINDS:  # which can take seconds
                threading.Thread(target=self._carry_out, args=(call, task), daemon=True).start()
            else:
                self._carry_out(call, task)
        outcomes = [self._outcomes.popleft() for _ in range(len(self._outcomes))]
        if outcomes or before != (responder.is_watched(now), responder.is_examined(now)):
            self._tick()
        for outcome in outcomes:
            self._inbox.conclude(*outcome)
        self.flush()
        if not self._inbox.is_fetching:
            self._timer.cancel()
        elif self._timer.is_canceled():
            self._open_task_topics()
            self._timer.reset()

    def _take(self, data: bytes, now: float) -> None:
        try:
            packet = decode(data)
        except Refusal:
            self._responder.take_other_version(now)
        except PeerError:
            pass
        else:
            if isinstance(packet, Query | Ask):
                self._responder.take(packet, now)
            elif isinstance(packet, Call | Part):
                self._inbox.take(packet, now)

    def _carry_out(self, call: Call, task: bytes) -> None:
        try:
            command = self._give(call, task)
        except Exception as error:  # whatever a task holds, the node goes on without it
            self._node.get_logger().error(f"refused a {call.kind.word}: {reason_of(error)}")
            self._outcomes.append((call, Ruling.REFUSED, None, reason_of(error)))
        else:
            self._outcomes.append((call, Ruling.GIVEN if command else Ruling.MOOT, command, ""))
        self._wake.trigger()
