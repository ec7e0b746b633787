"""The payload of Algorithm 1's rounds: the entries of an information set that grew."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import Any

from dssel_ros.algorithm.continuous_greedy import InformationSet
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.card import Card, Role
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import read_site, site_fields


class Roster:
    """A plan's members in name order. Frames refer to them by index."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.cards = cards
        self.index = {card.name: i for i, card in enumerate(cards)}
        self.referee = next((i for i, card in enumerate(cards) if card.role is Role.PLANNER), None)

    def site_fields(self, site: Placement) -> tuple[Any, ...]:
        return self.index[site.robot], *site_fields(site)

    def placement(self, fields: Any) -> Placement:
        if not checks.array(fields, "site"):
            raise PeerError("malformed site")
        owner = self.cards[checks.whole(fields[0], "owner", len(self.cards) - 1)]
        if owner.role is not Role.PLANNER:
            raise PeerError(f"{owner.name} only relays, and has no sites")
        return read_site(fields[1:], owner.name, owner.range, owner.fov)


@lru_cache(maxsize=4)
def roster_of(cards: tuple[Card, ...]) -> Roster:
    """Agents in one process share a roster, and with it the reports already decoded."""
    return Roster(cards)


class EntryWriter:
    """Describes each placement once; later frames refer to it by its place in that order."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._ids: dict[Placement, int] = {}

    def write(self, news: Mapping[Placement, int]) -> bytes:
        described, counts = [], []
        for placement, count in news.items():
            if placement not in self._ids:
                self._ids[placement] = len(self._ids)
                described.append(self._roster.site_fields(placement))
            counts += [self._ids[placement], count]
        return checks.pack((described, counts))


class Mirror:
    """A neighbour's information set as its frames tell it, to reject any that is impossible."""

    def __init__(self, roster: Roster, rounds: int) -> None:
        self._roster, self._rounds = roster, rounds
        self._placements: list[Placement] = []
        self._counts: list[int] = []
        self._room = {card.name: card.budget * rounds for card in roster.cards}

    def after(self, frame: bytes) -> tuple["Mirror", InformationSet]:
        """The next mirror, and the entries that grew. This one stays as it is."""
        following = copy(self)
        following._placements, following._counts = list(self._placements), list(self._counts)
        following._room = dict(self._room)
        return following, following._read(frame)

    def _read(self, frame: bytes) -> InformationSet:
        described, numbers = checks.array(checks.unpack(frame), "frame", 2)
        placements, counts, room = self._placements, self._counts, self._room
        for fields in checks.array(described, "sites"):
            placements.append(self._roster.placement(fields))
            counts.append(0)
        if len(checks.array(numbers, "entries")) % 2 or set(map(type, numbers)) - {int}:
            raise PeerError("malformed entries")
        news = {}
        for index, count in zip(numbers[::2], numbers[1::2], strict=True):
            if not 0 <= index < len(placements):
                raise PeerError("an entry names no site")
            if not counts[index] < count <= self._rounds:
                raise PeerError(f"count {count} is above T = {self._rounds}, or did not grow")
            placement = placements[index]
            room[placement.robot] -= count - counts[index]
            if room[placement.robot] < 0:
                raise PeerError(f"{placement.robot} is over its budget")
            counts[index] = news[placement] = count
        if described and 0 in counts[-len(described) :]:
            raise PeerError("a site has no entry")
        return news


# Neighbours that share a process hear the same frames, and so share the mirrors too.
empty_mirror = lru_cache(maxsize=4)(Mirror)
read_entries = lru_cache(maxsize=64)(Mirror.after)
