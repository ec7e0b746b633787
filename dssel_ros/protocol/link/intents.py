"""The table of intents: renewing the robot's own, and ageing and answering its teammates'."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping

from dssel_ros.protocol.facts.intent import Intent
from dssel_ros.protocol.facts.table import Stamp, Table

_RENEWAL = 0.4  # seconds between two urgent intents of one robot
_RENEWALS = 3  # after a change, so that loss does not hide it
_GAP = 0.1  # the least time between two messages that are sent only for intents
_REMEMBERED = 32  # of its own, for the answers that teammates give to them


class Intents:
    """An intent goes out at once if it is urgent, and otherwise with the next heartbeat."""

    def __init__(self, robot: str, boot: int) -> None:
        self.now = -math.inf
        self._robot, self._boot = robot, boot
        self._table = Table[Intent]()
        self._issued_at: dict[str, float] = {}
        self._own: Intent | None = None
        self._stamp = Stamp(boot=boot)
        self._sent = deque[Intent](maxlen=_REMEMBERED)
        self._renewals = 0
        self._own_due_at = math.inf
        self._sent_at = self._own_sent_at = -math.inf

    @property
    def of_teammates(self) -> list[Intent]:
        """The last of each, with its age now."""
        return [self._aged(intent) for intent in self._table]

    def seen_by(self, other: Intent) -> Intent | None:
        """The robot's own intent that this teammate has answered, unless it has stopped since."""
        stamp = dict(other.has_seen).get(self._robot)
        return next((own for own in reversed(self._sent) if own.stamp == stamp), None)

    def forget_all_but(self, names: Collection[str]) -> None:
        for name in self._table.facts.keys() - names:
            self._table.remove(name)

    def declare(self, intent: Intent) -> None:
        if self._own is None or _claim(intent) != _claim(self._own):
            self._renewals, self._own_due_at = _RENEWALS, -math.inf
        elif intent.is_urgent:
            self._own_due_at = min(self._own_due_at, self._own_sent_at + _RENEWAL)
        self._own = intent

    def take(self, intents: Iterable[Intent], links: Mapping[str, Collection[str]]) -> None:
        """`links` are those of our part."""
        table = self._table
        for intent in intents:
            name, known = intent.name, table.facts.get(intent.name)
            if name == self._robot:
                if intent.stamp > self._stamp:
                    self._stamp = intent.stamp
                    self._answer()
            elif table.merge(intent):
                self._issued_at[name] = self.now - intent.age
                if {name, *links.get(name, ())}.issuperset(links.get(self._robot, ())):
                    del table.fresh[name]  # all our neighbours hear it themselves
                if self._robot in intent.asks:
                    self._answer()
            elif known and known.stamp.boot != intent.stamp.boot:
                # Its owner has restarted, and must learn which stamp it has to outbid.
                table.put(known._replace(is_urgent=True))
                table.fresh[name] = None

    @property
    def due_at(self) -> float:
        is_urgent = any(self._table.facts[name].is_urgent for name in self._table.fresh)
        return max(-math.inf if is_urgent else self._own_due_at, self._sent_at + _GAP)

    def outgoing(self, with_heartbeat: bool) -> tuple[Intent, ...]:
        """Those that go into a message that is sent now."""
        table, now = self._table, self.now
        if now < self.due_at and not with_heartbeat:
            return ()
        names = [name for name in table.fresh if with_heartbeat or table.facts[name].is_urgent]
        table.fresh = {name: None for name in table.fresh if name not in names}
        found = [self._aged(table.facts[name]) for name in names]
        if self._own is not None and (with_heartbeat or now >= self._own_due_at):
            found.append(self._renewed(self._own))
        self._sent_at = now
        return tuple(found)

    def _renewed(self, own: Intent) -> Intent:
        is_urgent = own.is_urgent or self._own_due_at < math.inf
        seen = [(other.name, other.stamp) for other in self._table if self._robot in other.asks]
        self._stamp = self._stamp.next(self._boot)
        if not own.reserved:
            self._sent.clear()
        self._sent.append(own._replace(stamp=self._stamp, is_urgent=is_urgent, has_seen=(*seen,)))
        self._renewals, self._own_sent_at = max(self._renewals - 1, 0), self.now
        self._own_due_at = self.now + _RENEWAL if self._renewals else math.inf
        return self._sent[-1]

    def _answer(self) -> None:
        """Two robots that ask each other would answer without end, but both renew soon anyway."""
        if self._own is not None:
            soonest = self._own_sent_at + _RENEWAL if self._own.asks else -math.inf
            self._own_due_at = min(self._own_due_at, soonest)

    def _aged(self, intent: Intent) -> Intent:
        return intent._replace(age=max(self.now - self._issued_at[intent.name], 0.0))


def _claim(intent: Intent) -> tuple[object, ...]:
    return intent.stance, intent.rank, intent.corners, intent.needs, bool(intent.reserved)
