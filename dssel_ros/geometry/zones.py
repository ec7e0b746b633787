"""Parts of the plane, given as polygons or as masks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap

Polygon = Sequence[Point]

# To the right, and far less upward, as a share of a polygon's coordinates.
_NUDGE = np.array([1e-12, 1e-14])
_MOST_MASK_CELLS, _MASK_MARGIN = 8000, 4  # on a side


@dataclass(frozen=True, eq=False)
class Zones:
    """A mask's zone is its occupied cells. As in Nav2's filter, others only cost more to cross."""

    polygons: Sequence[Polygon] = ()
    masks: Sequence[OccupancyMap] = ()

    def __bool__(self) -> bool:
        return bool(self.polygons or self.masks)

    def contain(self, points: Floats) -> Mask:
        found = np.zeros(len(points), dtype=bool)
        for polygon in self.polygons:
            found |= inside(polygon, points)
        for mask in self.masks:
            on_mask = mask.contains(points)
            columns, rows = mask.in_cells(points[on_mask]).astype(np.intp).T
            found[on_mask] |= mask.cells[rows, columns] == OCCUPIED
        return found

    def are_within(self, points: Floats, distance: float) -> Mask:
        """Sampled, for use without a map."""
        found = self.contain(points)
        for angle in np.linspace(0, math.tau, 32, endpoint=False) if distance else ():
            for length in (distance / 2, distance):
                found |= self.contain(points + length * np.array([np.cos(angle), np.sin(angle)]))
        return found

    def on(self, grid: OccupancyMap) -> Mask:
        """The cells whose centres are in a zone, or that a polygon's edge crosses."""
        found = np.zeros(grid.cells.shape, dtype=bool)
        height, width = grid.cells.shape
        xs = grid.origin[0] + (np.arange(width) + 0.5) * grid.resolution
        ys = grid.origin[1] + (np.arange(height) + 0.5) * grid.resolution
        for mask in self.masks:
            columns = np.floor((xs - mask.origin[0]) / mask.resolution)
            rows = np.floor((ys - mask.origin[1]) / mask.resolution)
            across = (columns >= 0) & (columns < mask.cells.shape[1])
            along = (rows >= 0) & (rows < mask.cells.shape[0])
            there = np.ix_(rows[along].astype(np.intp), columns[across].astype(np.intp))
            found[np.ix_(along, across)] |= mask.cells[there] == OCCUPIED
        for polygon in self.polygons:
            _fill(found, polygon, xs, ys)
            _outline(found, polygon, grid)
        return found

    def as_mask(self, resolution: float) -> OccupancyMap:
        """Over the zones and a margin round them. Coarser than asked, if it would be huge."""
        boxes = [np.reshape(mask.extent, (2, 2)).T for mask in self.masks]
        corners = np.vstack([*self.polygons, *boxes])
        low, high = corners.min(axis=0), corners.max(axis=0)
        resolution = max(resolution, float((high - low).max()) / _MOST_MASK_CELLS)
        low = (np.floor(low / resolution) - _MASK_MARGIN) * resolution
        columns, rows = np.ceil((high - low) / resolution).astype(int) + _MASK_MARGIN
        blank = OccupancyMap(np.zeros((rows, columns), np.int8), resolution, tuple(low.tolist()))
        return replace(blank, cells=np.where(self.on(blank), np.int8(OCCUPIED), blank.cells))


def _fill(found: Mask, polygon: Polygon, xs: Floats, ys: Floats) -> None:
    (left, bottom), (right, top) = np.min(polygon, axis=0), np.max(polygon, axis=0)
    columns, rows = slice(*np.searchsorted(xs, [left, right])), np.searchsorted(ys, [bottom, top])
    for start in range(rows[0], rows[1], 64):
        band = slice(start, min(start + 64, rows[1]))
        x, y = np.meshgrid(xs[columns], ys[band])
        found[band, columns] |= inside(polygon, np.column_stack([x.ravel(), y.ravel()])).reshape(
            x.shape
        )


def _outline(found: Mask, polygon: Polygon, grid: OccupancyMap) -> None:
    """A zone thinner than a cell would otherwise vanish."""
    for start, end in zip(polygon, [*polygon[1:], polygon[0]], strict=True):
        steps = min(math.ceil(2 * math.dist(start, end) / grid.resolution), 1_000_000)
        points = np.linspace(start, end, steps + 1)
        columns, rows = grid.in_cells(points[grid.contains(points)]).astype(np.intp).T
        found[rows, columns] = True


def inside(polygon: Polygon, points: Floats) -> Mask:
    """A point on a left or lower edge is inside, so polygons that touch share no point."""
    return _contains(_shape(polygon), points + _NUDGE * np.abs(polygon).max(initial=1.0))


def _shape(polygon: Polygon) -> Any:
    from shapely import geometry  # slow to import, and only polygons need it

    return geometry.Polygon(polygon)


def _contains(shape: Any, points: Floats) -> Mask:
    try:
        from shapely import contains_xy
    except ImportError:  # Humble has Shapely 1.8
        from shapely.vectorized import contains as contains_xy
    return np.asarray(contains_xy(shape, *points.T), dtype=bool)
