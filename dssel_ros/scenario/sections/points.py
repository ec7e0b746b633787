"""What sites and sources have in common: a file, an inline list or a grid."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.python_values import table_in_memory
from dssel_ros.scenario.formats.tables.table import DEGREES, Layout, Table, inline_table
from dssel_ros.scenario.formats.tables.table_file import read_table
from dssel_ros.scenario.formats.tables.table_review import review_rows
from dssel_ros.scenario.formats.text import read_text
from dssel_ros.scenario.formats.waypoints import is_structured, read_waypoints
from dssel_ros.scenario.sections.datum import Georeference


def is_grid(spec: Any) -> bool:
    return isinstance(spec, dict) and "grid" in spec


def load_table(
    document: Document,
    georeference: Georeference,
    place: Place,
    spec: Any,
    layout: Layout,
    on_a_map: bool = False,
) -> Table:
    """With its positions in map metres."""
    options = spec if isinstance(spec, dict) else {}
    # Names are enough beside a cost table, so there degrees count only with a datum.
    if not layout.is_pairs and (georeference.datum or not layout.is_named_only):
        needs = layout.needs if layout.is_named_only else (*layout.needs, DEGREES)
        layout = replace(layout, needs=needs, extras=(*layout.extras, *DEGREES))
    if isinstance(spec, list):
        table = inline_table(document, place, spec, layout)
    else:
        table = _named_table(document, place, spec, layout)
    if table.reading is not None:
        document.warnings += review_rows(table)
        table.reading.taken = f"{table.rows:,} {layout.kind}"
        document.readings.append(table.reading)
        table = _without_unreadable(document, table, options.get("columns", {}))
    crs = georeference.named_system(place, options["crs"]) if "crs" in options else None
    located = georeference.in_metres(place, table, crs)
    if located is table and not layout.is_named_only and (points := table.points) is not None:
        georeference.warn_if_degrees(place, points, on_a_map)
    return located


def _without_unreadable(document: Document, table: Table, named: Collection[str]) -> Table:
    """A column may be called `height` and hold words. Unless it was asked for, that is no error."""
    for role in (role for role in ("z", "cutoff") if role in table.cells and role not in named):
        try:
            table.numbers(role, math.nan, least=0.0 if role == "cutoff" else -math.inf)
        except ScenarioError as error:
            document.warnings.append(f"{error}, so that column is not used")
            table, reading = table.without(role), table.reading
            assert reading is not None
            reading.unused_columns = [*reading.unused_columns, reading.columns[role]]
            reading.columns = {key: title for key, title in reading.columns.items() if key != role}
    return table


def _named_table(document: Document, place: Place, spec: Any, layout: Layout) -> Table:
    """A file, or a table that `build_scenario` was given in memory."""
    options = spec if isinstance(spec, dict) else {"file": spec}
    if place in document.tables:
        return table_in_memory(document, place, layout, options)
    if "file" not in options:
        raise document.error(place, "needs `file` or `grid`")
    path, warnings = document.file(place, options["file"]), document.warnings
    text = read_text(path, limits.TABLE_BYTES, warnings, options.get("encoding"))
    if is_structured(path, text):
        columns = options.get("columns", {})
        return read_waypoints(path, text, layout, columns, warnings)
    return read_table(path, text, layout, options, warnings)
