"""The teammates as a robot must reckon with them, which is not always as they declare."""

import math

from dssel_ros.arrays import Point
from dssel_ros.mission.traffic import margins
from dssel_ros.protocol.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link

_MOVED = 0.5  # metres


class Teammates:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._were_apart: set[str] = set()
        self._stuck_at: dict[str, Point] = {}

    def solid(self, me: Intent) -> list[Intent]:
        """Those that it must not touch. One that was given the same start is not yet among them."""
        ledger, intents = self._link.ledger, self._link.intents
        for other in intents.current:
            if math.dist(me.position, other.position) >= margins.distance(me, other, 0.0):
                self._were_apart.add(other.name)
        found = [self._as_seen(other) for other in intents.current]
        found += [
            other._replace(stance=Stance.PARKED, needs=())
            for other in intents.last_known
            if self.is_stuck(other) or ledger.release_of(other.name)
        ]
        return [other for other in found if other.name in self._were_apart]

    def leaving_first(self, me: Intent) -> Intent | None:
        """A teammate on the same start that has the right to leave it first."""
        together = (o for o in self._link.intents.current if o.name not in self._were_apart)
        return next((o for o in together if o.has_route and o.rank < me.rank), None)

    def all_known(self) -> list[Intent]:
        return [*self._link.intents.current, *self._link.intents.last_known]

    def stops_of(self, name: str) -> list[Point]:
        ledger = self._link.ledger
        if (record := ledger.records.get(name)) is None or ledger.release_of(name):
            return []
        return [(s.x, s.y) for s in record.pending if s.located and s not in record.reached]

    def take_as_parked(self, other: Intent) -> None:
        """Whatever it says, until it has moved."""
        self._stuck_at[other.name] = other.position

    def _as_seen(self, other: Intent) -> Intent:
        if other.stance is not Stance.DRIVING and self.is_stuck(other):
            return other._replace(stance=Stance.PARKED)
        return other

    def is_stuck(self, other: Intent) -> bool:
        place = self._stuck_at.get(other.name)
        if place is not None and math.dist(place, other.position) > _MOVED:
            del self._stuck_at[other.name]
        return other.name in self._stuck_at


def have_moved(before: list[Intent], now: list[Intent]) -> bool:
    """Whether any of those robots is known to be elsewhere."""
    places = {other.name: other.position for other in now}
    return any(
        old.name in places and math.dist(old.position, places[old.name]) > _MOVED for old in before
    )


def would_move(before: list[Intent], now: list[Intent]) -> bool:
    """Whether any of them would make room now, or has fallen silent and may be gone."""
    # A parked robot is busy while the team plans.
    standing = {other.name for other in now if other.stance > Stance.FREE}
    return any(old.name not in standing for old in before)
