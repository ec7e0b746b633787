"""Line of sight on an occupancy map."""

import math
from itertools import product

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.occupancy import OccupancyMap

# A ray through the very corner of a cell is blocked, so diagonal walls do not leak.
_GRAZE = 1e-9
_TURNS = np.array([[-math.tau], [0.0], [math.tau]])  # so that a shadow can lie across the half turn
_FACE_DEPTH = 0.2  # metres behind a wall's face at which a thing still counts as mounted on it


class Sight:
    """A test of which points can be seen from which on one map.

    Each blocking cell shadows the targets behind it within the angle that it subtends.
    """

    def __init__(self, grid: OccupancyMap) -> None:
        self._grid = grid
        padded = np.pad(grid.free, 1, constant_values=True)
        beside_free = padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
        # A ray must cross the surface of an obstacle first, so its inside can be ignored.
        rows, columns = np.nonzero(~grid.free & beside_free)
        self._x, self._y = columns + 0.5, rows + 0.5

    def surfaced(self, points: Floats) -> Floats:
        """With each point that is just inside an obstacle moved out through the nearest face."""
        grid = self._grid
        buried = np.flatnonzero(~grid.look_up(grid.free, points, True))
        if not len(buried):
            return points
        depth = max(_FACE_DEPTH / grid.resolution, 1.0)
        moved, inside = points.copy(), points[buried]
        at, least = grid.in_cells(inside), np.full(len(buried), depth + 1e-6)
        steps = range(-math.ceil(depth), math.ceil(depth) + 1)
        for step in product(steps, steps):
            cells = np.floor(at) + step + 0.5
            centres = cells * grid.resolution + grid.origin
            gaps = np.linalg.norm(np.maximum(np.abs(cells - at) - 0.5, 0.0), axis=1)
            nearer = (gaps < least) & grid.is_free_at(centres)
            moved[buried[nearer]], least[nearer] = centres[nearer], gaps[nearer]
        return moved

    def visible(self, eye: Point, targets: Floats) -> Mask:
        """Which targets the eye sees. A target's own cell does not hide it."""
        if not len(targets):
            return np.zeros(0, dtype=bool)
        origin = self._grid.in_cells(np.array([eye]))[0]
        # NumPy is several times faster along columns than across pairs of coordinates.
        dx, dy = (self._grid.in_cells(np.asfortranarray(targets)) - origin).T
        squared = dx * dx + dy * dy
        x, y = self._blockers_near(origin, float(np.sqrt(squared.max())) + 1)
        if not len(x):
            return np.ones(len(targets), dtype=bool)

        bearings = np.arctan2(dy, dx)
        order = np.argsort(bearings)
        around = (bearings[order] + _TURNS).ravel()
        lowest, highest = _subtended(x, y)
        first = np.searchsorted(around, lowest - _GRAZE)
        counts = np.searchsorted(around, highest + _GRAZE) - first

        cell = np.repeat(np.arange(len(x)), counts)
        rank = np.arange(len(cell)) + (first - (np.cumsum(counts) - counts))[cell]
        target = order.take(rank, mode="wrap")
        behind = squared[target] > (x * x + y * y)[cell]
        own = (np.abs(dx[target] - x[cell]) <= 0.5) & (np.abs(dy[target] - y[cell]) <= 0.5)
        visible = np.ones(len(targets), dtype=bool)
        visible[target[behind & ~own]] = False
        return visible

    def _blockers_near(self, origin: Floats, radius: float) -> tuple[Floats, Floats]:
        low, high = np.searchsorted(self._y, [origin[1] - radius, origin[1] + radius])
        x, y = self._x[low:high] - origin[0], self._y[low:high] - origin[1]
        near = x * x + y * y <= radius * radius
        return x[near], y[near]


def _subtended(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The bearings between which the unit squares centred at (x, y) lie."""
    dx, dy = np.array([[-0.5], [-0.5], [0.5], [0.5]]), np.array([[-0.5], [0.5], [-0.5], [0.5]])
    corners = np.arctan2(x * dy - y * dx, x * (x + dx) + y * (y + dy))
    centre = np.arctan2(y, x)
    return centre + corners.min(axis=0), centre + corners.max(axis=0)
