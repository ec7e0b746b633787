"""What sites and sources have in common: a file, an inline list or a grid."""

from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.scenario.document import Document, Place
from dssel_ros.scenario.table import Layout, Table, inline_table
from dssel_ros.scenario.table_file import read_table
from dssel_ros.world.occupancy import OccupancyMap


def is_grid(spec: Any) -> bool:
    return isinstance(spec, dict) and "grid" in spec


def load_table(document: Document, place: Place, spec: Any, layout: Layout) -> Table:
    if isinstance(spec, list):
        return inline_table(document, place, spec, layout)
    options = spec if isinstance(spec, dict) else {"file": spec}
    if "file" not in options:
        raise document.error(place, "needs `file` or `grid`")
    return read_table(document.file(place, options["file"]), layout, options, document.warnings)


def grid_points(
    document: Document,
    place: Place,
    spec: Any,
    grid: OccupancyMap,
    layout: Layout,
    clearance: float,
) -> Floats:
    if extra := spec.keys() - {"grid", "clearance"}:
        raise document.error((*place, min(extra)), "cannot be combined with `grid`")
    step = max(spec["grid"] / grid.resolution, 1.0)
    if grid.free.sum() / step**2 > layout.most_rows:
        raise document.error(
            (*place, "grid"), f"gives over the limit of {layout.most_rows:,} {layout.kind}"
        )
    points = grid.lattice(spec["grid"], clearance)
    if not len(points):
        raise document.error(place, f"the map has no free floor for {layout.kind} on this grid")
    return points


def warn_if_degrees(document: Document, place: Place, points: Floats) -> None:
    """A cloud under a unit wide, many units from zero, within the globe's bounds."""
    if len(points) < 2:
        return
    width, offset = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    if width.min() > 0 and width.max() < 1 and 5 < offset.max() <= 180 and offset.min() <= 90:
        document.warn(
            place, "these look like latitude and longitude, but are used as metres; project them"
        )
