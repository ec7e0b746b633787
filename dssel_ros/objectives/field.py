"""The sources, and which of them a placement can sense from how far."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.sight import Sight

# Source indices in increasing order, and one number for each.
Row = tuple[Indices, Floats]

_FEW_SOURCES = 5000
_EMPTY: Row = (np.zeros(0, dtype=np.intp), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Field:
    """The weighted sources that are to be sensed, and how far each is from a placement."""

    weights: Floats
    points: Floats | None = None
    names: tuple[str, ...] = ()
    costs: Mapping[str, Row] | None = None  # by site
    sight: Sight | None = None
    heights: Floats | None = None  # NaN for a source that has none
    cutoffs: Floats | None = None  # the sources' own, or NaN
    # The table then holds what a sensor gives each source, per unit of weight, and not a distance.
    is_scored: bool = False

    def key(self, p: Placement) -> Hashable:
        if self.costs is not None:
            return p.name, p.range
        in_plane = p.x, p.y, p.range, (p.yaw, p.fov) if p.fov < math.tau else None
        return in_plane if p.z is None or self.heights is None else (*in_plane, p.z)

    def label(self, source: int) -> str:
        if self.names and self.names[source]:
            return self.names[source]
        assert self.points is not None
        return "({:g}, {:g})".format(*self.points[source])

    def scores(self, placement: Placement) -> Row:
        assert self.costs is not None
        return self.costs.get(placement.name, _EMPTY)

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
        if self.heights is not None and placement.z is not None:
            dz = np.nan_to_num(self.heights[near] - placement.z)
            distances = np.sqrt(dx * dx + dy * dy + dz * dz)
            sensed &= distances <= limit
        sources, distances = near[sensed], distances[sensed]
        if self.sight is None:
            return sources, distances
        eye = self.sight.surfaced(positions([placement]))[0]
        visible = self.sight.visible((eye[0], eye[1]), self._surfaced[sources])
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
    def _surfaced(self) -> Floats:
        assert self.points is not None and self.sight is not None
        return self.sight.surfaced(self.points)

    @cached_property
    def _axes(self) -> Floats:
        assert self.points is not None
        return np.ascontiguousarray(self.points.T)

    @cached_property
    def _by_y(self) -> tuple[Indices, Floats, Floats]:
        x, y = self._axes
        order = np.argsort(y, kind="stable")
        return order, x[order], y[order]
