"""Keep-out zones as obstacles on ground that has no map: which lines they block, and their corners.

A line is tested against the zones as they are. Paths turn at the corners of a simpler outline round
them, so that a shore with thousands of vertices costs little more than a square.
"""

import threading
import zlib
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import geometry
from shapely.ops import nearest_points
from shapely.prepared import prep

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.zones import parts_of

GRAZE = 1e-4  # metres by which a path may cut an obstacle, so that it can follow an edge
_FEW_CORNERS, _MOST_CORNERS = 250, 1000
_COARSEST = 0.05  # the tolerance of an outline, as a share of the size of the largest zone
_REMEMBERED = 20_000_000  # pairs of a place and a corner
_MITRE = {"join_style": 2, "mitre_limit": 2.0}


class Barriers:
    """The keep-out zones as obstacles to a robot of one radius, with the corners that paths use."""

    def __init__(self, zones: Any, radius: float) -> None:
        """`zones` is a Shapely geometry. A gap that is too narrow for the robot is closed."""
        self._radius = radius = max(radius, 10 * GRAZE)
        with np.errstate(divide="ignore", invalid="ignore"):  # as GEOS mitres a straight corner
            self._closed = zones.buffer(radius, **_MITRE).buffer(-radius, **_MITRE).union(zones)
            self._solid = self._closed.buffer(-GRAZE, **_MITRE)
            self.corners, self._before, self._after = self._outline()
        self._seen: dict[Point, Mask] = {}
        self._lock = threading.Lock()  # a node's threads may not use a prepared shape at once

    @property
    def are_too_many(self) -> bool:
        return len(self.corners) > _MOST_CORNERS

    @cached_property
    def signature(self) -> int:
        return zlib.crc32(np.round(self.corners, 3).tobytes())

    def way_out(self, point: Point) -> Point:
        """The point itself; or for a robot that finds itself in a zone, the nearest edge."""
        with self._lock:
            if not self._prepared.intersects(place := geometry.Point(point)):
                return point
        edge = nearest_points(self._closed.boundary, place)[0]
        return edge.x, edge.y

    def are_clear(self, start: Floats, ends: Floats) -> Mask:
        """Whether the straight line from the start to each end stays out of the zones."""
        if not len(ends):
            return np.zeros(0, dtype=bool)
        lines = np.stack([np.broadcast_to(start, ends.shape), ends], axis=1)
        with self._lock:
            if hasattr(shapely, "linestrings"):
                shapely.prepare(self._solid)
                return np.asarray(~shapely.intersects(self._solid, shapely.linestrings(lines)))
            blocks = self._prepared.intersects  # Humble has Shapely 1.8
            return np.array([not blocks(geometry.LineString(line)) for line in lines], dtype=bool)

    def corners_seen(self, points: Floats) -> Mask:
        """For each point (rows), the corners (columns) round which a path from it could turn."""
        if len(self._seen) * len(self.corners) > _REMEMBERED:
            self._seen = {}
        known, found = self._seen, np.zeros((len(points), len(self.corners)), dtype=bool)
        for row, (x, y) in zip(found, points.tolist(), strict=True):
            if (x, y) not in known:
                known[x, y] = self.are_clear(np.array([x, y]), self.corners)
            row[:] = known[x, y]
        return found

    @cached_property
    def between_corners(self) -> Mask:
        """A shortest path only touches the outlines, so no other line needs a test."""
        spans = self.corners[:, None] - self.corners
        before, after = (_cross(spans, side - self.corners) for side in (self._before, self._after))
        touches = before * after >= -1e-9
        linked = np.triu(touches & touches.T, 1)
        for corner, row in zip(self.corners, linked, strict=True):
            row[row] = self.are_clear(corner, self.corners[row])
        return np.asarray(linked | linked.T)

    @cached_property
    def _prepared(self) -> Any:
        return prep(self._solid)

    def _outline(self) -> tuple[Floats, Floats, Floats]:
        """The corners that jut out, and the neighbours of each along its outline."""
        coarsest = _COARSEST * max(part.area for part in parts_of(self._closed)) ** 0.5
        tolerance = 0.0
        while True:
            # Each of the two simplifications may cut into a zone by the tolerance.
            grown = self._closed.simplify(tolerance).buffer(self._radius + 2 * tolerance, **_MITRE)
            parts = [geometry.polygon.orient(p) for p in parts_of(grown.simplify(tolerance))]
            rings = [np.array(r.coords)[:-1] for p in parts for r in (p.exterior, *p.interiors)]
            corners, before, after = (
                np.vstack([np.roll(ring, shift, axis=0) for ring in rings]) for shift in (0, 1, -1)
            )
            juts = _cross(corners - before, after - corners) > 0
            if juts.sum() <= _FEW_CORNERS or tolerance >= coarsest:
                return corners[juts], before[juts], after[juts]
            tolerance = 2 * tolerance or coarsest / 256


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
