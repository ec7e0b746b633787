"""Recognises a map again, also after it has grown or been touched up."""

import math
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.occupancy import OccupancyMap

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

    def fit_where_known(self, grid: OccupancyMap) -> bool:
        """For a map that may show another part of the same place."""

        def known(points: list[Point]) -> list[Point]:
            return [point for point in points if (cells_near(grid, point, _SLACK) >= 0).any()]

        return Landmarks(known(self.walls), known(self.floor)).fit(grid)


def cells_near(grid: OccupancyMap, point: Point, distance: float) -> Any:
    """The cells in a square around the point; none if that is off the map."""
    column, row = map(math.floor, grid.in_cells(np.array([point]))[0])
    reach = math.ceil(distance / grid.resolution)
    rows, columns = (slice(max(i - reach, 0), max(i + reach + 1, 0)) for i in (row, column))
    return grid.cells[rows, columns]


def _spread(grid: OccupancyMap, cells: Mask) -> list[Point]:
    per_row = np.count_nonzero(cells, axis=1)
    up_to_row, count = np.cumsum(per_row), int(per_row.sum())
    ranks = np.random.default_rng(0).choice(count, min(_POINTS, count), replace=False)
    rows = np.searchsorted(up_to_row, ranks, side="right")
    within_row = ranks - (up_to_row - per_row)[rows]
    columns = [np.flatnonzero(cells[row])[k] for row, k in zip(rows, within_row, strict=True)]
    points: Floats = np.round(grid.centres(rows, np.array(columns, dtype=np.intp)), 3)
    return [(x, y) for x, y in points.tolist()]
