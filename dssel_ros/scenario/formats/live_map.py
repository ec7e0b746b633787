"""A map from a topic: which of its cells are floor, and whether a teammate's copy fits ours."""

import math
from dataclasses import replace

import numpy as np

from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.landmarks import Landmarks
from dssel_ros.geometry.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from dssel_ros.geometry.packed_grid import unpack_grid

_FREE_THRESH, _OCCUPIED_FROM = 0.25, 65  # as map savers have them


def with_threshold(grid: OccupancyMap, free_thresh: float | None) -> OccupancyMap:
    """By default only 0 is free, unless the map holds probabilities, which are seldom exactly 0."""
    cells = grid.cells
    if free_thresh is None:
        nearly_free = np.count_nonzero((cells > 0) & (cells <= 100 * _FREE_THRESH))
        free_thresh = _FREE_THRESH if nearly_free > np.count_nonzero(grid.free) else 0.0
    values = np.full(256, UNKNOWN, dtype=np.int8)
    values[_OCCUPIED_FROM:128] = OCCUPIED
    values[: math.floor(100 * free_thresh + 1e-9) + 1] = FREE
    return replace(grid, cells=values[cells.view(np.uint8)])


def unpack_map(data: bytes, own: OccupancyMap) -> OccupancyMap:
    """A teammate's copy of our own map."""
    try:
        grid = unpack_grid(data)
    except ValueError as error:
        raise ScenarioError(f"a teammate's map is damaged: {error}") from None
    if not Landmarks.of(own).fit_where_known(grid):
        raise ScenarioError("a teammate's map shows another place, or is in another frame")
    return grid
