"""A hot spot that moves over the sources, and how well robots that are the sensors sense it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.priorities import FULL, Priorities, check_takes_priorities
from dssel_ros.scenario.model import Scenario

PERIOD = 1.0  # seconds between two grids
_CELLS = 60  # along the field's longer side
_WIDTH = 0.1  # the bell's standard deviation, as a share of that side


class HotSpot(NamedTuple):
    """A bell of priority, which moves along a path at an even speed."""

    path: Sequence[Point]
    seconds: float

    @property
    def times(self) -> list[float]:
        return [index * PERIOD for index in range(int(self.seconds / PERIOD) + 1)]

    def centre(self, time: float) -> Floats:
        corners = np.array(self.path, dtype=float)
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
        return np.array([np.interp(along[-1] * time / self.seconds, along, a) for a in corners.T])

    def priorities(self, scenario: Scenario, time: float) -> Priorities:
        check_takes_priorities(scenario.objective)
        points = scenario.objective.points
        assert points is not None
        low, size = points.min(axis=0), np.ptp(points, axis=0)
        side = max(float(size.max()), 1.0)
        cell, (x, y) = side / _CELLS, self.centre(time) - low
        xs, ys = (cell * np.arange(round(length / cell) + 1) for length in size)
        squares = (xs - x) ** 2 + (ys[:, None] - y) ** 2
        cells = FULL * np.exp(-squares / (2 * (_WIDTH * side) ** 2))
        return Priorities.of(cells, cell, (low - cell / 2).tolist())


def sensors_on_board(scenario: Scenario, poses: Mapping[str, Sequence[float]]) -> list[Placement]:
    """Each robot with a budget as a sensor, wherever it is at the moment."""
    return [
        Placement(name, "", poses[name][0], poses[name][1], poses[name][2], robot.range, robot.fov)
        for name, robot in scenario.robots.items()
        if robot.budget and name in poses
    ]
