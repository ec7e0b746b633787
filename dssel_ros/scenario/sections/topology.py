"""`topology` and `radio_range`: who talks to whom."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

from dssel_ros.algorithm.graph import hop_counts
from dssel_ros.errors import suggestion
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import some

_CHORDS_FROM = 8


def read_graph(document: Document, data: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    robots = data["robots"]
    links: dict[str, set[str]] = {name: set() for name in robots}
    for a, b in (*_from_topology(document, data), *_from_lists(document, robots)):
        links[a].add(b)
        links[b].add(a)
    first = next(iter(robots))
    reached = hop_counts(links, first)
    if cut_off := [name for name in robots if name not in reached]:
        cause = f"no chain of neighbours joins {first} to {some(cut_off)}"
        if "topology" in data and any("neighbors" in entry for entry in robots.values()):
            cause += "; a robot's `neighbors` take the place of its links in `topology`"
        place = ("topology",) if "topology" in data else ("robots", cut_off[0])
        raise document.error(place, f"the graph is disconnected: {cause}")
    return {name: tuple(sorted(linked)) for name, linked in links.items()}


def roaming_robots(data: Mapping[str, Any]) -> frozenset[str]:
    """The robots that may link to any of the others, when their usual links do not join them."""
    if data.get("topology") != "auto":
        return frozenset()
    return frozenset(name for name, entry in data["robots"].items() if "neighbors" not in entry)


def radio_range(data: Mapping[str, Any]) -> float | None:
    topology = data.get("topology")
    linking = topology["radio_range"] if isinstance(topology, dict) else None
    distance: float | None = data.get("radio_range", linking)
    return distance


def _ring_with_chords(names: Sequence[str]) -> list[tuple[str, str]]:
    """At most four links each, and a diameter near the square root of the team's size."""
    count = len(names)
    steps = [1, round(math.sqrt(count))] if count >= _CHORDS_FROM else [1]
    pairs = [(names[i], names[(i + step) % count]) for step in steps for i in range(count)]
    return [(a, b) for a, b in pairs if a != b]


def _from_topology(document: Document, data: Mapping[str, Any]) -> list[tuple[str, str]]:
    robots = data["robots"]
    names, listing = list(robots), {name for name in robots if "neighbors" in robots[name]}
    if listing and "topology" not in data:
        return []
    topology = data.get("topology", "ring")
    if isinstance(topology, dict):
        for name in names:
            if "start" not in robots[name]:
                raise document.error(("robots", name), "radio_range needs every robot's `start`")
        pairs = [
            (a, b)
            for a, b in combinations(names, 2)
            if math.dist(robots[a]["start"][:2], robots[b]["start"][:2]) <= topology["radio_range"]
        ]
    elif isinstance(topology, list):
        pairs = _from_pairs(document, topology, names)
    elif topology == "complete":
        pairs = list(combinations(names, 2))
    elif topology == "auto":
        pairs = _ring_with_chords(names)
    elif topology == "star":
        pairs = [(names[0], name) for name in names[1:]]
    else:
        pairs = list(pairwise(names))
        if topology == "ring" and len(names) > 2:
            pairs.append((names[-1], names[0]))
    return [pair for pair in pairs if listing.isdisjoint(pair)]


def _from_pairs(
    document: Document, items: Sequence[Any], names: Sequence[str]
) -> list[tuple[str, str]]:
    # No robot's name starts with a digit, so a number cannot be mistaken for one.
    known = {key: name for index, name in enumerate(names) for key in (name, str(index))}
    if len(items) == len(names) > 2 and _is_matrix(items):
        raise document.error(
            ("topology",), "this is an adjacency matrix; give its pairs, as numpy.argwhere does"
        )
    pairs = []
    for index, item in enumerate(items):
        place = ("topology", index)
        if not isinstance(item, list) or not (len(item) == 2 or _is_weighted(item)):
            raise document.error(
                place, f"expected a pair of robots such as [a, b], found {str(item)[:60]}"
            )
        # A graph's nodes come as loops, which have no place in what the user wrote.
        ends = [place[:1]] * 2 if item[0] == item[1] else [(*place, 0), (*place, 1)]
        a, b = (_robot(document, ends[end], item[end], known) for end in (0, 1))
        if a != b:  # Every robot knows its own news, so a loop adds nothing.
            pairs.append((a, b))
    if any(map(_is_weighted, items)):
        document.warn(("topology",), "all links are alike, so what follows a pair is not used")
    return pairs


def _is_matrix(items: Sequence[Any]) -> bool:
    """For three robots, a matrix has the shape of a list of weighted pairs."""
    if not all(isinstance(item, list) and len(item) == len(items) for item in items):
        return False
    rows = [tuple(map(str, item)) for item in items]
    if set().union(*rows) <= {"0", "1", "0.0", "1.0", "False", "True"}:
        return True
    has_no_loops = all(row[index] in ("0", "0.0") for index, row in enumerate(rows))
    return has_no_loops and rows == list(zip(*rows, strict=True))


def _is_weighted(item: Sequence[Any]) -> bool:
    """Whether a pair is followed by a number or by attributes, as in a list of a graph's edges."""
    return len(item) == 3 and (isinstance(item[2], dict | None) or numbers.is_plain(str(item[2])))


def _robot(document: Document, place: Place, end: Any, known: Mapping[str, str]) -> str:
    # An array with a column of weights holds its whole numbers as floats.
    text = str(int(end) if isinstance(end, float) and end.is_integer() else end)
    if text in known:
        return known[text]
    names = list(dict.fromkeys(known.values()))
    if re.fullmatch(r"-?\d+", text):
        cause = f"there is no robot {text[:60]}; they are numbered from 0 to {len(names) - 1}"
    elif isinstance(end, str):
        hint = suggestion(text, names) or f"; the robots are {some(names)}"
        cause = f"unknown robot {text[:60]!r}{hint}"
    else:
        cause = f"expected a robot's name or its number from 0, found {text[:60]}"
    raise document.error(place, cause)


def _from_lists(document: Document, robots: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, entry in robots.items():
        for index, other in enumerate(entry.get("neighbors", ())):
            place = ("robots", name, "neighbors", index)
            if other not in robots:
                raise document.error(place, f"unknown robot {other!r}{suggestion(other, robots)}")
            if other == name:
                raise document.error(place, "a robot cannot be its own neighbour")
            yield name, other
