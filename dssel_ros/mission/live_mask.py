"""The zones and the sensors on the floor, as a mask for the navigation stack's keep-out filter."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Mask, Point
from dssel_ros.geometry.occupancy import OCCUPIED, UNKNOWN, OccupancyMap
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Zones
from dssel_ros.protocol.config import RobotConfig

# Metres between the robot and a sensor's cells, at which that leaves the mask and comes into it.
_TOO_NEAR, _CLEAR = 0.01, 0.13
_RESOLUTION, _MOST_CELLS = 0.05, 4000  # with no map; the cells on a side
_EMPTY = OccupancyMap(np.full((1, 1), UNKNOWN, np.int8), _RESOLUTION, (0.0, 0.0))


class Content(NamedTuple):
    """What a mask shows. Equal contents give equal masks."""

    workspace: Workspace | None = None  # None if the robot has never had anything to keep out of
    sensors: frozenset[Point] = frozenset()

    def draw(self) -> OccupancyMap:
        """It shares no shape with its caller, so that a thread can spend the seconds that it takes.

        It covers the whole map, since Nav2 redraws only as many cells as a new mask has.
        """
        if (workspace := self.workspace) is None:
            return _EMPTY
        discs = Zones.of_discs(self.sensors, workspace.sensor_radius or 0.0)
        if (grid := workspace.map) is not None:
            barred = _zones_on_map(workspace.keep_out, grid) | discs.on(grid)
            return replace(grid, cells=np.where(barred, np.int8(OCCUPIED), np.int8(UNKNOWN)))
        zones = workspace.keep_out | discs
        return zones.as_mask(zones.grid_over(_RESOLUTION, _MOST_CELLS)) if zones else _EMPTY


@lru_cache(maxsize=1)
def _zones_on_map(zones: Zones, grid: OccupancyMap) -> Mask:
    return Zones(zones.polygons, zones.masks).on(grid)


def _cell_size(workspace: Workspace, sensors: list[Point]) -> float:
    if workspace.map is not None:
        return workspace.map.resolution
    corners = np.vstack([*sensors, *(workspace.keep_out.box if workspace.keep_out else ())])
    return max(_RESOLUTION, float(np.ptp(corners, axis=0).max()) / _MOST_CELLS)


class LiveMask:
    """Leaves out a sensor that the robot stands on or beside, or Nav2 would find no way off it."""

    def __init__(self) -> None:
        self.content = Content()

    def update(self, config: RobotConfig, sensors: list[Point], position: Point | None) -> None:
        workspace, shown = config.workspace, self.content.sensors
        contact = config.radius + (workspace.sensor_radius or 0.0)
        contact += math.sqrt(2) * _cell_size(workspace, sensors) if sensors else 0.0
        clear = (
            sensor
            for sensor in sensors
            if position is None
            or math.dist(sensor, position) >= contact + (_TOO_NEAR if sensor in shown else _CLEAR)
        )
        if workspace.keep_out or sensors or self.content.workspace:
            self.content = Content(workspace, frozenset(clear))
