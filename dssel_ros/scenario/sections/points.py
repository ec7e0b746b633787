"""What sites and sources have in common: a file, an inline list or a grid."""

from dataclasses import replace
from typing import Any

from dssel_ros import limits
from dssel_ros.scenario.formats.datum import Datum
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
    document: Document, georeference: Georeference, place: Place, spec: Any, layout: Layout
) -> Table:
    """With its positions in map metres."""
    # Names are enough beside a cost table, so there degrees count only with a datum.
    if layout.kind != "costs" and (georeference.datum or not layout.is_named_only):
        needs = layout.needs if layout.is_named_only else (*layout.needs, DEGREES)
        layout = replace(layout, needs=needs, extras=(*layout.extras, *DEGREES))
    if isinstance(spec, list):
        table = inline_table(document, place, spec, layout)
    else:
        table = _named_table(document, georeference.datum, place, spec, layout)
    if table.reading is not None:
        document.warnings += review_rows(table)
        table.reading.taken = f"{table.rows:,} {layout.kind}"
        document.readings.append(table.reading)
    return georeference.in_metres(place, table) if DEGREES[0] in table.cells else table


def _named_table(
    document: Document, datum: Datum | None, place: Place, spec: Any, layout: Layout
) -> Table:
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
        return read_waypoints(path, text, layout, columns, datum, warnings)
    return read_table(path, text, layout, options, warnings)
