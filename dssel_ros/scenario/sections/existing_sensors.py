"""The `existing_sensors` section: sensors that are in place before the team sets off."""

import math
from collections.abc import Mapping
from typing import Any

from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import NOBODY, Placement, at_height, positions
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.sections.sites import SiteReader

_PLACE = ("existing_sensors",)


def read_existing(
    document: Document, data: Mapping[str, Any], reader: SiteReader, grid: OccupancyMap | None
) -> tuple[Placement, ...]:
    """The shared sites that are marked `fixed`, and those under `existing_sensors`."""
    sites = reader.fixed + reader.read_existing(_PLACE, data.get("existing_sensors", []))
    # One that is both marked and listed counts once.
    distinct = {(s.x, s.y, s.z, s.yaw) if s.located else s.name: s for s in sites}
    sensors = tuple(
        at_height(
            Placement(
                NOBODY,
                site.name,
                site.x,
                site.y,
                site.yaw or 0.0,
                site.range or _usual_range(data),
                site.fov or math.tau,
                site.located,
            ),
            site.z,
        )
        for site in distinct.values()
    )
    if grid is not None:
        located = [sensor for sensor in sensors if sensor.located]
        on_map = grid.contains(positions(located))
        if off := [s.name for s, inside in zip(located, on_map, strict=True) if not inside]:
            document.warn(_PLACE, f"these are off the map: {some(off)}")
    return sensors


def _usual_range(data: Mapping[str, Any]) -> float:
    """The objective's range, or else the team's shortest, so that no sensor is overrated."""
    shortest = min(robot.get("range", math.inf) for robot in data["robots"].values())
    needed = data["objective"]["type"] in ("coverage", "detection")
    return float(data["objective"].get("range", shortest if needed else math.inf))
