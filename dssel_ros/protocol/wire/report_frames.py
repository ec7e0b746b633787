"""The payload of refinement's rounds: reports, passed on as their authors wrote them."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from dssel_ros import limits
from dssel_ros.algorithm.limits.travel import TravelLimit
from dssel_ros.algorithm.refine.reports import (
    Bid,
    Offer,
    Opening,
    Report,
    RobotAndSite,
    Ruling,
    Term,
    TravelTimes,
)
from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.card import Card, Role
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import read_site, site_fields
from dssel_ros.protocol.wire.frames import Roster


def write_relay(reports: Mapping[int, bytes]) -> bytes:
    return checks.pack(_flat(reports.items()))


@lru_cache(maxsize=64)
def read_relay(roster: Roster, frame: bytes) -> Mapping[int, tuple[bytes, Report]]:
    """The reports in a frame by author, with their bytes to pass on."""
    reports = {}
    for author, data in _pairs(checks.unpack(frame), "frame"):
        checks.whole(author, "author", len(roster.cards) - 1)
        reports[author] = data, read_report(roster, author, checks.blob(data, "report"))
    return reports


def write_report(report: Report) -> bytes:
    """Pairs of a field's number and its value, for the fields that hold anything."""
    fields: dict[str, Any] = report._asdict()
    fields["sites"] = tuple(map(site_fields, report.sites))
    if opening := report.opening:
        placed = [site_fields(site) for site in opening.placed]
        limit = opening.travel_limit
        stated = limit and (*limit[:-1], [site_fields(site) for site in limit.visited])
        fields["opening"] = [
            *(opening._asdict() | {"placed": placed, "travel_limit": stated}).values()
        ]
    if offer := report.offer:
        fields["offer"] = checks.short(offer.gain), _flat(offer.remove), _flat(offer.add)
    if (travel_times := report.travel_times) and travel_times.substitutes == travel_times.sites:
        fields["travel_times"] = [*(travel_times._asdict() | {"substitutes": None}).values()]
    filled = ((n, value) for n, value in enumerate(fields.values()) if value not in (None, ()))
    return checks.pack(_flat(filled))


@lru_cache(maxsize=512)
def read_report(roster: Roster, author: int, data: bytes) -> Report:
    card = roster.cards[author]
    if card.role is not Role.PLANNER:
        raise PeerError(f"{card.name} only relays, and has no reports")
    readers: dict[str, Callable[[Any], Any]] = {
        "sites": lambda items: _sites(card, items),
        "substitutes": _numbers,
        "opening": lambda fields: _opening(card, fields),
        "ruling": _ruling,
        "offer": _offer,
        "term": lambda fields: _term(fields, author == roster.referee),
        "travel_times": _travel_times,
        "route_time": lambda value: abs(checks.number(value, "route time")),
        "bid": _bid,
    }
    found = {}
    for number, value in _pairs(checks.unpack(data), "report"):
        name = Report._fields[checks.whole(number, "report field", len(Report._fields) - 1)]
        found[name] = readers[name](value)
    return Report(**found)


def _flat(pairs: Iterable[tuple[Any, Any]]) -> list[Any]:
    return [part for pair in pairs for part in pair]


def _pairs(items: Any, what: str) -> list[tuple[Any, Any]]:
    if len(checks.array(items, what)) % 2:
        raise PeerError(f"malformed {what}")
    return list(zip(items[::2], items[1::2], strict=True))


def _numbers(items: Any) -> tuple[int, ...]:
    return tuple([checks.whole(item, "number") for item in checks.array(items, "numbers")])


def _sites(card: Card, items: Any) -> tuple[Placement, ...]:
    described = checks.array(items, "sites")
    return tuple([read_site(fields, card.name, card.range, card.fov) for fields in described])


def _opening(card: Card, fields: Any) -> Opening:
    digest, picks, held, preferred, placed, limit = checks.array(fields, "opening", 6)
    opening = Opening(
        checks.whole(digest, "list digest", 2**64 - 1),
        _numbers(picks),
        _numbers(held),
        _numbers(preferred),
        _sites(card, placed),
        None if limit is None else _travel_limit(card, limit),
    )
    if max(len(opening.picks), len(opening.held)) + len(opening.placed) > card.budget:
        raise PeerError(f"{card.name} is over its budget")
    return opening


def _travel_limit(card: Card, fields: Any) -> TravelLimit:
    metres, origin, end, floor, visited = checks.array(fields, "travel limit", 5)
    return TravelLimit(
        abs(checks.number(metres, "travel limit", limits.MAGNITUDE)),
        _point(origin),
        _point(end),
        checks.whole(floor, "floor"),
        _sites(card, visited),
    )


def _point(fields: Any) -> Point | None:
    if fields is None:
        return None
    x, y = (checks.number(v, "point", limits.MAGNITUDE) for v in checks.array(fields, "point", 2))
    return x, y


def _bid(fields: Any) -> Bid:
    gain, site = checks.array(fields, "bid", 2)
    return Bid(checks.number(gain, "gain"), checks.whole(site, "site"))


def _ruling(fields: Any) -> Ruling:
    accepted, utility = checks.array(fields, "ruling", 2)
    return Ruling(_numbers(accepted), checks.number(utility, "utility"))


def _offer(fields: Any) -> Offer:
    def robots_and_sites(items: Any) -> tuple[RobotAndSite, ...]:
        return tuple(_pairs(_numbers(items), "offer"))

    gain, remove, add = checks.array(fields, "offer", 3)
    return Offer(checks.number(gain, "gain"), robots_and_sites(remove), robots_and_sites(add))


def _term(fields: Any, is_referees: bool) -> Term:
    value, basis = checks.array(fields, "term", 2)
    term = Term(checks.number(value, "term"), checks.whole(basis, "basis"))
    # The referee's holds a plan's utility too, which a black box may make negative.
    if term.value < 0 and not is_referees:
        raise PeerError("a term of the bound is negative")
    return term


def _travel_times(fields: Any) -> TravelTimes:
    speed, idle, sites, substitutes, leads, legs, tails = checks.array(fields, "travel_times", 7)
    travel_times = TravelTimes(
        checks.number(speed, "speed"),
        checks.whole(idle, "way"),
        _numbers(sites),
        _numbers(sites if substitutes is None else substitutes),
        _numbers(leads),
        None
        if legs is None
        else tuple([_numbers(row) for row in checks.array(legs, "travel_times")]),
        _numbers(tails),
    )
    counts = {
        len(travel_times.sites),
        len(travel_times.substitutes),
        len(travel_times.leads),
        len(travel_times.legs or travel_times.sites),
        len(travel_times.tails or travel_times.sites),
    }
    if travel_times.speed < 1e-12 or len(counts) > 1:
        raise PeerError("impossible ways")
    return travel_times
