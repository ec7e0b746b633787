"""The teammates as a robot must reckon with them, which is not always as they declare."""

import math
from collections.abc import Sequence

from dssel_ros.arrays import Point
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.fixed import is_fixed
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link

_ROUNDING = 0.005  # metres
_ANY_RADIO = 3.0  # metres; distance does not explain a silence that begins within this
_FRESH = 1.0  # seconds


class Teammates:
    """Sorts the teammates' intents, once for each tick."""

    def __init__(self, link: Link) -> None:
        self.solid: list[Intent] = []  # those that it must not touch, and the sensors nearby
        self.on_same_start: list[Intent] = []  # those that overlap it, and always have
        self.silent: list[Intent] = []  # those that may be long gone: avoided, if that is easy
        self.linked: list[Intent] = []  # those that can answer, overlapping or not
        self.unplaced: list[str] = []  # those that are linked, and have yet to say where they are
        self._link = link
        self._were_apart: set[str] = set()
        self._is_there: dict[str, bool] = {}  # where it was last heard, should it be silent

    def look(self, me: Intent) -> None:
        link, part = self._link, self._link.view.links
        known = {intent.name: intent for intent in link.intents.of_teammates}
        # One that has restarted and has no pose yet is sent no goal, and cannot answer either.
        # An intent may overtake the card that announces it.
        boots = {name: intent.stamp.boot for name, intent in known.items()}
        names = [
            card.name
            for card in link.view.cards
            if card.name != me.name and (card.has_body or boots.get(card.name) == card.stamp.boot)
        ]
        self.linked = [known[name] for name in names if name in known]
        self.unplaced = [name for name in names if name not in known]
        wrecks = {wreck.name: wreck for wreck in link.wrecks()}
        self._were_apart.update(wrecks)
        self.solid, self.on_same_start, self.silent = [], [], []
        for name, other in (known | wrecks).items():
            apart = math.dist(me.position, other.position)
            if other.age <= _FRESH:
                self._is_there[name] = apart + _FRESH * (me.speed + other.speed) <= _ANY_RADIO
            if name not in part and other.age >= link.timeout:
                other = other.stranded(link.pacing.heartbeat)._replace(age=other.age)
                if not self._is_there.get(name):
                    self.silent.append(other._replace(stance=Stance.FREE))
                    continue
            elif name not in part and other.stance is not Stance.DRIVING:
                other = other._replace(stance=Stance.PARKED)  # it cannot hear that it should move
            # One that asks for room remembers a time when they were apart, which a restart forgets.
            if apart >= margins.distance(me, other, -_ROUNDING) or me.name in other.needs:
                self._were_apart.add(name)
            (self.solid if name in self._were_apart else self.on_same_start).append(other)

    def add_sensors(self, sensors: Sequence[Intent]) -> None:
        self.solid = [*(other for other in self.solid if not is_fixed(other.name)), *sensors]

    def take_as_there(self, silent: Intent) -> None:
        """Until it is heard again."""
        self._is_there[silent.name] = True

    def stops_of(self, other: Intent) -> list[Point]:
        """The places to which that teammate has yet to drive."""
        ledger = self._link.ledger
        if other.dock is not None:
            return [other.dock]
        if (record := ledger.records.get(other.name)) is None or other.name in ledger.failed:
            return []
        return [(s.x, s.y) for s in record.pending if s.located and s not in record.reached]
