"""`objective.sources` and `objective.costs`: what is to be sensed, and from how far."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.geometry.sight import Sight
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import inside
from dssel_ros.objectives.field import Field, Row
from dssel_ros.scenario.formats.document import COSTS, SOURCES, Document, suggestion
from dssel_ros.scenario.formats.tables.table import Layout, Table, some
from dssel_ros.scenario.sections.datum import Georeference, warn_if_degrees
from dssel_ros.scenario.sections.grids import grid_sources
from dssel_ros.scenario.sections.points import is_grid, load_table

_ROLES = ("name", "x", "y", "weight")
_BY_POSITION = Layout("sources", _ROLES, (("x", "y"),), limits.SOURCES)
_BY_NAME = Layout("sources", _ROLES, (("name",),), limits.SOURCES)
_COST_TABLE = Layout(
    "costs", ("site", "source", "cost", "weight"), (("site", "source", "cost"),), limits.COST_ROWS
)


def read_field(
    document: Document, georeference: Georeference, spec: Mapping[str, Any], workspace: Workspace
) -> Field:
    grid = workspace.map
    costs = (
        load_table(document, georeference, COSTS, spec["costs"], _COST_TABLE)
        if "costs" in spec
        else None
    )
    if "sources" in spec:
        weights, points, names = _read_sources(
            document, georeference, spec["sources"], workspace, costs is not None
        )
        if costs is not None and any(costs.cells.get("weight", ())):
            document.warn(COSTS, "its weights are ignored, as those in `sources` count")
    elif costs is not None:
        weights, points, names = _sources_of(costs)
    else:
        raise document.error(("objective",), f"{spec['type']} needs `sources` or `costs`")
    for key in ("regions", "reference"):
        if key in spec and points is None:
            raise document.error(("objective", key), "needs sources with x and y")
    for region in spec.get("regions", ()):
        assert points is not None
        weights = np.where(inside(region["polygon"], points), weights * region["weight"], weights)
    if not weights.max() <= limits.MAGNITUDE:
        raise document.error(("objective", "regions"), "the weights they give are too large")
    sight = None
    if spec.get("line_of_sight"):
        if grid is None or costs is not None:
            raise document.error(("objective", "line_of_sight"), "needs a `map`, and no `costs`")
        sight = Sight(grid)
    rows = None if costs is None else _cost_rows(document, costs, names)
    return Field(weights, points, names, rows, sight)


def _read_sources(
    document: Document, georeference: Georeference, spec: Any, workspace: Workspace, costed: bool
) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    grid = workspace.map
    if is_grid(spec):
        if costed:
            raise document.error(SOURCES, "a grid cannot be combined with `costs`")
        lattice, weights = grid_sources(document, SOURCES, spec, workspace, _BY_POSITION)
        return weights, lattice, ()
    table = load_table(document, georeference, SOURCES, spec, _BY_NAME if costed else _BY_POSITION)
    if not table.rows:
        raise document.error(SOURCES, "needs at least one source")
    points, names = table.points(), tuple(table.texts("name", required=costed))
    if costed:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if first.setdefault(name, row) != row:
                raise table.error(row, f"the source {name!r} is listed twice")
    elif points is None:
        raise table.error(0, "a source needs x and y, unless the objective has `costs`")
    elif grid is None:
        warn_if_degrees(document, SOURCES, points)
    elif outside := int((~grid.contains(points)).sum()):
        document.warn(SOURCES, f"{outside} of them are off the map")
    return table.numbers("weight", 1.0, least=0.0), points, names


def _sources_of(costs: Table) -> tuple[Floats, None, tuple[str, ...]]:
    weights: dict[str, float] = {}
    given = costs.numbers("weight", 1.0, least=0.0).tolist()
    for row, name in enumerate(costs.texts("source", required=True)):
        if weights.setdefault(name, given[row]) != given[row]:
            raise costs.error(row, f"the source {name!r} has another weight in an earlier row")
    return np.array(list(weights.values())), None, tuple(weights)


def _cost_rows(document: Document, table: Table, names: tuple[str, ...]) -> dict[str, Row]:
    index = {name: i for i, name in enumerate(names)}
    sources = table.texts("source", required=True)
    costs = table.numbers("cost", np.inf if table.has_gaps else None, least=0.0).tolist()
    by_site: dict[str, dict[int, float]] = {}
    for row, site in enumerate(table.texts("site", required=True)):
        pairs = by_site.setdefault(site, {})
        if (
            sources[row] in index
            and pairs.setdefault(index[sources[row]], costs[row]) != costs[row]
        ):
            raise table.error(row, f"{site!r} and {sources[row]!r} already have another cost")
    if unknown := [name for name in dict.fromkeys(sources) if name not in index]:
        if not any(by_site.values()):
            hint = suggestion(unknown[0], names[:1000])
            raise table.error(
                0, f"none of its sources, such as {unknown[0]!r}, is in `sources`{hint}"
            )
        document.warn(COSTS, f"left out, as they are not in `sources`: {some(unknown)}")
    return {site: _row(pairs) for site, pairs in by_site.items()}


def _row(costs: Mapping[int, float]) -> Row:
    sources = sorted(source for source, cost in costs.items() if cost < np.inf)
    return np.array(sources, dtype=np.intp), np.array([costs[source] for source in sources])
