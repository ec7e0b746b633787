"""Recognises a map again, also after it has grown or been touched up."""

import math
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.world.occupancy import OccupancyMap

_POINTS = 100
_SLACK = 0.15  # metres by which a wall may have moved
_LEAST_AGREEMENT = 0.7


class Landmarks(NamedTuple):
    """Points spread over a map's walls and over its floor."""

    walls: list[Point]
    floor: list[Point]

    @classmethod
    def of(cls, grid: OccupancyMap) -> "Landmarks":
        return cls(_spread(grid, grid.cells > 0), _spread(grid, grid.free))

    def fit(self, grid: OccupancyMap) -> bool:
        walls = [bool((cells_near(grid, point, _SLACK) > 0).any()) for point in self.walls]
        floor = [bool((cells_near(grid, point, _SLACK) == 0).any()) for point in self.floor]
        return all(sum(found) >= _LEAST_AGREEMENT * len(found) for found in (walls, floor))


def cells_near(grid: OccupancyMap, point: Point, distance: float) -> Any:
    """The cells in a square around the point; none if that is off the map."""
    column, row = map(math.floor, grid.in_cells(np.array([point]))[0])
    reach = math.ceil(distance / grid.resolution)
    rows, columns = (slice(max(i - reach, 0), max(i + reach + 1, 0)) for i in (row, column))
    return grid.cells[rows, columns]


def _spread(grid: OccupancyMap, cells: Mask) -> list[Point]:
    found = np.flatnonzero(cells)
    chosen = np.random.default_rng(0).choice(found, min(_POINTS, len(found)), replace=False)
    points: Floats = np.round(grid.centres(*np.divmod(chosen, cells.shape[1])), 3)
    return [(x, y) for x, y in points.tolist()]
