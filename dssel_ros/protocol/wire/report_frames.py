"""The payload of refinement's rounds: reports, passed on as their authors wrote them."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, get_type_hints

from dssel_ros.algorithm.refine.reports import Opening, Report, TravelTimes
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.card import Card, Role
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import codec_of
from dssel_ros.protocol.wire.frames import Roster

_CODECS = [codec_of(hint) for hint in get_type_hints(Report, include_extras=True).values()]
_EMPTY = Report()


def write_relay(reports: Mapping[int, bytes]) -> bytes:
    return _packed_pairs(reports.items())


@lru_cache(maxsize=64)
def read_relay(roster: Roster, frame: bytes) -> Mapping[int, tuple[bytes, Report]]:
    """The reports in a frame by author, with their bytes to pass on."""
    return {
        author: (data, read_report(roster, author, checks.exactly(bytes, data, "report")))
        for author, data in _numbered(frame, len(roster.cards), "author")
    }


def write_report(report: Report) -> bytes:
    """Pairs of a field's number and its value, for the fields that hold anything."""
    if (times := report.travel_times) and times.substitutes == times.sites:
        report = report._replace(travel_times=times._replace(substitutes=()))
    filled = ((n, value) for n, value in enumerate(report) if value != _EMPTY[n])
    return _packed_pairs((n, _CODECS[n].write(value)) for n, value in filled)


@lru_cache(maxsize=512)
def read_report(roster: Roster, author: int, data: bytes) -> Report:
    card = roster.cards[author]
    if card.role is not Role.PLANNER:
        raise PeerError(f"{card.name} only relays, and has no reports")
    fields = _numbered(data, len(_CODECS), "report field")
    report = Report(**{Report._fields[n]: _CODECS[n].read(value) for n, value in fields})
    # The referee's term holds a plan's utility too, which a black box may make negative.
    if report.term and report.term.value < 0 and author != roster.referee:
        raise PeerError("a term of the bound is negative")
    if (report.route_time or 0) < 0:
        raise PeerError("a route's time is negative")
    return report._replace(
        sites=_owned(card, report.sites),
        opening=report.opening and _checked_opening(card, report.opening),
        travel_times=report.travel_times and _checked_times(report.travel_times),
    )


def _packed_pairs(pairs: Iterable[tuple[int, Any]]) -> bytes:
    return checks.pack([part for pair in pairs for part in pair])


def _numbered(data: bytes, count: int, what: str) -> list[tuple[int, Any]]:
    items = checks.array(checks.unpack(data), "frame")
    if len(items) % 2:
        raise PeerError("malformed frame")
    numbers = [checks.whole(number, what, count - 1) for number in items[::2]]
    return list(zip(numbers, items[1::2], strict=True))


def _owned(card: Card, sites: Iterable[Placement]) -> tuple[Placement, ...]:
    return tuple([s._replace(robot=card.name, range=card.range, fov=card.fov) for s in sites])


def _checked_opening(card: Card, opening: Opening) -> Opening:
    if max(len(opening.picks), len(opening.held)) + len(opening.placed) > card.budget:
        raise PeerError(f"{card.name} is over its budget")
    if (limit := opening.travel_limit) and limit.metres < 0:
        raise PeerError("a travel limit is negative")
    limit = limit and limit._replace(visited=_owned(card, limit.visited))
    return opening._replace(placed=_owned(card, opening.placed), travel_limit=limit)


def _checked_times(times: TravelTimes) -> TravelTimes:
    given = (rows for rows in (times.substitutes, times.legs, times.tails) if rows)
    if times.speed < 1e-12 or {len(times.leads), *map(len, given)} != {len(times.sites)}:
        raise PeerError("impossible ways")
    return times._replace(substitutes=times.substitutes or times.sites)
