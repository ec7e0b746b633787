"""The `robots` section."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.objectives.nearest import FacilityLocation
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.scenario.document import Document
from dssel_ros.scenario.model import Robot, Scenario
from dssel_ros.scenario.points import is_grid
from dssel_ros.scenario.sites import HEADINGS, SiteReader, some, with_sensor
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.placement import positions
from dssel_ros.world.polygons import Polygon, inside_any


def start_pose(entry: Mapping[str, Any]) -> tuple[float, float, float]:
    x, y, yaw = [*entry["start"], 0.0][:3]
    return x, y, yaw


def read_robot(
    document: Document,
    data: Mapping[str, Any],
    name: str,
    reader: SiteReader | None,
    grid: OccupancyMap | None,
) -> Robot:
    """Without a reader, the robot's sites are left unread."""
    place, entry, objective = ("robots", name), data["robots"][name], data["objective"]
    sensor_range = entry.get("range", objective.get("range", math.inf))
    if sensor_range == math.inf and objective["type"] in ("coverage", "detection"):
        raise document.error(
            ("objective",), f"needs the key 'range', as {name} has none of its own"
        )
    for key in ("range", "fov"):
        if key in entry and objective["type"] == "information":
            raise document.error((*place, key), "the information objective does not use it")
    if "fov" in entry and "costs" in objective:
        raise document.error((*place, "fov"), "cannot be combined with `costs`")
    fov = min(entry.get("fov", math.tau), math.tau)
    start = start_pose(entry) if "start" in entry else None
    placements = None
    if reader is not None:
        if start and grid is not None and grid.clearance_at(np.array([start[:2]]))[0] <= 0:
            raise document.error(
                (*place, "start"), f"({start[0]:g}, {start[1]:g}) is not on the map's free floor"
            )
        if "sites" not in entry and "sites" not in data and not reader.shared and entry["budget"]:
            raise document.error(place, "has no `sites`, and the scenario has no shared `sites`")
        sites = (
            reader.read_own((*place, "sites"), entry["sites"])
            if "sites" in entry
            else reader.shared
        )
        headings = entry.get("headings", HEADINGS) if fov < math.tau else 1
        if sum(headings if site.yaw is None else 1 for site in sites) > limits.SITES:
            raise document.error(
                place, f"over the limit of {limits.SITES:,} sites, counting headings"
            )
        placements = with_sensor(sites, name, sensor_range, fov, headings)
        keep_out: Sequence[Polygon] = data.get("keep_out", ())
        barred = inside_any(keep_out, positions(placements))
        placements = tuple(
            p for p, out in zip(placements, barred, strict=True) if not (out and p.located)
        )
        if "reach" in entry and not all(site.located for site in sites):
            raise document.error((*place, "reach"), "needs sites with x and y")
    return Robot(
        name=name,
        budget=entry["budget"],
        range=sensor_range,
        fov=fov,
        reach=entry.get("reach", math.inf),
        start=start,
        speed=entry.get("speed"),
        samples=entry.get("samples"),
        sites=placements,
    )


def review_candidates(document: Document, data: Mapping[str, Any], scenario: Scenario) -> None:
    for name, candidates in scenario.candidates.items():
        place, robot = ("robots", name), scenario.robots[name]
        _check_size(document, scenario, name)
        count = len({site.name for site in candidates})
        if count < robot.budget:
            document.warn(
                place, f"its budget is {robot.budget}, but it can use only {count} site(s)"
            )
        if robot.start is None and robot.reach < math.inf:
            document.warn((*place, "reach"), "without `start` it applies only once a pose arrives")
        spec = data["robots"][name].get("sites", data.get("sites"))
        listed = not is_grid(spec)
        if listed and robot.reach == math.inf and len(candidates) < len(robot.sites or ()):
            lost = {site.name for site in robot.sites or ()} - {site.name for site in candidates}
            lost -= {site.name for site in robot.sites or () if scenario.is_taken(site)}
            if lost:
                document.warn(place, f"left out, as it cannot get to them: {some(sorted(lost))}")
        if "cutoff" in scenario.terms and not {"cutoff", "costs"} & data["objective"].keys():
            _warn_if_capped(document, scenario, name)


def _check_size(document: Document, scenario: Scenario, name: str) -> None:
    """Estimates from a few candidates, so that the refusal comes before the memory is spent."""
    objective, candidates = scenario.objective, scenario.candidates[name]
    if (
        isinstance(objective, SourceObjective)
        and len(candidates) * len(objective.ceilings) > limits.PAIRS
    ):
        sample = candidates[:: len(candidates) // 20 + 1]
        if (
            np.mean([len(objective.row(site)[0]) for site in sample]) * len(candidates)
            > limits.PAIRS
        ):
            raise document.error(
                ("robots", name),
                f"over the limit of {limits.PAIRS:,} pairs of a candidate and a source in its "
                "range; use fewer sites or sources, or a shorter range or cutoff",
            )


def _warn_if_capped(document: Document, scenario: Scenario, name: str) -> None:
    objective = scenario.objective
    assert isinstance(objective, FacilityLocation) and objective.field.points is not None
    sites, sources = positions(scenario.candidates[name]), objective.field.points
    farthest = np.maximum(abs(sites - sources.min(axis=0)), abs(sites - sources.max(axis=0)))
    if np.linalg.norm(farthest, axis=1).max(initial=0.0) > objective.baselines[0]:
        document.warn(
            ("robots", name),
            f"has sites beyond the default cutoff of {objective.baselines[0]:g}; set `cutoff`",
        )
