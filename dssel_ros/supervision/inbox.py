"""A robot's side of being commanded: it takes each call once, and fetches a retask's task."""

from collections import OrderedDict
from dataclasses import dataclass

from dssel_ros import limits
from dssel_ros.protocol.facts.commands import CommandId, CommandLog, Kind
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.calls import ANY_ROBOT, Call, Ruling, Ticket, Verdict
from dssel_ros.protocol.wire.envelope import PART_BYTES, Ask, Part, as_reason
from dssel_ros.supervision.responder import is_under

_ABANDONED = 10.0  # seconds without a repeat, after which the operator has given a task up
_KEPT_VERDICTS = 64
_TOO_LARGE = f"the task is over the limit of {limits.TASK_BYTES // 2**20} MiB"


@dataclass
class _Waiting:
    call: Call
    heard_at: float


class Inbox:
    """The calls to one robot. One that is slow to carry out holds up no other."""

    def __init__(self, robot: str, home: str, boot: int) -> None:
        self._robot, self._home, self._boot = robot, home, boot
        self._parcels = ParcelExchange(robot)
        self._waiting: dict[Ticket, _Waiting] = {}
        self._verdicts: OrderedDict[Ticket, Verdict] = OrderedDict()
        self._owed: dict[Ticket, None] = {}  # the calls whose verdict is to be sent

    @property
    def is_fetching(self) -> bool:
        return bool(self._waiting)

    def take(self, packet: Call | Part, now: float) -> None:
        if isinstance(packet, Part):
            self._take_part(packet, now)
        elif packet.boot == self._boot or self._is_hold_for_all(packet):
            self._owed[packet.ticket] = None
            if packet.ticket in self._waiting or packet.ticket not in self._verdicts:
                self._waiting[packet.ticket] = _Waiting(packet, now)
                self._rule(packet, Ruling.PENDING)
                self._fetch_tasks(now)

    def due(self, now: float) -> list[tuple[Call, bytes]]:
        """The calls to carry out now, each with its task. Each must then be concluded."""
        due = []
        for ticket, waiting in list(self._waiting.items()):
            if (task := self._parcels.get(waiting.call.task)) is not None:
                due.append((self._waiting.pop(ticket).call, task))
            elif now > waiting.heard_at + _ABANDONED:
                del self._waiting[ticket]
                self._verdicts.pop(ticket, None)
        self._fetch_tasks(now)
        return due

    def conclude(
        self, call: Call, ruling: Ruling, command: CommandId | None = None, refusal: str = ""
    ) -> None:
        self._waiting.pop(call.ticket, None)
        self._owed[call.ticket] = None
        self._rule(call, ruling, command, as_reason(refusal))

    def verdicts(self) -> list[Verdict]:
        owed, self._owed = self._owed, {}
        return [self._verdicts[ticket] for ticket in owed if ticket in self._verdicts]

    def asks(self, now: float) -> list[Ask]:
        return [packet for packet in self._parcels.outgoing(now) if isinstance(packet, Ask)]

    def _is_hold_for_all(self, call: Call) -> bool:
        return (call.boot, call.kind) == (ANY_ROBOT, Kind.HOLD) and is_under(
            self._home, call.target
        )

    def _take_part(self, part: Part, now: float) -> None:
        if part.total <= limits.TASK_BYTES // PART_BYTES + 1:
            self._parcels.take(part, now)
            return
        for waiting in list(self._waiting.values()):
            if waiting.call.task == part.digest:
                self.conclude(waiting.call, Ruling.REFUSED, refusal=_TOO_LARGE)

    def _fetch_tasks(self, now: float) -> None:
        self._parcels.keep_only([waiting.call.task for waiting in self._waiting.values()], now)

    def _rule(
        self, call: Call, ruling: Ruling, command: CommandId | None = None, refusal: str = ""
    ) -> None:
        verdict = Verdict(self._robot, call.ticket, self._boot, ruling, command, refusal)
        self._verdicts[call.ticket] = verdict
        if len(self._verdicts) > _KEPT_VERDICTS:
            self._verdicts.popitem(last=False)


def is_moot(call: Call, log: CommandLog) -> bool:
    """Whether a robot with this log must leave the call aside."""
    # Every robot that gave this hold would lengthen the log, and one that stands can wait.
    if call.boot == ANY_ROBOT:
        return log.motion is Kind.HOLD
    # A resume may wait in a radio's queue. It must not then undo a hold that came after it.
    return any(safer.id not in call.overrules for safer in log.safer_than(call.kind, call.target))
