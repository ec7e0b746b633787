"""The sensors' own radios, over which each must reach a base, directly or through others."""

import threading
from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask, Point
from dssel_ros.geometry.placement import SAME_SPOT, Placement, heights, positions, squared_rises
from dssel_ros.geometry.sight import Sight

_REMEMBERED_PAIRS = 50_000_000


class SensorNetwork:
    """The radio links among sensors and to their base, which each sensor must reach.

    With `sight`, a link needs each end to see the other.
    """

    def __init__(self, base: Point, link_range: float, sight: Sight | None = None) -> None:
        self.base, self.range = base, link_range
        self._sight = None if sight is None else _SightLines(sight, link_range)

    def __repr__(self) -> str:
        return f"{self.range:g} m to {self.base}{' in sight' if self._sight else ''}"

    def expect(self, sites: Sequence[Placement]) -> None:
        """Saves time, if links among these sites will be asked for a few at a time."""
        if self._sight is not None:
            self._sight.numbers(positions(sites))

    def links(self, sensors: Sequence[Placement]) -> Mask:
        """Which pairs can talk. A last row and column are the base's."""
        points = np.vstack([positions(sensors), self.base])
        near = self._in_range(points, points, _rises(sensors, sensors, with_base=True))
        if self._sight is not None:
            places = self._sight.numbers(points)
            for eye, row in zip(places.tolist(), near, strict=True):
                row[row] = self._sight.seen(eye, places[row])
            near &= near.T
        return near

    def cut_off(self, sensors: Sequence[Placement]) -> list[Placement]:
        reached = reaching_base(as_bits(self.links(sensors)), range(len(sensors) + 1))
        return [sensor for index, sensor in enumerate(sensors) if index not in reached]

    def beside(self, sites: Sequence[Placement], sensors: Sequence[Placement]) -> Mask:
        """Which of the sites have a link to the base, or to one of the sensors."""
        others = np.vstack([positions(sensors), self.base])
        near = self._in_range(positions(sites), others, _rises(sites, sensors))
        if self._sight is not None:
            rows, columns = self._sight.numbers(positions(sites)), self._sight.numbers(others)
            for lines, eyes, targets in ((near.T, columns, rows), (near, rows, columns)):
                for eye, line in zip(eyes.tolist(), lines, strict=True):
                    line[line] = self._sight.seen(eye, targets[line])
        return np.asarray(near.any(axis=1))

    def within_hops(
        self, sites: Sequence[Placement], fixed: Sequence[Placement], hops: int
    ) -> Mask:
        """False for a site that no chain of so many new sensors could link."""
        anchors = np.vstack([positions(fixed), self.base])
        return np.asarray(self._in_range(positions(sites), anchors, hops=hops).any(axis=1))

    def tree(self, sensors: Sequence[Placement]) -> list[tuple[Point, Point]]:
        """For each sensor that reaches the base, its first link on a way with the fewest hops."""
        links, points = self.links(sensors), [*((s.x, s.y) for s in sensors), self.base]
        reached, found = [len(sensors)], []
        for parent in reached:
            for child in np.flatnonzero(links[parent]).tolist():
                if child not in reached:
                    reached.append(child)
                    found.append((points[child], points[parent]))
        return found

    def _in_range(
        self, rows: Floats, columns: Floats, rises: Floats | float = 0.0, hops: int = 1
    ) -> Mask:
        dx, dy = rows[:, :1] - columns[:, 0], rows[:, 1:] - columns[:, 1]
        near: Mask = dx * dx + dy * dy + rises <= (hops * (self.range + SAME_SPOT)) ** 2
        return near


def _rises(
    rows: Sequence[Placement], columns: Sequence[Placement], with_base: bool = False
) -> Floats | float:
    """Squared. The base has no height; it is a last column, and `with_base` a last row too."""
    if all(sensor.z is None for sensor in columns):
        return 0.0
    of_rows = np.append(heights(rows), [np.nan] if with_base else [])
    return squared_rises(of_rows, np.append(heights(columns), np.nan))


class _SightLines:
    """Remembers what each place sees. One look costs about the same for one target as for all."""

    def __init__(self, sight: Sight, link_range: float) -> None:
        self._sight, self._range = sight, link_range
        self._numbers: dict[Point, int] = {}
        self._points = np.zeros((0, 2))
        self._surfaced = self._points  # for those on a wall, where they see from
        self._seen: dict[int, Mask] = {}  # by the eye's number, of the places known at that time
        self._lock = threading.Lock()  # a node plans on one thread, and reports on another

    def numbers(self, points: Floats) -> Indices:
        places = list(zip(*points.T.tolist(), strict=True))
        with self._lock:
            found = [self._numbers.setdefault(place, len(self._numbers)) for place in places]
            if len(self._numbers) > len(self._points):
                known = np.array(list(self._numbers))
                new = self._sight.surfaced(known[len(self._points) :])
                self._surfaced = np.vstack([self._surfaced, new])
                self._points = known
        return np.array(found, dtype=np.intp)

    def seen(self, eye: int, targets: Indices) -> Mask:
        seen = self._seen.get(eye, np.zeros(0, dtype=bool))
        if targets.max(initial=-1) >= len(seen):
            (x, y), further = self._points[eye], self._points[len(seen) :]
            more = np.linalg.norm(further - (x, y), axis=1) <= self._range + 2 * SAME_SPOT
            (x, y), further = self._surfaced[eye], self._surfaced[len(seen) :][: len(more)]
            more[more] = self._sight.visible((x, y), further[more])
            if len(self._seen) * len(self._points) > _REMEMBERED_PAIRS:
                self._seen = {}
            self._seen[eye] = seen = np.concatenate([seen, more])
        return np.asarray(seen[targets] | (targets == eye))


def as_bits(links: Mask) -> list[int]:
    """Each row as a number, with a bit for each column."""
    packed = np.packbits(links, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def reaching_base(links: Sequence[int], nodes: Sequence[int]) -> set[int]:
    """Those of the nodes that reach the last of them, through no others."""
    reached, left = [nodes[-1]], sum(1 << node for node in nodes[:-1])
    for node in reached:
        new, left = links[node] & left, left & ~links[node]
        while new:
            reached.append(new.bit_length() - 1)
            new ^= 1 << reached[-1]
    return set(reached)
