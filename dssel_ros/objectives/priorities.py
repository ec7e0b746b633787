"""A grid of priorities, whose cells scale the weights of the sources in them."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.occupancy import UNKNOWN, OccupancyMap
from dssel_ros.geometry.packed_grid import pack_grid, unpack_grid
from dssel_ros.geometry.pose import Pose
from dssel_ros.objectives.base import Objective

FULL = 100
_YAW = struct.Struct("<d")


@dataclass(frozen=True, eq=False)
class Priorities:
    """A grid whose cells scale the weights of the sources that lie in them."""

    grid: OccupancyMap
    yaw: float = 0.0  # about the grid's origin

    @classmethod
    def of(cls, cells: ArrayLike, resolution: float, origin: Sequence[float]) -> "Priorities":
        """`origin` is x, y and perhaps a yaw. Raises ScenarioError for a grid that is unusable."""
        values, pose = np.asarray(cells), Pose.of(origin)
        if values.ndim != 2 or values.size > limits.MAP_CELLS:
            raise ScenarioError(f"expected rows of cells, and at most {limits.MAP_CELLS:,} cells")
        if not (values <= FULL).all():
            raise ScenarioError(f"a cell is {values.max()}; each is 0 to {FULL}, or -1 for unknown")
        is_placed = sum(map(abs, pose)) <= limits.MAGNITUDE
        if values.size and not (is_placed and 1e-4 <= resolution <= limits.MAGNITUDE):
            raise ScenarioError("the grid's origin or resolution is not usable")
        whole = np.maximum(np.round(values), UNKNOWN).astype(np.int8)
        return cls(OccupancyMap(whole, resolution, pose[:2]), pose.yaw)

    def factors(self, points: Floats) -> Floats:
        """1 in an unknown cell, and off the grid."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        unturned = (points - self.grid.origin) @ np.array([[cos, -sin], [sin, cos]])
        values = replace(self.grid, origin=(0.0, 0.0)).look_up(self.grid.cells, unturned, UNKNOWN)
        return np.where(values < 0, 1.0, np.minimum(values, FULL) / FULL)

    def packed(self) -> bytes:
        """Empty if no cell is known. Raises ScenarioError if it is too large."""
        data = _YAW.pack(self.yaw) + pack_grid(self.grid) if (self.grid.cells >= 0).any() else b""
        if len(data) > limits.TASK_BYTES:
            raise ScenarioError(
                f"the grid is over the limit of {limits.TASK_BYTES // 2**20} MiB, compressed; use "
                "larger cells"
            )
        return data

    @classmethod
    def unpacked(cls, data: bytes) -> "Priorities":
        """Raises ValueError if it is damaged."""
        grid = unpack_grid(data[_YAW.size :])
        if not math.isfinite(yaw := _YAW.unpack_from(data)[0]):
            raise ValueError("its yaw is not a number")
        return cls(grid, yaw)


def check_takes_priorities(objective: Objective) -> None:
    if objective.points is None:
        raise ScenarioError("priorities need an objective whose sources have x and y")


def prioritized(objective: Objective, data: bytes) -> Objective:
    """With its weights scaled by packed priorities, if it has sources that they can scale."""
    if not data:
        return objective
    try:
        return objective.prioritized(data, lambda points: Priorities.unpacked(data).factors(points))
    except ValueError:
        # No correct teammate sends a damaged grid, and the whole team does without it alike.
        return objective
