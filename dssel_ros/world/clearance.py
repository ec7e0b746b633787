"""The distance from each cell to the nearest one that is not free."""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from dssel_ros.activity import tracked
from dssel_ros.arrays import Mask

_TILE = 1200  # cells; SciPy needs about 40 bytes for each that it works on at once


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
