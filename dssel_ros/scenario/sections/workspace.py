"""`keep_out`, `area`, the radii, `min_separation` and `keep_passages_clear`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Zones
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.zones import read_zones

ROBOT_RADIUS = 0.22  # Nav2's default
GRID_CLEARANCE = 0.3
_SIDE_BY_SIDE = 0.06  # between two robots' bodies
BESIDE_A_SENSOR = 0.5  # between a robot and a sensor, each of which may be off its site


def read_workspace(
    document: Document,
    georeference: Georeference,
    data: Mapping[str, Any],
    grid: OccupancyMap | None,
) -> Workspace:
    radii = robot_radii(data)
    if grid is not None:
        specs = [data.get("sites"), *(entry.get("sites") for entry in data["robots"].values())]
        asked = [spec.get("clearance", 0.0) for spec in specs if isinstance(spec, dict)]
        grid = replace(grid, horizon=max(grid.horizon, *asked, 3 * max(radii.values()) + 1))
    return Workspace(
        map=grid,
        keep_out=read_keep_out(document, georeference, data),
        area=_read_area(document, georeference, data.get("area", []), grid),
        radii=radii,
        keeps_passages_clear=data.get("keep_passages_clear", True),
        sensor_radius=data.get("sensor_radius"),
    )


def read_keep_out(document: Document, georeference: Georeference, data: Mapping[str, Any]) -> Zones:
    return read_zones(document, georeference, ("keep_out",), data.get("keep_out", []))


def robot_radii(data: Mapping[str, Any]) -> dict[str, float]:
    sites = data.get("sites")
    clearance = (
        sites.get("clearance", GRID_CLEARANCE) if isinstance(sites, dict) else GRID_CLEARANCE
    )
    usual = data.get("robot_radius", min(ROBOT_RADIUS, clearance))
    return {name: entry.get("robot_radius", usual) for name, entry in data["robots"].items()}


def least_separation(data: Mapping[str, Any], on_a_map: bool) -> float:
    """The one that the scenario gives, or else room for a robot beside a robot or a sensor."""
    if "min_separation" in data:
        return float(data["min_separation"])
    sized = any("robot_radius" in entry for entry in (data, *data["robots"].values()))
    radius = max(robot_radii(data).values()) if sized else ROBOT_RADIUS
    least = 2 * radius + _SIDE_BY_SIDE if sized or on_a_map else 0.0
    if "sensor_radius" in data:
        least = max(least, radius + data["sensor_radius"] + BESIDE_A_SENSOR)
    return round(least, 6)


def _read_area(
    document: Document, georeference: Georeference, spec: Any, grid: OccupancyMap | None
) -> Zones:
    if spec != "indoors":
        return read_zones(document, georeference, ("area",), spec)
    if grid is None:
        raise document.error(("area",), "`indoors` needs a `map`")
    from dssel_ros.geometry.indoors import indoor_floor  # imports SciPy, which only maps need

    if (floor := indoor_floor(grid)) is None:
        document.warn(("area",), "the map shows no outdoors, so all of its floor counts")
        return Zones()
    return Zones(masks=[floor])
