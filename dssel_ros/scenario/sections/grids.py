"""Sites and sources generated on a map's floor, or with no map over the `area`."""

from typing import Any

import numpy as np

from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import parts_of
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import Layout
from dssel_ros.scenario.sections.workspace import GRID_CLEARANCE

_MOST_PAIRS = 3000
_MOST_TRIED_PER_POINT = 100
_LIFT_THE_RULE = "set `keep_passages_clear: false` if the sensors block nothing"


def grid_sources(
    document: Document, place: Place, spec: Any, workspace: Workspace, layout: Layout
) -> tuple[Floats, Floats]:
    """Points and weights. A point between the rows weighs as much as the floor it stands for."""
    if workspace.map is None:
        points = _over_the_area(document, place, spec, workspace, layout)
        return points, np.ones(len(points))
    from dssel_ros.geometry.gaps import fill_gaps  # imports SciPy, which only maps need

    points = _lattice(document, place, spec, workspace.map, layout, 0.0)
    points = points[workspace.in_area(points)]
    more, shares = fill_gaps(workspace.map, spec["grid"], 0.0, points, workspace.in_area)
    if not len(points) + len(more):
        raise _no_floor(document, place, workspace, layout)
    return np.vstack([points, more]), np.append(np.ones(len(points)), shares)


def grid_sites(
    document: Document, place: Place, spec: Any, workspace: Workspace, layout: Layout
) -> dict[str, tuple[float, float]]:
    """By name. A site keeps its number when zones, the area or the team's sizes change."""
    floor, passages = workspace.floor, workspace.passages
    clearance = max(spec.get("clearance", GRID_CLEARANCE), 1e-9)
    if workspace.map is None or floor is None:
        points = _over_the_area(document, place, spec, workspace, layout)
        if not (kept := ~workspace.keep_out.are_within(points, clearance)).any():
            raise document.error(place, "every site of the grid is in or beside a keep-out zone")
        return _named(points, kept)
    from dssel_ros.geometry.gaps import fill_gaps  # imports SciPy, which only maps need

    def is_clear(points: Floats) -> Mask:
        return workspace.in_area(points) & (floor.clearance_at(points) >= clearance)

    def is_allowed(points: Floats) -> Mask:
        allowed = is_clear(points)
        if passages is not None:
            allowed[allowed] = ~passages.at_a_door(points[allowed])
            allowed[allowed] = ~passages.closed_by(points[allowed], min(workspace.radii.values()))
        return allowed

    lattice = _lattice(document, place, spec, workspace.map, layout, clearance)
    allowed = is_allowed(lattice)
    more, _ = fill_gaps(floor, spec["grid"], clearance, lattice[allowed], is_allowed)
    points, kept = np.vstack([lattice, more]), np.append(allowed, np.ones(len(more), dtype=bool))
    if not kept.any() and not is_clear(lattice).any():
        raise _no_floor(document, place, workspace, layout)
    if not kept.any():
        document.warn(place, f"every site would be in the robots' way; {_LIFT_THE_RULE}")
    return _named(points, kept)


def _named(points: Floats, kept: Mask) -> dict[str, tuple[float, float]]:
    return {f"g{i + 1}": tuple(points[i].tolist()) for i in np.flatnonzero(kept).tolist()}


def without_closing_pairs(workspace: Workspace, sites: Floats, separation: float) -> Mask | None:
    """Sites of which no two close a passage together, or None if there are too many to try."""
    assert workspace.passages is not None
    if len(sites) > _MOST_PAIRS:
        return None
    first, second = workspace.passages.close_pairs(sites, separation)
    if len(first) > _MOST_PAIRS:
        return None
    closing = workspace.passages.closed_by(
        sites[first], max(workspace.radii.values()), sites[second]
    )
    kept = np.ones(len(sites), dtype=bool)
    for earlier, later in zip(first[closing], second[closing], strict=True):
        if kept[earlier]:
            kept[later] = False
    return kept


def _lattice(
    document: Document, place: Place, spec: Any, grid: OccupancyMap, layout: Layout, least: float
) -> Floats:
    spacing = max(spec["grid"], grid.resolution)
    _check_grid(
        document, place, spec, layout, np.count_nonzero(grid.free) * grid.resolution**2, spacing
    )
    return grid.lattice(spec["grid"], least)


def _over_the_area(
    document: Document, place: Place, spec: Any, workspace: Workspace, layout: Layout
) -> Floats:
    parts = parts_of(workspace.area.union)
    if not parts:
        raise document.error(("area",), f"encloses nothing, so it has no room for {layout.kind}")
    # Each part's whole box is tried, which for a thin strip is far more than its area.
    area = sum(max(part.area, part.envelope.area / _MOST_TRIED_PER_POINT) for part in parts)
    _check_grid(document, place, spec, layout, area, spec["grid"])
    return workspace.area.lattice(spec["grid"])


def _check_grid(
    document: Document, place: Place, spec: Any, layout: Layout, area: float, spacing: float
) -> None:
    if extra := spec.keys() - {"grid", "clearance"}:
        raise document.error((*place, min(extra)), "cannot be combined with `grid`")
    if spacing < (enough := (area / layout.most_rows) ** 0.5):
        raise document.error(
            (*place, "grid"),
            f"gives over the limit of {layout.most_rows:,} {layout.kind}; use {1.05 * enough:.2g} "
            "or more",
        )


def _no_floor(document: Document, place: Place, workspace: Workspace, layout: Layout) -> Exception:
    where = " in the `area`" if workspace.area else ""
    return document.unusable_map(place, f"the map has no free floor for {layout.kind}{where}")
