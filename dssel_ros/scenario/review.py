"""Checks on a scenario as a whole, once its robots and sites are known."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.objectives.base import MissingHeight
from dssel_ros.objectives.field import Field
from dssel_ros.scenario.formats.document import SOURCES, Document
from dssel_ros.scenario.formats.memory import shortage, widen
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.points import is_grid

_LEAST_OPEN_EDGE = 1.0  # metres
_SMALL = 5_000_000  # pairs
_SAMPLE = 20
_BYTES_PER_PAIR, _BYTES_PER_SOURCE = 16, 800
_EITHER_GRID = "the grid of the sites or of the sources"
_OR_THE_RANGE = ", or shorten the range or cutoff as much"
_IN_THE_PLANE = "so their distances are measured in the plane"


def review(document: Document, data: Mapping[str, Any], scenario: Scenario) -> None:
    check_size(document, scenario)
    for name, candidates in scenario.candidates.items():
        place, robot = ("robots", name), scenario.robots[name]
        count = len({site.name for site in candidates})
        if count < robot.budget:
            document.warn(
                place, f"its budget is {robot.budget}, but it can use only {count} site(s)"
            )
        if robot.start is None and robot.reach < math.inf:
            document.warn((*place, "reach"), "without `start` it applies only once a pose arrives")
        if not is_grid(data["robots"][name].get("sites", data.get("sites"))):
            _review_listed(document, scenario, name)
        if "cutoff" in scenario.terms and not {"cutoff", "costs"} & data["objective"].keys():
            _warn_if_capped(document, scenario, name)
    if data["objective"]["type"] == "python":
        _review_own_objective(document, data, scenario)
    if scenario.objective.field is not None and scenario.objective.closed_form:
        _warn_if_useless(document, scenario, scenario.objective.field)
    if scenario.map is None and scenario.workspace.keep_out:
        _review_open_ground(document, scenario)
    if scenario.map is not None:
        _warn_of_open_edge(document, scenario, scenario.map)


def _review_own_objective(document: Document, data: Mapping[str, Any], scenario: Scenario) -> None:
    """The user's function may tell sites apart by name, where a plan does so by position."""
    if scenario.spacing.by_name:
        for key in (key for key in ("min_separation", "keep_out", "area") if data.get(key)):
            document.warn((key,), "does not apply to sites with no position")
    elif not scenario.spacing.share_sites:
        lists = [
            (("robots", name, "sites") if "sites" in data["robots"][name] else ("sites",), sites)
            for name, sites in scenario.candidates.items()
        ]
        # Two robots may well have their own names for one site, but hardly for the only one.
        if len({site.site_pose[1:] for site in scenario.ground_set()}) == 1:
            lists = [(("sites" if "sites" in data else "robots",), tuple(scenario.ground_set()))]
        for place, sites in lists:
            if len(names := _most_on_one_pose(sites)) > 1:
                document.warn(
                    place,
                    f"{some(names)} have the same position, so a plan takes at most one of them; "
                    "if they are different sites, give them only names",
                )


def _most_on_one_pose(sites: Iterable[Placement]) -> list[str]:
    names: dict[tuple[Any, ...], dict[str, None]] = {}
    for site in sites:
        names.setdefault(site.site_pose[1:], {})[site.name] = None
    most = max(names.values(), key=len) if names else {}
    return list(most)


def _review_open_ground(document: Document, scenario: Scenario) -> None:
    keep_out = scenario.workspace.keep_out
    for name, robot in scenario.robots.items():
        for key, pose in (("return_to", robot.return_to), ("start", robot.start)):
            if pose is not None and keep_out.contain(np.array([pose[:2]]))[0]:
                document.warn(("robots", name, key), "is in a keep-out zone")
        if isinstance(robot.travel, StraightLines) and not keep_out.union.is_empty:
            document.warn(
                ("keep_out",),
                "there are too many zones to find routes round without a `map`, so routes are "
                "measured in straight lines",
            )


def _warn_if_useless(document: Document, scenario: Scenario, field: Field) -> None:
    """An empty plan is most often a slip in the units."""
    place, sites, sources = SOURCES, scenario.ground_set(), field.points
    if not field.weights.any():
        document.warn(
            place, "every weight is 0, so no site is worth anything; for a height, write {x, y, z}"
        )
    elif sites and not any(map(scenario.objective.pairs, sites)):
        cause = "are the costs in the same unit as `range` or `cutoff`?"
        if field.is_scored:
            cause = "is no score above 0, or at the `threshold`?"
        elif field.costs is None and sources is not None:
            cause = (
                f"they lie in {_box(sources)} and the sites in {_box(positions(sites))}; are both "
                "in metres and in one frame, and is `range` or `cutoff` long enough?"
            )
        document.warn(place, f"no site can serve any of them: {cause}")


def _box(points: Floats) -> str:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    return f"x {left:g} to {right:g}, y {bottom:g} to {top:g}"


def _review_listed(document: Document, scenario: Scenario, name: str) -> None:
    robot, candidates = scenario.robots[name], scenario.candidates[name]
    if robot.reach == math.inf:
        lost = {site.name for site in scenario.brief(name).sites} - {s.name for s in candidates}
        if lost:
            document.warn(
                ("robots", name), f"left out, as it cannot get to them: {some(sorted(lost))}"
            )
    passages, radius = scenario.workspace.passages, scenario.workspace.radii[name]
    if passages is None or not robot.budget:
        return
    spots = {site.spot: site for site in candidates if site.located}
    sites, points = list(spots.values()), positions(list(spots.values()))
    alone = passages.cuts_off_floor(points, radius)
    blocking = [sites[i].name for i in np.flatnonzero(alone)]
    first, second = passages.close_pairs(points, scenario.spacing.separation)
    innocent = ~alone[first] & ~alone[second]
    first, second = first[innocent], second[innocent]
    together = passages.cuts_off_floor(points[first], radius, points[second])
    blocking += [
        f"{sites[a].name} with {sites[b].name}"
        for a, b in zip(first[together], second[together], strict=True)
    ]
    if blocking:
        document.warn(("sites",), f"a sensor there would close a passage: {some(blocking)}")


def _warn_of_open_edge(document: Document, scenario: Scenario, grid: OccupancyMap) -> None:
    """Floor that no wall bounds is most often the outdoors, or was never mapped."""
    edge = np.ones(grid.cells.shape, dtype=bool)
    edge[1:-1, 1:-1] = False
    points = grid.centres(*np.nonzero(edge & grid.free))
    points = points[scenario.workspace.in_area(points)]
    for name in scenario.candidates if len(points) else ():
        robot, within = scenario.robots[name], scenario.workspace.radii[name] + 0.25
        reached = robot.travel.connected(robot.start and robot.start[:2], points, within)
        if reached.sum() * grid.resolution >= _LEAST_OPEN_EDGE:
            document.warn(
                ("map",),
                "the floor runs to the edge of the map, so sites may be outdoors or on floor that "
                "was never mapped; name the `area` to work in",
            )
            return


def _warn_if_capped(document: Document, scenario: Scenario, name: str) -> None:
    sources, cutoff = scenario.objective.points, scenario.objective.common_cutoff()
    assert sources is not None
    sites = positions(scenario.candidates[name])
    farthest = np.maximum(abs(sites - sources.min(axis=0)), abs(sites - sources.max(axis=0)))
    if np.linalg.norm(farthest, axis=1).max(initial=0.0) > cutoff:
        document.warn(
            ("robots", name),
            f"has sites beyond the default cutoff of {cutoff:g}; set `cutoff`",
        )


def check_size(document: Document, scenario: Scenario) -> None:
    """Estimates the pairs of a candidate and a source in its range from a few candidates."""
    objective = scenario.objective
    if objective.field is None:
        return
    sources = len(objective.field.weights)
    lists: dict[int, float] = {}  # robots with the same candidates share their rows
    for name, candidates in scenario.candidates.items():
        if len(candidates) * sources > _SMALL:
            sample = candidates[:: len(candidates) // _SAMPLE + 1]
            pairs = float(np.mean([objective.pairs(site) for site in sample])) * len(candidates)
            lists[hash(tuple(map(objective.key, candidates)))] = pairs
            if pairs > limits.PAIRS:
                raise document.error(
                    ("robots", name),
                    f"over the limit of {limits.PAIRS:,} pairs of a candidate and a source in its "
                    f"range; {widen(_EITHER_GRID, pairs / limits.PAIRS)}{_OR_THE_RANGE}",
                )
    needed = _BYTES_PER_PAIR * sum(lists.values()) + _BYTES_PER_SOURCE * sources
    if lists and (advice := shortage(needed, _EITHER_GRID)):
        raise document.error(("objective",), advice + _OR_THE_RANGE)


def review_heights(document: Document, scenario: Scenario) -> None:
    """Says so when heights are given that cannot count, as a distance needs one at each end."""
    objective, sites = scenario.objective, [*scenario.existing, *scenario.ground_set()]
    flat = list(dict.fromkeys(site.name for site in sites if site.z is None))
    any_raised = any(site.z is not None for site in sites)
    if objective.missing_height is MissingHeight.AT_ZERO and flat and any_raised:
        document.warn(("sites",), f"these have no height, and are taken to be at 0: {some(flat)}")
    if objective.field is None or objective.field.costs is not None:
        return
    heights = objective.field.heights
    if heights is None:
        if any(site.z for site in sites):
            document.warn(
                SOURCES, f"sites have a height `z` and sources have none, {_IN_THE_PLANE}"
            )
    elif flat and not any_raised:
        if np.nan_to_num(heights).any():
            document.warn(
                SOURCES, f"sources have a height `z` and sites have none, {_IN_THE_PLANE}"
            )
    elif flat and objective.missing_height is MissingHeight.REFUSED:
        raise document.error(
            ("sites",),
            f"prediction needs a height for all sites or none; these lack one: {some(flat)}",
        )
    elif flat:
        document.warn(("sites",), f"these have no height `z`, {_IN_THE_PLANE}: {some(flat)}")
    if any_raised and heights is not None and (count := int(np.isnan(heights).sum())):
        document.warn(SOURCES, f"{count} of them have no height `z`, {_IN_THE_PLANE}")
