"""An occupancy grid in map coordinates."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dssel_ros.activity import tracked
from dssel_ros.arrays import Floats, Indices, Mask, Point
from dssel_ros.geometry.pose import Pose

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_TILE = 1200  # cells; SciPy needs about 40 bytes for each that it works on at once


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A grid of free, occupied and unknown cells, placed in map coordinates.

    Cells are as in nav_msgs/OccupancyGrid: row 0 is at the bottom, `origin` is its left corner.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: Point
    unmapped: int = 0  # cells that Nav2 takes for free, and we for unknown
    horizon: float = 3.0  # the largest clearance that anybody will ask about

    @cached_property
    def free(self) -> Mask:
        free: Mask = self.cells == FREE
        return free

    @cached_property
    def clearance(self) -> NDArray[np.float32]:
        """For each cell, a lower bound on the distance from its centre to anything not free."""
        return clearance_of(self.free, self.resolution, self.horizon)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom, top."""
        rows, columns = self.cells.shape
        x, y = self.origin
        return x, x + columns * self.resolution, y, y + rows * self.resolution

    def moved(self, frame: Pose) -> "OccupancyMap":
        """This map, drawn in a frame that lies at that pose in another, as seen from the other."""
        left, right, bottom, top = self.extent
        corners = [frame.carry(Pose(x, y, 0.0))[:2] for x in (left, right) for y in (bottom, top)]
        if abs(frame.yaw) * math.dist(corners[0], corners[-1]) < self.resolution / 2:
            return OccupancyMap(self.cells, self.resolution, corners[0])
        low, high = np.min(corners, axis=0), np.max(corners, axis=0)
        columns, rows = np.ceil((high - low) / self.resolution - 1e-6).astype(int)
        back, origin = frame.inverse(), (float(low[0]), float(low[1]))
        turned = OccupancyMap(np.full((rows, columns), UNKNOWN, np.int8), self.resolution, origin)
        cos, sin = math.cos(back.yaw), math.sin(back.yaw)
        for row in range(rows):
            centres = turned.centres(np.full(columns, row), np.arange(columns))
            points = centres @ np.array([[cos, sin], [-sin, cos]]) + back[:2]
            inside = self.contains(points)
            from_columns, from_rows = self.in_cells(points[inside]).astype(np.intp).T
            turned.cells[row, inside] = self.cells[from_rows, from_columns]
        return turned

    def counts(self) -> dict[str, int]:
        """As Nav2 has them."""
        free = int(np.count_nonzero(self.free)) + self.unmapped
        unknown = int(np.count_nonzero(self.cells < 0)) - self.unmapped
        return {"free": free, "occupied": self.cells.size - free - unknown, "unknown": unknown}

    def in_cells(self, points: Floats) -> Floats:
        """Map coordinates as fractional (column, row)."""
        scaled: Floats = (points - self.origin) / self.resolution
        return scaled

    def centres(self, rows: Indices, columns: Indices) -> Floats:
        points: Floats = (np.column_stack([columns, rows]) + 0.5) * self.resolution + self.origin
        return points

    def contains(self, points: Floats) -> Mask:
        scaled = self.in_cells(points)
        return np.asarray(((scaled >= 0) & (scaled < self.cells.shape[::-1])).all(axis=1))

    def is_free_at(self, points: Floats) -> Mask:
        return self.look_up(self.free, points, False)

    def clearance_at(self, points: Floats) -> Floats:
        """Negative where the point is not on a free cell."""
        return self.look_up(self.clearance, points, -np.inf)

    def look_up(self, by_cell: NDArray[Any], points: Floats, outside: float) -> NDArray[Any]:
        """The value of each point's cell, in the type of `outside`."""
        inside, values = self.contains(points), np.full(len(points), outside)
        columns, rows = self.in_cells(points[inside]).astype(np.intp).T
        values[inside] = by_cell[rows, columns]
        return values

    def lattice(self, spacing: float, clearance: float = 0.0) -> Floats:
        """Centres of free cells about `spacing` apart that keep `clearance`."""
        step = max(spacing / self.resolution, 1.0)
        # The epsilon keeps a whole-numbered step regular despite rounding.
        rows, columns = (
            (np.arange(step / 2, size - 1e-3, step) + 1e-6).astype(np.intp)
            for size in self.cells.shape
        )
        points = np.ix_(rows, columns)
        usable = self.clearance[points] >= clearance if clearance > 0 else self.free[points]
        at_row, at_column = np.nonzero(usable)
        return np.round(self.centres(rows[at_row], columns[at_column]), 6)


def clearance_of(free: Mask, resolution: float, horizon: float) -> NDArray[np.float32]:
    """A lower bound for each cell's centre, in metres. Beyond `horizon` it may be far too low."""
    from scipy.ndimage import distance_transform_edt  # slow to import, and only maps need it

    margin = math.ceil(horizon / resolution) + 1
    result = np.empty(free.shape, dtype=np.float32)
    corners = list(product(*(range(0, size, _TILE) for size in free.shape)))
    for row, column in tracked("measuring the floor", corners):
        top, left = max(row - margin, 0), max(column - margin, 0)
        around = free[top : row + _TILE + margin, left : column + _TILE + margin]
        to_centres = distance_transform_edt(np.pad(around, 1))[1:-1, 1:-1]
        own = to_centres[row - top :, column - left :][:_TILE, :_TILE]
        result[row : row + _TILE, column : column + _TILE] = (own - math.sqrt(0.5)) * resolution
    return result
