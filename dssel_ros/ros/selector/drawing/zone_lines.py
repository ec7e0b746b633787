"""Zones as lines. RViz fills only triangles, and hatching needs none, even round holes."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
from dssel_ros.geometry.zones import Zones, parts_of

_MOST_RUNS = 1000  # of a mask's cells, each of which becomes a polygon
_MOST_CORNERS = 2000
_HATCH, _MOST_STROKES = 9, 120  # pixels between strokes, and their number across all zones


def outlines(zones: Zones, pixel: float) -> list[Floats]:
    """The rings round the zones and round their holes."""
    rings: list[Floats] = []
    for tolerance in (pixel / 4, pixel, 3 * pixel) if zones else ():
        parts = parts_of(_shape(zones).simplify(tolerance))
        rings = [np.array(r.coords) for part in parts for r in (part.exterior, *part.interiors)]
        if sum(map(len, rings)) <= _MOST_CORNERS:
            break
    return rings


def hatching(zones: Zones, pixel: float) -> list[Floats]:
    if not zones or (shape := _shape(zones)).is_empty:
        return []
    from shapely.geometry import MultiLineString  # slow to import, and only zones need it

    left, bottom, right, top = shape.bounds
    step = max(_HATCH * pixel * math.sqrt(2), (right - left + top - bottom) / _MOST_STROKES)
    starts = np.arange(left - (top - bottom), right, step).tolist()
    strokes = MultiLineString([[(x, bottom), (x + top - bottom, top)] for x in starts])
    return _lines_of(strokes.intersection(shape))


@lru_cache(maxsize=2)
def _shape(zones: Zones) -> Any:
    if not zones.masks:
        return zones.union
    return Zones(zones.polygons, [_coarse(mask) for mask in zones.masks]).union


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
