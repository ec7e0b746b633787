"""Shortest paths round obstacles where there is no map, on their visibility graph."""

import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.travel import Disc, lattice_around

_DISC_SIDES = 3  # for each quarter
_GRAZE = 1e-4  # metres by which a path may cut an obstacle, so that it can follow an edge
_PAIRS_AT_ONCE = 500_000


class OpenGround:
    def __init__(self, obstacles: Sequence[Any]) -> None:
        """`obstacles` are Shapely polygons that a robot's centre must stay out of."""
        self._obstacles = obstacles
        self._to_corners = lru_cache(16)(self._search)

    @cached_property
    def signature(self) -> str:
        return f"open ground {zlib.crc32(np.round(self._corners, 3).tobytes())}"

    @property
    def rough(self) -> "OpenGround":
        return self

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        return np.zeros(len(targets)) if origin is None else self._last_steps(origin, targets)[0]

    def route(self, origin: Point, target: Point) -> Floats | None:
        lengths, last = self._last_steps(origin, np.array([target]))
        if not np.isfinite(lengths[0]):
            return None
        previous, nodes = self._to_corners(origin)[1], [int(last[0])]
        while nodes[-1] >= 0:
            nodes.append(previous[nodes[-1]])
        return np.vstack([origin, self._corners[nodes[-2::-1]], target])

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        return np.ones(len(points), dtype=bool)

    def around(self, origin: Point, limit: float) -> tuple[Floats, Floats]:
        return lattice_around(self, origin, limit)

    def without(self, discs: Sequence[Disc]) -> "OpenGround":
        from shapely import geometry  # slow to import

        shapes = (geometry.Point(centre).buffer(radius, _DISC_SIDES) for centre, radius in discs)
        return OpenGround([*self._obstacles, *shapes])

    def _last_steps(self, origin: Point, targets: Floats) -> tuple[Floats, Any]:
        """The travel to each target, and the corner before it; -1 for the origin itself."""
        starts = np.vstack([origin, self._corners])
        so_far = np.append(0.0, self._to_corners(origin)[0])
        totals = so_far[:, None] + self._sight_lines(starts, targets)
        return totals.min(axis=0), totals.argmin(axis=0) - 1

    def _search(self, origin: Point) -> tuple[Floats, Any]:
        """Dijkstra's algorithm, on a graph that is small and dense."""
        lengths = self._sight_lines(np.array([origin], dtype=float), self._corners)[0]
        previous, is_open = np.full(len(lengths), -1), np.ones(len(lengths), dtype=bool)
        for _ in range(len(lengths)):
            node = np.flatnonzero(is_open)[lengths[is_open].argmin()]
            is_open[node] = False
            through = lengths[node] + self._between_corners[node]
            previous[through < lengths] = node
            lengths = np.minimum(lengths, through)
        return lengths, previous

    def _sight_lines(self, starts: Floats, ends: Floats) -> Floats:
        """The distance from each start to each end, or infinity if an edge is between."""
        first, second = self._edges
        lengths = np.linalg.norm(ends - starts[:, None], axis=2)
        step = _PAIRS_AT_ONCE // max(len(first), 1) + 1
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
        return self._sight_lines(self._corners, self._corners)

    @cached_property
    def _rings(self) -> tuple[list[Floats], list[Floats]]:
        """Of all obstacles together: as they are, and a little smaller."""
        from shapely.ops import unary_union

        whole = unary_union(self._obstacles)
        return _rings_of(whole), _rings_of(whole.buffer(-_GRAZE, join_style=2))

    @cached_property
    def _corners(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *(ring[:-1] for ring in self._rings[0])])

    @cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        rings, none = self._rings[1], np.empty((0, 2))
        return np.vstack([none, *(r[:-1] for r in rings)]), np.vstack(
            [none, *(r[1:] for r in rings)]
        )


def _rings_of(shape: Any) -> list[Floats]:
    parts = [part for part in getattr(shape, "geoms", [shape]) if not part.is_empty]
    return [np.array(ring.coords) for part in parts for ring in (part.exterior, *part.interiors)]


def _side(start: Floats, end: Floats, point: Floats) -> Mask:
    """Whether the point is to the left of the line from start to end."""
    span, offset = end - start, point - start
    return np.asarray(span[..., 0] * offset[..., 1] > span[..., 1] * offset[..., 0])
