"""Spreads the tables of facts, all by one rule.

News is passed on at once, and only once. Every message has a digest of each table. If a neighbour's
digest goes on differing from ours, some news was lost, and the whole table is sent, again and again
at growing intervals. Intents need no such repair, since their owners renew them.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dssel_ros.protocol.facts.table import Table
from dssel_ros.protocol.link.pacing import Pacing

COMMANDS = "commands"  # the first topic, and the only one that robots on other terms share
# Seconds for which a difference may be news on its way: once loss has been seen, and before that.
# A hold must not wait. The other tables are long, and sending them for nothing is costly.
_PATIENCE = {COMMANDS: (0.03, 0.03), "cards": (0.06, 0.5)}
_USUAL_PATIENCE = 0.5, 0.5
_BACK_OFF = 1.2


@dataclass
class _Topic:
    """One table, and how the neighbours stand to it."""

    name: str
    table: Table[Any]
    digests: dict[str, int] = field(default_factory=dict)  # each neighbour's last
    interval: float = 0.0
    repair_at: float = -math.inf

    def differing(self, names: Collection[str]) -> list[str]:
        ours, found = self.table.digest, []
        for name, digest in self.digests.items():  # far quicker than a comprehension, for so few
            if digest != ours and name in names:
                found.append(name)
        return found


class Gossip:
    """Decides which facts go into a robot's next message."""

    def __init__(self, tables: Mapping[str, Table[Any]], pacing: Pacing) -> None:
        """`tables` are named as the fields of a message are."""
        self.in_contact: set[str] = set()
        self._topics = [_Topic(name, table) for name, table in tables.items()]
        self._pacing = pacing

    @property
    def digests(self) -> tuple[int, ...]:
        return tuple([topic.table.digest for topic in self._topics])

    def heard(self, name: str, digests: Sequence[int], now: float) -> None:
        """For a robot on other terms, give only the first digest."""
        self.in_contact.add(name)
        for topic in self._topics[len(digests) :]:
            topic.digests.pop(name, None)
        for topic, digest in zip(self._topics, digests, strict=False):
            if digest not in (topic.digests.get(name), topic.table.digest):
                running = topic.repair_at if now < topic.repair_at else math.inf
                self._wait_afresh(topic, now)
                topic.repair_at = min(topic.repair_at, running)
            topic.digests[name] = digest

    def agrees_with(self, name: str) -> bool:
        return all(topic.digests.get(name) == topic.table.digest for topic in self._topics)

    @property
    def due_at(self) -> float:
        due = math.inf
        for topic in self._topics:
            if topic.table.fresh:
                return -math.inf
            if topic.repair_at < due and topic.differing(self.in_contact):
                due = topic.repair_at
        return due

    def outgoing(self, now: float, unheard: Collection[str]) -> tuple[dict[str, Any], list[str]]:
        """The facts to send by topic, and the neighbours that should answer them.

        `unheard` are neighbours that may hear a hold, although we cannot hear that they lack it.
        """
        news, asks = {}, []
        for topic in self._topics:
            if topic.table.fresh:
                news[topic.name] = topic.table.take_fresh()
                self._wait_afresh(topic, now)
            elif now >= topic.repair_at and (behind := topic.differing(self.in_contact)):
                news[topic.name] = tuple(topic.table)
                asks += behind
                topic.interval = min(_BACK_OFF * topic.interval, self._pacing.heartbeat)
                self._wait(topic, now)
            elif topic.name == COMMANDS and any(
                topic.digests.get(name) != topic.table.digest for name in unheard
            ):
                news[topic.name] = tuple(topic.table)
        return news, asks

    def _wait_afresh(self, topic: _Topic, now: float) -> None:
        under_loss, otherwise = _PATIENCE.get(topic.name, _USUAL_PATIENCE)
        patience = under_loss if self._pacing.is_lossy(now) else otherwise
        topic.interval = min(patience, self._pacing.longest_wait)
        self._wait(topic, now)

    def _wait(self, topic: _Topic, now: float) -> None:
        topic.repair_at = now + max(topic.interval, self._pacing.round_trips.expected(now))
