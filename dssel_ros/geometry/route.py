"""A route as a polyline, and how points lie to it."""

import math
from functools import cached_property

import numpy as np

from dssel_ros.arrays import Floats, Point

STEP = 0.1  # metres between a route's samples
JOG = 0.075  # metres; the farthest that a place is from a point of a lattice


class Route:
    """A polyline. Places on it are given by their arc: the metres from its beginning."""

    def __init__(self, corners: Floats) -> None:
        self.corners = np.asarray(corners, dtype=float).reshape(-1, 2)
        if len(self.corners) == 1:
            self.corners = np.vstack([self.corners] * 2)
        self._spans = np.diff(self.corners, axis=0)
        self._lengths = np.hypot(*self._spans.T)
        self._arcs = np.concatenate([[0.0], np.cumsum(self._lengths)])
        self.length = float(self._arcs[-1])

    def simplified(self, tolerance: float) -> "Route":
        if len(self.corners) == 2:
            return self
        from shapely.geometry import LineString  # slow to import, and straight lines need none

        line = LineString(self.corners).simplify(tolerance, preserve_topology=False)
        return Route(np.array(line.coords))

    def without_jogs(self) -> "Route":
        """A path on a lattice first goes to the nearest point, which may lie the wrong way."""
        start, *inner, end = self.corners
        kept = (c for c in inner if min(math.dist(c, start), math.dist(c, end)) > JOG)
        return Route(np.array([start, *kept, end]))

    def at(self, arcs: Floats | float) -> Floats:
        return np.stack([np.interp(arcs, self._arcs, axis) for axis in self.corners.T], axis=-1)

    def beyond(self, arc: float) -> Floats:
        """The corners of what is left from there on."""
        return np.vstack([self.at(arc), self.corners[self._arcs > arc]])

    def until(self, arc: float) -> "Route":
        if arc >= self.length:
            return self
        return Route(np.vstack([self.corners[self._arcs < arc], self.at(arc)]))

    @cached_property
    def sample_arcs(self) -> Floats:
        return np.append(np.arange(0.0, self.length, STEP), self.length)

    @cached_property
    def samples(self) -> Floats:
        return self.at(self.sample_arcs)

    def sampled(self, start: float, length: float) -> tuple[Floats, Floats]:
        """The arcs and the points of the samples on that stretch, and of the next one."""
        part = slice(math.ceil(start / STEP), math.ceil((start + length) / STEP) + 1)
        return self.sample_arcs[part], self.samples[part]

    def project(self, points: Floats, start: float = 0.0) -> tuple[Floats, Floats]:
        """For each point: how far it is from the route beyond `start`, and the nearest arc."""
        offsets = points[:, None] - self.corners[:-1]
        lengths = np.maximum(self._lengths, 1e-9)
        along = (offsets * self._spans).sum(axis=2) / lengths
        along = np.minimum(np.maximum(along, np.maximum(start - self._arcs[:-1], 0)), lengths)
        gaps = np.linalg.norm(offsets - (along / lengths)[..., None] * self._spans, axis=2)
        gaps[:, self._arcs[1:] < min(start, self.length)] = np.inf
        nearest = np.arange(len(points)), gaps.argmin(axis=1)
        return gaps[nearest], self._arcs[nearest[1]] + along[nearest]

    def nearest(self, point: Point, start: float = 0.0) -> tuple[float, float]:
        """`project` for one point. Routes have few corners, so a loop is quicker than arrays."""
        best = math.inf, 0.0
        for x, y, dx, dy, length, arc, end in self._segments:
            if end >= min(start, self.length):
                x, y = point[0] - x, point[1] - y
                along = min(max((x * dx + y * dy) / length, start - arc, 0), length)
                gap = math.hypot(x - along / length * dx, y - along / length * dy)
                best = min(best, (gap, arc + along))
        return best

    @cached_property
    def _segments(self) -> list[list[float]]:
        lengths, arcs = np.maximum(self._lengths, 1e-9), self._arcs
        columns = self.corners[:-1], self._spans, lengths, arcs[:-1], arcs[1:]
        return list(np.column_stack(columns).tolist())
