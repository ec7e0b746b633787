"""An occupancy grid in map coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dssel_ros.arrays import Floats, Indices, Mask, Point

FREE, OCCUPIED, UNKNOWN = 0, 100, -1


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Cells as in nav_msgs/OccupancyGrid: row 0 is at the bottom, `origin` is its left corner."""

    cells: NDArray[np.int8]
    resolution: float
    origin: Point

    @cached_property
    def free(self) -> Mask:
        free: Mask = self.cells == FREE
        return free

    @cached_property
    def clearance(self) -> Floats:
        """For each cell, a lower bound on the distance from its centre to anything not free."""
        from scipy.ndimage import distance_transform_edt  # slow to import, and only maps need it

        to_centres = distance_transform_edt(np.pad(self.free, 1))[1:-1, 1:-1]
        clearance: Floats = (to_centres - np.sqrt(0.5)) * self.resolution
        return clearance

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom, top."""
        rows, columns = self.cells.shape
        x, y = self.origin
        return x, x + columns * self.resolution, y, y + rows * self.resolution

    def counts(self) -> dict[str, int]:
        free, unknown = int(self.free.sum()), int((self.cells < 0).sum())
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

    def clearance_at(self, points: Floats) -> Floats:
        """Negative where the point is not on a free cell."""
        inside = self.contains(points)
        columns, rows = self.in_cells(points[inside]).astype(np.intp).T
        result = np.full(len(points), -np.inf)
        result[inside] = self.clearance[rows, columns]
        return result

    def lattice(self, spacing: float, clearance: float = 0.0) -> Floats:
        """Centres of free cells about `spacing` apart that keep `clearance`."""
        step = max(spacing / self.resolution, 1.0)
        # The epsilon keeps a whole-numbered step regular despite rounding.
        rows, columns = (
            (np.arange(step / 2, size - 1e-3, step) + 1e-6).astype(np.intp)
            for size in self.cells.shape
        )
        usable = self.clearance >= clearance if clearance > 0 else self.free
        at_row, at_column = np.nonzero(usable[np.ix_(rows, columns)])
        return np.round(self.centres(rows[at_row], columns[at_column]), 6)
