"""What sites and sources have in common: a file, an inline list or a grid."""

from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.scenario.document import Document, Place
from dssel_ros.scenario.table import Layout, Table, inline_table
from dssel_ros.scenario.table_file import read_table


def is_grid(spec: Any) -> bool:
    return isinstance(spec, dict) and "grid" in spec


def load_table(document: Document, place: Place, spec: Any, layout: Layout) -> Table:
    if isinstance(spec, list):
        return inline_table(document, place, spec, layout)
    options = spec if isinstance(spec, dict) else {"file": spec}
    if "file" not in options:
        raise document.error(place, "needs `file` or `grid`")
    return read_table(document.file(place, options["file"]), layout, options, document.warnings)


def warn_if_degrees(document: Document, place: Place, points: Floats) -> None:
    """A cloud under a unit wide, many units from zero, within the globe's bounds."""
    if len(points) < 2:
        return
    width, offset = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    if width.min() > 0 and width.max() < 1 and 5 < offset.max() <= 180 and offset.min() <= 90:
        document.warn(
            place, "these look like latitude and longitude, but are used as metres; project them"
        )
