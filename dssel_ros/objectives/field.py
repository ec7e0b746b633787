"""The sources, and which of them a placement can sense from how far."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.sight import Sight

# Source indices in increasing order, and one number for each.
Row = tuple[Indices, Floats]

_FEW_SOURCES = 5000
_EMPTY: Row = (np.zeros(0, dtype=np.intp), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Field:
    weights: Floats
    points: Floats | None = None
    names: tuple[str, ...] = ()
    costs: Mapping[str, Row] | None = None
    sight: Sight | None = None

    def key(self, p: Placement) -> Hashable:
        if self.costs is not None:
            return p.name, p.range
        return p.x, p.y, p.range, (p.yaw, p.fov) if p.fov < math.tau else None

    def label(self, source: int) -> str:
        if self.names and self.names[source]:
            return self.names[source]
        assert self.points is not None
        return "({:g}, {:g})".format(*self.points[source])

    def distances(self, placement: Placement, limit: float) -> Row:
        """The sources that the placement senses within `limit`, and their distances."""
        if self.costs is not None:
            sources, costs = self.costs.get(placement.name, _EMPTY)
            return sources[costs <= limit], costs[costs <= limit]
        assert self.points is not None
        # The slack keeps a grid source at exactly the range in, however its coordinates round.
        limit *= 1 + 1e-12
        near = self._in_square(placement, limit)
        x, y = self._axes
        dx, dy = x[near] - placement.x, y[near] - placement.y
        # Unlike hypot, sqrt is rounded the same way on every processor.
        distances = np.sqrt(dx * dx + dy * dy)
        sensed = distances <= limit
        if placement.fov < math.tau:
            ahead = dx * math.cos(placement.yaw) + dy * math.sin(placement.yaw)
            sensed &= ahead >= distances * math.cos(placement.fov / 2) - 1e-9
        sources, distances = near[sensed], distances[sensed]
        if self.sight is None:
            return sources, distances
        visible = self.sight.visible((placement.x, placement.y), self.points[sources])
        return sources[visible], distances[visible]

    def _in_square(self, placement: Placement, half_side: float) -> Indices:
        """In increasing order. With many sources, only those in a band of y are looked at."""
        if len(self.weights) <= _FEW_SOURCES:
            return np.arange(len(self.weights))
        order, x, y = self._by_y
        half_side += 1e-6
        band = slice(*np.searchsorted(y, [placement.y - half_side, placement.y + half_side]))
        within = (x[band] >= placement.x - half_side) & (x[band] <= placement.x + half_side)
        return np.sort(order[band][within])

    @cached_property
    def _axes(self) -> Floats:
        assert self.points is not None
        return np.ascontiguousarray(self.points.T)

    @cached_property
    def _by_y(self) -> tuple[Indices, Floats, Floats]:
        x, y = self._axes
        order = np.argsort(y, kind="stable")
        return order, x[order], y[order]
