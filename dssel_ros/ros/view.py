"""The part of the plane that RViz shows at first. The markers take their sizes from it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Mask, Point
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.zones import Zones

# The pixels that config/dssel.rviz leaves beside its panel, less room for labels at the edges.
_WIDTH, _HEIGHT = 820, 620
_LEAST_SIDE = 4.0  # metres


class View(NamedTuple):
    """A centre and a scale, at which a team's ground fills RViz's window."""

    centre: Point
    pixel: float  # in metres

    @classmethod
    def of(
        cls,
        grid: OccupancyMap | None,
        area: Zones,
        places: Iterable[Sequence[float]],
        margin: float = 0.0,
    ) -> "View":
        points = [(place[0], place[1]) for place in places]
        if grid is not None:
            # A map from SLAM is often a small floor in a wide unknown.
            points += _corners(grid, grid.cells >= 0)
        else:
            points += [corner for polygon in area.polygons for corner in polygon.outline]
            points += [corner for mask in area.masks for corner in _corners(mask, mask.cells > 0)]
        low, high = (end(points or [(0.0, 0.0)], axis=0) for end in (np.min, np.max))
        width, height = np.maximum(high - low + 2 * margin, _LEAST_SIDE).tolist()
        x, y = ((low + high) / 2).tolist()
        return cls((x, y), max(width / _WIDTH, height / _HEIGHT))


def _corners(grid: OccupancyMap, cells: Mask) -> list[Point]:
    """Of the box round those cells."""
    columns, rows = (np.flatnonzero(cells.any(axis=axis)) for axis in (0, 1))
    if not len(rows):
        return []
    box = np.array([(columns[0], rows[0]), (columns[-1] + 1, rows[-1] + 1)])
    return [(x, y) for x, y in (box * grid.resolution + grid.origin).tolist()]
