"""What sites and sources have in common: a file, an inline list or a grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.scenario.datum import Datum
from dssel_ros.scenario.document import Document, Place
from dssel_ros.scenario.python_values import table_in_memory
from dssel_ros.scenario.table import DEGREES, Layout, Table, inline_table
from dssel_ros.scenario.table_file import read_table
from dssel_ros.scenario.table_review import review_rows
from dssel_ros.scenario.text import read_text
from dssel_ros.scenario.waypoints import is_structured, read_waypoints


def is_grid(spec: Any) -> bool:
    return isinstance(spec, dict) and "grid" in spec


def load_table(document: Document, place: Place, spec: Any, layout: Layout) -> Table:
    """With its positions in map metres."""
    # Names are enough beside a cost table, so there degrees count only with a datum.
    if layout.kind != "costs" and (document.datum or not layout.is_named_only):
        needs = layout.needs if layout.is_named_only else (*layout.needs, DEGREES)
        layout = replace(layout, needs=needs, extras=(*layout.extras, *DEGREES))
    if isinstance(spec, list):
        table = inline_table(document, place, spec, layout)
    else:
        table = _from_elsewhere(document, place, spec, layout)
    if table.reading is not None:
        document.warnings += review_rows(table)
        table.reading.taken = f"{table.rows:,} {layout.kind}"
        document.readings.append(table.reading)
    return _in_metres(document, place, table) if DEGREES[0] in table.cells else table


def _from_elsewhere(document: Document, place: Place, spec: Any, layout: Layout) -> Table:
    options = spec if isinstance(spec, dict) else {"file": spec}
    if place in document.tables:
        return table_in_memory(document, place, layout, options)
    if "file" not in options:
        raise document.error(place, "needs `file` or `grid`")
    path, warnings = document.file(place, options["file"]), document.warnings
    text = read_text(path, limits.TABLE_BYTES, warnings, options.get("encoding"))
    if is_structured(path, text):
        columns = options.get("columns", {})
        return read_waypoints(path, text, layout, columns, document.datum, warnings)
    return read_table(path, text, layout, options, warnings)


def _in_metres(document: Document, place: Place, table: Table) -> Table:
    if "x" in table.cells or "y" in table.cells:
        raise document.error(place, "give either x and y or latitude and longitude, in every row")
    latitudes, longitudes = (table.numbers(role) for role in DEGREES)
    impossible = (abs(latitudes) > 90) | (abs(longitudes) > 180)
    if impossible.any():
        row = int(impossible.argmax())
        raise table.error(row, "is not on the globe; are latitude and longitude swapped?")
    datum = document.datum or _guess_datum(document, place, latitudes[0], longitudes[0])
    for row, (latitude, longitude) in enumerate(zip(latitudes, longitudes, strict=True)):
        if not datum.is_near(latitude, longitude):
            raise table.error(
                row, "is over 50 km from the datum; are latitude and longitude swapped?"
            )
    x, y = datum.to_map(latitudes, longitudes).T
    # Beside degrees, a yaw is measured from east.
    yaws = table.numbers("yaw", np.nan) - datum.yaw
    return table.with_numbers(x=x, y=y, **({"yaw": yaws} if "yaw" in table.cells else {}))


def _guess_datum(document: Document, place: Place, latitude: float, longitude: float) -> Datum:
    """Enough for a first look at the plan, as long as nothing else fixes the map's origin."""
    advice = "add `datum: [latitude, longitude, yaw]`, as navsat_transform has it"
    if "map" in document.data or place[0] == "robots":
        raise document.error(place, f"has latitude and longitude; {advice}")
    document.datum = Datum(float(latitude), float(longitude), use_local_cartesian=True)
    document.hazard = f"{document.where(place)}: has latitude and longitude; {advice}"
    document.warn(
        place,
        f"with no `datum`, the first point ({latitude:.7f}, {longitude:.7f}) is taken as the map's "
        f"origin, and no robot will drive; {advice}",
    )
    return document.datum


def warn_if_degrees(document: Document, place: Place, points: Floats) -> None:
    """A cloud under a unit wide, many units from zero, within the globe's bounds."""
    if len(points) < 2:
        return
    width, offset = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    if width.min() > 0 and width.max() < 1 and 5 < offset.max() <= 180 and offset.min() <= 90:
        document.warn(
            place,
            "these look like latitude and longitude, but are used as metres; give a `datum`, and "
            "in a table name the columns latitude and longitude",
        )
