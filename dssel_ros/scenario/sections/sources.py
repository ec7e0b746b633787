"""`objective.sources` and `objective.regions`: what is to be sensed, and how much it matters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.sight import Sight
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Polygon, Zones
from dssel_ros.objectives.field import Field
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import SOURCES, Document
from dssel_ros.scenario.formats.map_file import is_map_file, read_map
from dssel_ros.scenario.formats.tables.table import Layout, Table
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.grids import grid_sources
from dssel_ros.scenario.sections.pair_table import load_pairs, sources_of, table_key, with_pairs
from dssel_ros.scenario.sections.points import is_grid, load_table
from dssel_ros.scenario.sections.zones import read_polygons, read_zones

_ROLES = ("name", "x", "y", "weight")
_REGIONS = ("objective", "regions")


def read_field(
    document: Document, georeference: Georeference, spec: Mapping[str, Any], workspace: Workspace
) -> Field:
    key = table_key(spec)
    has_cutoffs = spec["type"] == "facility_location" and not {"reference", "scores"} & spec.keys()
    extras = ("cutoff",) if has_cutoffs else ()
    pairs = None if key is None else load_pairs(document, georeference, spec, key, extras)
    if "sources" in spec:
        needs = (("x", "y"),) if key is None else (("name",),)
        layout = Layout("sources", _ROLES, needs, limits.SOURCES, ("z", *extras))
        field = _read_sources(document, georeference, spec["sources"], workspace, layout)
        for role in ("weight", "cutoff"):
            if key and pairs is not None and any(pairs.cells.get(role, ())):
                document.warn(
                    ("objective", key), f"its {role}s are ignored, as those in `sources` count"
                )
    elif pairs is not None:
        field = sources_of(pairs)
    else:
        raise document.error(("objective",), f"{spec['type']} needs `sources` or `costs`")
    for user in ("regions", "reference"):
        if user in spec and field.points is None:
            raise document.error(("objective", user), "needs sources with x and y")
    for zones, factor in _regions(document, georeference, spec.get("regions", [])):
        assert field.points is not None
        field = replace(
            field, weights=field.weights * np.where(zones.contain(field.points), factor, 1)
        )
        if not field.weights.max() <= limits.MAGNITUDE:
            raise document.error(_REGIONS, "the weights they give are too large")
    if spec.get("line_of_sight"):
        if workspace.map is None or key:
            raise document.error(
                ("objective", "line_of_sight"), f"needs a `map`, and no `{key or 'costs'}`"
            )
        field = replace(field, sight=Sight(workspace.map))
    return field if key is None or pairs is None else with_pairs(document, spec, key, pairs, field)


def _read_sources(
    document: Document, georeference: Georeference, spec: Any, workspace: Workspace, layout: Layout
) -> Field:
    grid, raster = workspace.map, _raster_path(document, spec)
    if layout.is_named_only and (is_grid(spec) or raster):
        raise document.error(SOURCES, "a grid cannot be combined with `costs`")
    if is_grid(spec):
        lattice, weights = grid_sources(document, SOURCES, spec, workspace, layout)
        return Field(weights, lattice)
    if raster is not None:
        return _read_raster(document, raster, workspace)
    table = load_table(document, georeference, SOURCES, spec, layout, grid is not None)
    if not table.rows:
        raise document.error(SOURCES, "needs at least one source")
    points, names = table.points, tuple(table.texts("name", required=layout.is_named_only))
    if layout.is_named_only:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if first.setdefault(name, row) != row:
                raise table.error(row, f"the source {name!r} is listed twice")
    elif points is None:
        raise table.error(0, "a source needs x and y, unless the objective has `costs`")
    elif grid is not None and (outside := int((~grid.contains(points)).sum())):
        document.warn(SOURCES, f"{outside} of them are off the map")
    weights = table.numbers("weight", 1.0, least=0.0)
    are_triples = isinstance(spec, list) and all(isinstance(s, list) and len(s) == 3 for s in spec)
    if are_triples and weights.any() and 2 * np.count_nonzero(weights) <= len(weights):
        document.warn(
            SOURCES,
            "a third number is a weight, and most are 0; for a height, write each as {x, y, z}",
        )
    heights = None if layout.is_named_only else _optional(table, "z", -math.inf)
    return Field(weights, points, names, heights=heights, cutoffs=_optional(table, "cutoff", 0.0))


def _optional(table: Table, role: str, least: float) -> Floats | None:
    return table.numbers(role, math.nan, least) if any(table.cells.get(role, ())) else None


def _raster_path(document: Document, spec: Any) -> Path | None:
    name = spec.get("file") if isinstance(spec, dict) else spec
    if not isinstance(name, str) or SOURCES in document.tables:
        return None
    path = document.file(SOURCES, name)
    return (
        path
        if not (isinstance(spec, dict) and spec.keys() - {"file"}) and is_map_file(path)
        else None
    )


def _read_raster(document: Document, path: Path, workspace: Workspace) -> Field:
    """A source at each cell's centre, with the cell's value for its weight."""
    raster = read_map(path, document.warnings, as_nav2=True, readings=document.readings)
    values, side = np.maximum(raster.cells, 0), 1
    blocks: Any = values
    while np.count_nonzero(blocks) > limits.SOURCES:
        side += 1
        rows, columns = (np.arange(0, size, side) for size in values.shape)
        blocks = np.add.reduceat(np.add.reduceat(values, rows, 0, np.int32), columns, 1)
    if side > 1:
        document.warn(
            SOURCES, f"it has over {limits.SOURCES:,} cells, so each {side} x {side} are one source"
        )
    rows, columns = np.nonzero(blocks)
    points = replace(raster, resolution=side * raster.resolution).centres(rows, columns)
    if not (kept := workspace.in_area(points)).any():
        where = " in the `area`" if workspace.area else ""
        raise document.error(SOURCES, f"{path.name} has no cell above 0{where}; is `negate` right?")
    return Field(blocks[rows, columns][kept].astype(float), np.round(points[kept], 6))


def _regions(
    document: Document, georeference: Georeference, spec: Any
) -> Iterator[tuple[Zones, float]]:
    """A list of polygons with weights, or a file whose features each have a `weight`."""
    if isinstance(spec, list):
        for index, region in enumerate(spec):
            place = *_REGIONS, index, "polygon"
            if not region["polygon"]:
                raise document.error(place, "a polygon needs at least three points [x, y]")
            yield read_zones(document, georeference, place, region["polygon"]), region["weight"]
        return
    by_feature: dict[int, tuple[list[Polygon], float]] = {}
    for feature, polygon in read_polygons(document, georeference, _REGIONS, spec):
        text = next((v for k, v in feature.properties.items() if k.casefold() == "weight"), "")
        try:
            if (factor := numbers.parse(text)) < 0:
                raise ValueError(f"{text} is below 0")
        except ValueError as error:
            advice = "is missing; or write `regions: [{polygon: FILE, weight: 2}]`"
            cause = f"weight: {error}" if text else f"the property `weight` {advice}"
            raise ScenarioError(f"{feature.where}: {cause}") from None
        by_feature.setdefault(id(feature), ([], factor))[0].append(polygon)
    yield from ((Zones(polygons), factor) for polygons, factor in by_feature.values())
