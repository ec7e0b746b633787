"""Zones as lines. RViz fills only triangles, and hatching needs none, even round holes."""

import math
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
from dssel_ros.geometry.zones import Zones, parts_of

_MOST_RUNS = 1000  # of a mask's cells, each of which becomes a polygon
_MOST_CORNERS = 2000
_HATCH, _MOST_STROKES = 9, 120  # pixels between strokes, and their number across all zones


def outlines(
    zones: Zones, pixel: float, hatched: bool = False
) -> tuple[list[Floats], list[Floats]]:
    """The zones' rings, and the strokes that hatch them."""
    from shapely.geometry import MultiLineString  # slow to import, and only zones need it

    if zones.masks:
        zones = Zones(zones.polygons, [_coarse(mask) for mask in zones.masks])
    if zones.union.is_empty:
        return [], []
    for tolerance in (pixel / 4, pixel, 3 * pixel):
        shape = zones.union.simplify(tolerance)
        rings = [np.array(r.coords) for p in parts_of(shape) for r in (p.exterior, *p.interiors)]
        if sum(map(len, rings)) <= _MOST_CORNERS:
            break
    if not hatched:
        return rings, []
    left, bottom, right, top = shape.bounds
    step = max(_HATCH * pixel * math.sqrt(2), (right - left + top - bottom) / _MOST_STROKES)
    starts = np.arange(left - (top - bottom), right, step)
    strokes = MultiLineString([[(x, bottom), (x + top - bottom, top)] for x in starts.tolist()])
    return rings, _lines_of(strokes.intersection(shape if shape.is_valid else zones.union))


def _coarse(mask: OccupancyMap) -> OccupancyMap:
    """Its cells are merged until it is simple enough to draw. The zone only grows by that."""
    barred, resolution = mask.cells == OCCUPIED, mask.resolution
    while np.count_nonzero(barred[:, 1:] > barred[:, :-1]) + barred[:, 0].sum() > _MOST_RUNS:
        even = np.pad(barred, [(0, size % 2) for size in barred.shape])
        barred = even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2]
        resolution *= 2
    return OccupancyMap(barred.astype(np.int8) * np.int8(OCCUPIED), resolution, mask.origin)


def _lines_of(shape: Any) -> list[Floats]:
    if hasattr(shape, "geoms"):
        return [line for member in shape.geoms for line in _lines_of(member)]
    return [np.array(shape.coords)] if shape.length else []
