"""The `robots` section."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.geometry.drop_poses import drop_poses
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.sections.sites import HEADINGS, Site, SiteReader, with_sensor
from dssel_ros.scenario.sections.workspace import BESIDE_A_SENSOR

_DOCKING_RUN = 3.0  # metres; a `start` that near to `return_to` is taken for a dock


@dataclass(frozen=True)
class Robot:
    """One robot as the scenario describes it: its budget, its sensor, its travel and its sites."""

    name: str
    budget: int
    range: float
    fov: float
    reach: float
    start: tuple[float, float, float] | None  # x, y, yaw
    max_travel: float
    returns: bool
    return_to: Pose | None  # None for wherever it sets off
    speed: float | None
    drop_offset: Pose  # of the sensor as it lands, in the robot's frame
    travel: TravelModel
    samples: int | None
    sites: tuple[Placement, ...] | None  # None when loaded for another robot


def read_robots(
    document: Document,
    data: Mapping[str, Any],
    reader: SiteReader,
    workspace: Workspace,
    only: str | None,
) -> dict[str, Robot]:
    """With `only`, the other robots' sites are left unread."""
    return {
        name: _read_robot(document, data, name, reader if only in (None, name) else None, workspace)
        for name in data["robots"]
    }


def _read_robot(
    document: Document,
    data: Mapping[str, Any],
    name: str,
    reader: SiteReader | None,
    workspace: Workspace,
) -> Robot:
    place, entry, objective = ("robots", name), data["robots"][name], data["objective"]
    sensor_range = entry.get("range", objective.get("range", math.inf))
    needs_range = objective["type"] in ("coverage", "detection") and "scores" not in objective
    if sensor_range == math.inf and needs_range:
        raise document.error(
            ("objective",), f"needs the key 'range', as {name} has none of its own"
        )
    for key in ("range", "fov"):
        if key in entry and objective["type"] in ("information", "prediction"):
            raise document.error(
                (*place, key), f"the {objective['type']} objective does not use it"
            )
    for table in ("costs", "scores"):
        if "fov" in entry and table in objective:
            raise document.error((*place, "fov"), f"cannot be combined with `{table}`")
    if "scores" in objective and sensor_range < math.inf:
        holder = place if "range" in entry else ("objective",)
        document.warn((*holder, "range"), "is not used, as `scores` say what a sensor senses")
        sensor_range = math.inf
    fov = min(entry.get("fov", math.tau), math.tau)
    start = Pose.of(entry["start"]) if "start" in entry else None
    return_to = entry.get("return_to")
    return_to = start if return_to == "start" else return_to and Pose.of(return_to)
    offset, placements = Pose.of(entry.get("drop_offset", (0.0, 0.0))), None
    if reader is not None:
        if start and workspace.map is not None:
            _check_on_floor(document, (*place, "start"), start, workspace.map)
        if "sites" not in entry and "sites" not in data and not reader.shared and entry["budget"]:
            raise document.error(place, "has no `sites`, and the scenario has no shared `sites`")
        sites = reader.read_own((*place, "sites"), entry.get("sites"), workspace.radii[name])
        sites = _off_the_docks(document, data, sites, workspace)
        headings = entry.get("headings", HEADINGS) if fov < math.tau else 1
        if sum(headings if site.yaw is None else 1 for site in sites) > limits.SITES:
            raise document.error(
                place, f"over the limit of {limits.SITES:,} sites, counting headings"
            )
        placements = with_sensor(sites, name, sensor_range, fov, headings)
        for key in ("reach", "max_travel", "return_to", "drop_offset", "fov"):
            if key in entry and not all(site.located for site in sites):
                raise document.error((*place, key), "needs sites with x and y")
        if offset != ORIGIN and placements:
            _, fits = drop_poses(workspace, workspace.radii[name], offset, placements)
            placements = tuple(compress(placements, map(any, fits.tolist())))
            listed = {site.name for site in sites if not site.generated}
            if lost := sorted(listed - {site.name for site in placements}):
                why = f"left out, as the robot has no room to stand for the drop: {some(lost)}"
                document.warn((*place, "drop_offset"), why)
        if return_to and workspace.map is not None:
            _check_on_floor(document, (*place, "return_to"), return_to, workspace.map)
    return Robot(
        name=name,
        budget=entry["budget"],
        range=sensor_range,
        fov=fov,
        reach=entry.get("reach", math.inf),
        start=start,
        max_travel=entry.get("max_travel", math.inf),
        returns="return_to" in entry,
        return_to=return_to,
        speed=entry.get("speed"),
        drop_offset=offset,
        travel=workspace.travel_models[name],
        samples=entry.get("samples"),
        sites=placements,
    )


def _off_the_docks(
    document: Document, data: Mapping[str, Any], sites: list[Site], workspace: Workspace
) -> list[Site]:
    """A sensor there would keep a robot from its `return_to`, or from the dock behind that."""
    for name, entry in data["robots"].items():
        dock = entry.get("start") if entry.get("return_to") == "start" else entry.get("return_to")
        if dock and workspace.sensor_radius is not None:
            least = workspace.radii[name] + workspace.sensor_radius + BESIDE_A_SENSOR
            start, located = entry.get("start", dock), [site for site in sites if site.located]
            end = start if math.dist(start[:2], dock[:2]) <= _DOCKING_RUN else dock
            run = Route(np.array([dock[:2], end[:2]], float))
            points = np.array([(site.x, site.y) for site in located]).reshape(-1, 2)
            near = {*compress(located, run.project(points)[0] < least)}
            if listed := sorted(site.name for site in near if not site.generated):
                why = f"left out, as a sensor there would be in the way: {some(listed)}"
                document.warn(("robots", name, "return_to"), why)
            sites = [site for site in sites if site not in near]
    return sites


def _check_on_floor(
    document: Document, place: Place, start: tuple[float, float, float], grid: OccupancyMap
) -> None:
    if grid.clearance_at(np.array([start[:2]]))[0] <= 0:
        hint = "; grey 205 is floor only with `grey_is_floor`" if grid.unmapped else ""
        raise document.unusable_map(
            place, f"({start[0]:g}, {start[1]:g}) is not on the map's free floor{hint}"
        )


def unknown_robot(label: str, robot: str, names: Mapping[str, Any]) -> ScenarioError:
    hint = suggestion(robot, names) or f"; it has {', '.join(list(names)[:10])}"
    return ScenarioError(f"{label}: robots: no robot is named {robot!r}{hint}")
