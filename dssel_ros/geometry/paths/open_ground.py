"""Shortest paths round obstacles where there is no map, on their visibility graph."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from shapely import geometry
from shapely.ops import unary_union

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.paths.barriers import GRAZE, Barriers
from dssel_ros.geometry.travel import Disc, lattice_around
from dssel_ros.geometry.zones import parts_of

_DISC_SIDES = 3  # for each quarter
_PAIRS_AT_ONCE = 500_000


class OpenGround:
    """The `TravelModel` for ground with no map, whose paths bend round zones and robots."""

    def __init__(self, barriers: Barriers | None, discs: Sequence[Disc] = ()) -> None:
        """The barriers last, and remember their lines of sight. Discs are robots, and move."""
        self._barriers, self._discs = barriers, discs
        self._to_corners = lru_cache(256)(self._search)

    @property
    def signature(self) -> str:
        return f"open ground {self._barriers and self._barriers.signature} {self._discs}"

    @property
    def rough(self) -> "OpenGround":
        return self

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        if origin is None:
            return np.zeros(len(targets))
        outside = self._way_out(origin)
        return math.dist(origin, outside) + self._last_steps(outside, targets)[0]

    def route(self, origin: Point, target: Point) -> Floats | None:
        outside = self._way_out(origin)
        lengths, last = self._last_steps(outside, np.array([target]))
        if not np.isfinite(lengths[0]):
            return None
        nodes = [int(last[0])]
        while nodes[-1] >= 0:
            nodes.append(self._to_corners(outside)[1][nodes[-1]])
        lead = [origin] if outside == origin else [origin, outside]
        return np.vstack([*lead, self._corners[nodes[-2::-1]], target])

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        return np.ones(len(points), dtype=bool)

    def around(self, origin: Point, limit: float) -> tuple[Floats, Floats]:
        return lattice_around(self, origin, limit)

    def without(self, discs: Sequence[Disc]) -> "OpenGround":
        return OpenGround(self._barriers, [*self._discs, *discs]) if discs else self

    def _way_out(self, origin: Point) -> Point:
        return self._barriers.way_out(origin) if self._barriers else origin

    def _last_steps(self, origin: Point, targets: Floats) -> tuple[Floats, Any]:
        """The travel to each target, and the corner before it; -1 for the origin itself."""
        start = np.array([origin], dtype=float)
        lengths, last = self._past_discs(start, targets)[0], np.full(len(targets), -1)
        if self._barriers is not None:
            lengths[~self._barriers.are_clear(start[0], targets)] = np.inf
        if (hidden := np.isinf(lengths)).any() and len(self._corners):
            totals = self._to_corners(origin)[0][:, None] + self._from_corners(targets[hidden])
            lengths[hidden], last[hidden] = totals.min(axis=0), totals.argmin(axis=0)
        return lengths, last

    def _search(self, origin: Point) -> tuple[Floats, Any]:
        """Dijkstra's algorithm, on a graph that is small and dense."""
        start = np.array([origin], dtype=float)
        lengths = self._past_discs(start, self._corners)[0]
        lengths[~self._past_barriers(start)[:, 0]] = np.inf
        previous, is_open = np.full(len(lengths), -1), np.ones(len(lengths), dtype=bool)
        for _ in range(len(lengths)):
            node = np.flatnonzero(is_open)[lengths[is_open].argmin()]
            is_open[node] = False
            through = lengths[node] + self._between_corners[node]
            previous[through < lengths] = node
            lengths = np.minimum(lengths, through)
        return lengths, previous

    def _from_corners(self, points: Floats) -> Floats:
        """The distance from each corner to each point, or infinity if anything is between."""
        return np.where(
            self._past_barriers(points), self._past_discs(self._corners, points), np.inf
        )

    def _past_barriers(self, points: Floats) -> Mask:
        """Whether no barrier is between each corner (rows) and each point."""
        if (barriers := self._barriers) is None:
            return np.ones((len(self._corners), len(points)), dtype=bool)
        of_discs = self._corners[len(barriers.corners) :]
        rows = (barriers.are_clear(corner, points) for corner in of_discs)
        return np.vstack([barriers.corners_seen(points).T, *rows])

    def _past_discs(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from each start to each end, or infinity if a disc's edge is between."""
        first, second = self._edges
        lengths = np.linalg.norm(ends - starts[:, None], axis=2)
        if not len(first):
            return np.asarray(lengths)
        step = _PAIRS_AT_ONCE // len(first) + 1
        for row, start in zip(lengths, starts, strict=True):
            start_side = _side(first, second, start)
            for part in (slice(at, at + step) for at in range(0, len(ends), step)):
                end = ends[part, None]
                crosses = (start_side != _side(first, second, end)) & (
                    _side(start, end, first) != _side(start, end, second)
                )
                row[part][crosses.any(axis=1)] = np.inf
        return np.asarray(lengths)

    @cached_property
    def _between_corners(self) -> Floats:
        lengths = self._past_discs(self._corners, self._corners)
        if self._barriers is not None:
            count = len(self._barriers.corners)
            clear = np.ones(lengths.shape, dtype=bool)
            clear[:count, :count] = self._barriers.between_corners
            clear[:, count:] = self._past_barriers(self._corners[count:])
            lengths[~(clear & clear.T)] = np.inf
        return lengths

    @cached_property
    def _rings(self) -> tuple[list[Floats], list[Floats]]:
        """Of all discs together: as they are, and a little smaller."""
        if not self._discs:
            return [], []
        whole = unary_union(
            [geometry.Point(centre).buffer(radius, _DISC_SIDES) for centre, radius in self._discs]
        )
        return _rings_of(whole), _rings_of(whole.buffer(-GRAZE, join_style=2))

    @cached_property
    def _corners(self) -> Floats:
        """Those of the barriers come first."""
        lasting = np.empty((0, 2)) if self._barriers is None else self._barriers.corners
        return np.vstack([lasting, *(ring[:-1] for ring in self._rings[0])])

    @cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        rings, none = self._rings[1], np.empty((0, 2))
        return np.vstack([none, *(r[:-1] for r in rings)]), np.vstack(
            [none, *(r[1:] for r in rings)]
        )


def _rings_of(shape: Any) -> list[Floats]:
    parts = parts_of(shape)
    return [np.array(ring.coords) for part in parts for ring in (part.exterior, *part.interiors)]


def _side(start: Floats, end: Floats, point: Floats) -> Mask:
    """Whether the point is to the left of the line from start to end."""
    span, offset = end - start, point - start
    return np.asarray(span[..., 0] * offset[..., 1] > span[..., 1] * offset[..., 0])
