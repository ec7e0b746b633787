"""The payload of a round: information-set entries at first, then refinement reports."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import Any

from dssel_ros.agent import checks
from dssel_ros.agent.records import read_site, site_fields
from dssel_ros.agent.wire import Card, Role
from dssel_ros.algorithm.continuous_greedy import InformationSet
from dssel_ros.algorithm.offers import StandIn
from dssel_ros.algorithm.plan import Claim, Hold, Move, placements
from dssel_ros.algorithm.refinement import Report
from dssel_ros.errors import PeerError
from dssel_ros.world.placement import Placement


class Roster:
    """A plan's members in name order. Frames refer to them by index."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.cards = cards
        self.index = {card.name: i for i, card in enumerate(cards)}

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


class EntryReader:
    """Mirrors one neighbour's information set, to reject frames that make it impossible."""

    def __init__(self, roster: Roster, rounds: int) -> None:
        self._roster, self._rounds = roster, rounds
        self._placements: list[Placement] = []
        self._counts: list[int] = []
        self._room = {card.name: card.budget * rounds for card in roster.cards}

    def copy(self) -> "EntryReader":
        twin = copy(self)
        twin._placements, twin._counts = list(self._placements), list(self._counts)
        twin._room = dict(self._room)
        return twin

    def read(self, frame: bytes) -> InformationSet:
        """Leaves the reader unusable if it raises, so read on a copy."""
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


def write_relay(reports: Mapping[int, bytes]) -> bytes:
    return checks.pack(list(reports.items()))


def read_relay(roster: Roster, frame: bytes) -> dict[int, tuple[bytes, Report]]:
    """The reports in a frame by author, with their bytes to pass on."""
    reports = {}
    for item in checks.array(checks.unpack(frame), "frame"):
        author, data = checks.array(item, "report", 2)
        checks.whole(author, "author", len(roster.cards) - 1)
        reports[author] = data, read_report(roster, author, checks.blob(data, "report"))
    return reports


def write_report(roster: Roster, report: Report) -> bytes:
    def claims(items: Sequence[Claim]) -> list[tuple[Any, ...]]:
        return [(roster.site_fields(c.placement), c.travel, int(c.hold)) for c in items]

    return checks.pack(
        (
            claims(report.picks),
            claims(report.held),
            report.verdict,
            checks.short(report.utility),
            [(move.gain, move.remove, claims(move.add)) for move in report.offers],
            [_stand_in_fields(roster, stand_in) for stand_in in report.stand_ins],
            checks.short(report.marginal),
            checks.short(report.priced),
            report.prices_digest,
        )
    )


@lru_cache(maxsize=512)
def read_report(roster: Roster, author: int, data: bytes) -> Report:
    picks, held, verdict, utility, offers, stand_ins, marginal, priced, digest = checks.array(
        checks.unpack(data), "report", 9
    )
    report = Report(
        _claims(roster, picks),
        _claims(roster, held),
        _indices(verdict, "verdict", 2**32),
        checks.number(utility, "utility"),
        tuple([_move(roster, move) for move in checks.array(offers, "offers")]),
        tuple([_stand_in(roster, item) for item in checks.array(stand_ins, "stand-ins")]),
        checks.number(marginal, "bound"),
        checks.number(priced, "bound"),
        checks.whole(digest, "prices digest"),
    )
    card = roster.cards[author]
    own = *placements(report.picks + report.held), *(s.site for s in report.stand_ins if s.site)
    if any(site.robot != card.name for site in own):
        raise PeerError(f"{card.name} reports another robot's site as its own")
    holds = Counter(claim.hold for claim in report.held)
    if max(len(report.picks) + holds[Hold.PLACED], len(report.held)) > card.budget:
        raise PeerError(f"{card.name} is over its budget")
    if report.marginal < 0 or report.priced < 0 or list(verdict) != sorted(set(verdict)):
        raise PeerError("impossible report")
    return report


def _claims(roster: Roster, items: Any) -> tuple[Claim, ...]:
    return tuple([_claim(roster, item) for item in checks.array(items, "claims")])


def _claim(roster: Roster, fields: Any) -> Claim:
    site, travel, hold = checks.array(fields, "claim", 3)
    return Claim(
        roster.placement(site),
        checks.whole(travel, "travel", 2**63),
        Hold(checks.whole(hold, "hold", Hold.PLACED)),
    )


def _indices(items: Any, what: str, most: int) -> tuple[int, ...]:
    return tuple([checks.whole(item, what, most) for item in checks.array(items, what)])


def _move(roster: Roster, fields: Any) -> Move:
    gain, remove, add = checks.array(fields, "offer", 3)
    return Move(checks.number(gain, "gain"), _indices(remove, "index", 2**32), _claims(roster, add))


def _stand_in_fields(roster: Roster, stand_in: StandIn) -> tuple[Any, ...]:
    at, travel, hold, gain, site = stand_in
    return at, travel, int(hold), checks.short(gain), site and roster.site_fields(site)


def _stand_in(roster: Roster, fields: Any) -> StandIn:
    at, travel, hold, gain, site = checks.array(fields, "stand-in", 5)
    return StandIn(
        checks.whole(at, "index"),
        checks.whole(travel, "travel", 2**63),
        Hold(checks.whole(hold, "hold", Hold.EN_ROUTE)),
        checks.number(gain, "gain"),
        None if site is None else roster.placement(site),
    )
