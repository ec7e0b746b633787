"""Parts of the plane, given as polygons or as masks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from dssel_ros.geometry.route import Route

# To the right, and far less upward, as a share of a polygon's coordinates.
_NUDGE = np.array([1e-12, 1e-14])
_MOST_MASK_CELLS, _MASK_MARGIN = 8000, 4  # on a side
_DISC_SIDES = 12


class Polygon(NamedTuple):
    """A part of the plane that one outline bounds, less its holes."""

    outline: Sequence[Point]
    holes: Sequence[Sequence[Point]] = ()

    @property
    def rings(self) -> list[Sequence[Point]]:
        return [self.outline, *self.holes]


@dataclass(frozen=True, eq=False)
class Zones:
    """A part of the plane, made up of polygons and masks.

    A mask's zone is its occupied cells. As in Nav2's filter, others only cost more to cross.
    """

    polygons: Sequence[Polygon] = ()
    masks: Sequence[OccupancyMap] = ()

    def __bool__(self) -> bool:
        return bool(self.polygons or self.masks)

    @classmethod
    def of_discs(cls, centres: Iterable[Point], radius: float) -> "Zones":
        """Polygons that enclose them."""
        angles = np.linspace(0, math.tau, _DISC_SIDES, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * radius / math.cos(angles[1] / 2)
        return cls([Polygon((ring + centre).tolist()) for centre in centres])

    def __or__(self, other: "Zones") -> "Zones":
        return Zones([*self.polygons, *other.polygons], [*self.masks, *other.masks])

    def contain(self, points: Floats) -> Mask:
        found = np.zeros(len(points), dtype=bool)
        for shape in self._shapes:
            found |= _inside(shape, points)
        for mask in self.masks:
            on_mask = mask.contains(points)
            columns, rows = mask.in_cells(points[on_mask]).astype(np.intp).T
            found[on_mask] |= mask.cells[rows, columns] == OCCUPIED
        return found

    @cached_property
    def _shapes(self) -> list[Any]:
        return [shape_of(polygon) for polygon in self.polygons]

    @cached_property
    def union(self) -> Any:
        """All zones as one Shapely geometry."""
        from shapely.ops import unary_union

        parts = [part for shape in self._valid_shapes for part in parts_of(shape)]
        return unary_union([*parts, *(box for mask in self.masks for box in _boxes(mask))])

    def lattice(self, spacing: float) -> Floats:
        """Points that far apart, row by row. A part that falls between them gets one of its own."""
        low, high = np.reshape(self.union.bounds, (2, 2))
        first = (low + high - (np.maximum(np.round((high - low) / spacing), 1) - 1) * spacing) / 2
        found = []
        for part in parts_of(self.union):
            start, stop = np.ceil((np.reshape(part.bounds, (2, 2)) - first) / spacing)
            xs, ys = (first[i] + spacing * np.arange(start[i], stop[i]) for i in (0, 1))
            rows = (np.column_stack([xs, np.full(len(xs), y)]) for y in ys)
            own = np.vstack([np.empty((0, 2)), *(row[_inside(part, row)] for row in rows)])
            found.append(own if len(own) else np.array(part.representative_point().coords))
        rounded: Floats = np.round(np.vstack(found), 4) + 0.0  # which leaves no negative zero
        return rounded

    def are_within(self, points: Floats, distance: float) -> Mask:
        """Sampled, for use without a map."""
        found = self.contain(points)
        for angle in np.linspace(0, math.tau, 32, endpoint=False) if distance and self else ():
            for length in (distance / 2, distance):
                found |= self.contain(points + length * np.array([np.cos(angle), np.sin(angle)]))
        return found

    def nearest(self, route: Route) -> tuple[float, Point]:
        """How near the route comes to a zone, which is 0 inside one, and where on that zone."""
        from shapely import geometry
        from shapely.ops import nearest_points

        corners = route.corners
        line = geometry.LineString(corners) if route.length else geometry.Point(corners[0])
        found = [(math.inf, (math.inf, math.inf))]
        if self._valid_shapes:
            shape = min(self._valid_shapes, key=line.distance)
            found.append((line.distance(shape), nearest_points(shape, line)[0].coords[0]))
        for mask, cells in self._occupied:
            gaps, indices = cells.query(route.samples)
            gap = max(float(gaps.min()) - mask.resolution * math.sqrt(0.5), 0.0)
            gap = 0.0 if Zones(masks=[mask]).contain(route.samples).any() else gap
            found.append((gap, tuple(cells.data[indices[gaps.argmin()]].tolist())))
        return min(found)

    @cached_property
    def _valid_shapes(self) -> list[Any]:
        from shapely.validation import make_valid

        return [shape for shape in map(make_valid, self._shapes) if not shape.is_empty]

    @cached_property
    def _occupied(self) -> list[tuple[OccupancyMap, Any]]:
        """Each mask with a search tree of the cells at the edges of its zones."""
        from scipy.ndimage import binary_erosion
        from scipy.spatial import cKDTree

        occupied = ((mask, mask.cells == OCCUPIED) for mask in self.masks)
        centres = ((m, m.centres(*np.nonzero(o & ~binary_erosion(o)))) for m, o in occupied)
        return [(m, cKDTree(points, balanced_tree=False)) for m, points in centres if len(points)]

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
        for polygon, shape in zip(self.polygons, self._shapes, strict=True):
            _fill(found, shape, xs, ys)
            for ring in polygon.rings:
                _outline(found, ring, grid)
        return found

    def as_mask(self, grid: OccupancyMap) -> OccupancyMap:
        """For Nav2's filter, which would turn unknown space into floor under a free cell."""
        return replace(grid, cells=np.where(self.on(grid), np.int8(OCCUPIED), np.int8(UNKNOWN)))

    @cached_property
    def box(self) -> Floats:
        """The lower left and the upper right corner."""
        boxes = [np.reshape(mask.extent, (2, 2)).T for mask in self.masks]
        corners = np.vstack([*(polygon.outline for polygon in self.polygons), *boxes])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def grid_over(self, resolution: float, most_cells: int = _MOST_MASK_CELLS) -> OccupancyMap:
        """Unknown cells over the zones and a margin. Coarser than asked, if it would be huge."""
        low, high = self.box
        resolution = max(resolution, float((high - low).max()) / most_cells)
        low = (np.floor(low / resolution) - _MASK_MARGIN) * resolution
        columns, rows = np.ceil((high - low) / resolution).astype(int) + _MASK_MARGIN
        cells = np.full((rows, columns), UNKNOWN, np.int8)
        return OccupancyMap(cells, resolution, tuple(low.tolist()))


def _fill(found: Mask, shape: Any, xs: Floats, ys: Floats) -> None:
    left, bottom, right, top = shape.bounds
    columns, rows = slice(*np.searchsorted(xs, [left, right])), np.searchsorted(ys, [bottom, top])
    for start in range(rows[0], rows[1], 64):
        band = slice(start, min(start + 64, rows[1]))
        x, y = np.meshgrid(xs[columns], ys[band])
        found[band, columns] |= _inside(shape, np.column_stack([x.ravel(), y.ravel()])).reshape(
            x.shape
        )


def _outline(found: Mask, ring: Sequence[Point], grid: OccupancyMap) -> None:
    """A zone thinner than a cell would otherwise vanish."""
    for start, end in zip(ring, [*ring[1:], ring[0]], strict=True):
        steps = min(math.ceil(2 * math.dist(start, end) / grid.resolution), 1_000_000)
        points = np.linspace(start, end, steps + 1)
        columns, rows = grid.in_cells(points[grid.contains(points)]).astype(np.intp).T
        found[rows, columns] = True


def shape_of(polygon: Polygon) -> Any:
    from shapely import geometry  # slow to import, and only polygons need it

    return geometry.Polygon(polygon.outline, list(polygon.holes))


def parts_of(shape: Any) -> list[Any]:
    """The polygons in any Shapely geometry."""
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in parts_of(member)]
    return [shape] if shape.geom_type == "Polygon" and not shape.is_empty else []


def _boxes(mask: OccupancyMap) -> list[Any]:
    """One for each run of occupied cells in a row."""
    from shapely import geometry

    rows, ends = np.nonzero(np.diff(np.pad(mask.cells == OCCUPIED, ((0, 0), (1, 1)))))
    cells = np.column_stack([ends[::2], rows[::2], ends[1::2], rows[::2] + 1])
    return [geometry.box(*box) for box in cells * mask.resolution + np.tile(mask.origin, 2)]


def _inside(shape: Any, points: Floats) -> Mask:
    """A point on a left or lower edge is inside, so polygons that touch share no point."""
    try:
        from shapely import contains_xy, prepare

        prepare(shape)
    except ImportError:  # Humble has Shapely 1.8
        from shapely.vectorized import contains as contains_xy
    box = np.reshape(shape.bounds, (2, 2))
    points = points + _NUDGE * np.abs(box).max(initial=1.0)
    found: Mask = ((points >= box[0]) & (points <= box[1])).all(axis=1)
    if found.any():
        found[found] = contains_xy(shape, *points[found].T)
    return found
