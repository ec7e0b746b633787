"""What `build_scenario` takes beyond a file's own values: arrays, data frames and record arrays."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dssel_ros.scenario.formats.document import COSTS, SCORES, Document, Place
from dssel_ros.scenario.formats.numbers import as_score, looks_numeric
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.cost_matrix import (
    Matrix,
    is_untitled,
    matrix_table,
    name_column,
    sites_side,
)
from dssel_ros.scenario.formats.tables.headers import is_header
from dssel_ros.scenario.formats.tables.table import Layout, Table
from dssel_ros.scenario.formats.tables.titled_table import Titled, columns_of, titled_table

_IN_MEMORY = "(in memory)"


def plain(value: Any, tables: dict[Place, Any], place: Place = ()) -> Any:
    """As a file would hold it. Tables are put aside in `tables`, and only their place is kept."""
    table_place = place[:-1] if place[-1:] == ("file",) else place
    is_options = isinstance(value, Mapping) and all(isinstance(key, str) for key in value)
    is_costs = table_place in (COSTS, SCORES) and not (
        is_options or isinstance(value, str | os.PathLike)
    )
    if place[:2] != ("objective", "options") and (is_costs or _titles(value) is not None):
        tables[table_place] = value
        return _IN_MEMORY
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, tables, (*place, str(key))) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, tables, (*place, index)) for index, item in enumerate(value)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def table_in_memory(
    document: Document, place: Place, layout: Layout, options: Mapping[str, Any]
) -> Table:
    value, label = document.tables[place], document.where(place)
    reading, columns = FileReport(label, None, ""), options.get("columns", {})
    found = _columns(document, place, value, layout, "sites_in" in options)
    titles = [title for title, _ in found]
    as_pairs = "sites_in" not in options and (columns or is_header(titles, layout, columns))
    if not layout.is_pairs or as_pairs or not found:
        return titled_table(
            found, lambda row: f"{label}[{row}]", layout, columns, reading, document.warnings
        )
    height = len(found[0][1])
    if not _holds_names(*found[name_column(titles)]):
        found = [("", _counted(height)), *found]
    matrix = Matrix.of(found, [f"{label}[{row}]" for row in range(height)], label, layout)
    return matrix_table(matrix, options.get("sites_in"), layout, reading, document.warnings)


def _titles(value: Any) -> list[Any] | None:
    """Those of a record array, or of a data frame from any library."""
    if isinstance(value, np.ndarray):
        return None if value.dtype.names is None else list(value.dtype.names)
    return list(value.columns) if hasattr(value, "columns") and hasattr(value, "shape") else None


def _columns(
    document: Document, place: Place, value: Any, layout: Layout, is_matrix: bool
) -> Titled:
    if (titles := _titles(value)) is not None:
        if len(set(titles)) < len(titles):
            raise document.error(place, "two columns have the same title")
        return [*_index(value), *((_text(t), list(map(_text, value[t]))) for t in titles)]
    if isinstance(value, Mapping):
        value = [(*key, cost) if isinstance(key, tuple) else () for key, cost in value.items()]
    rows: list[Any] = list(value) if isinstance(value, list | tuple | np.ndarray) else [None]
    if rows and all(isinstance(row, Mapping) for row in rows):
        return columns_of({str(key): _text(cell) for key, cell in row.items()} for row in rows)
    sizes = {len(row) if isinstance(row, list | tuple | np.ndarray) else 0 for row in rows}
    if len(sizes) != 1 or sizes == {0}:
        raise document.error(
            place, f"expected rows of ({', '.join(layout.roles[:3])}), or a matrix"
        )
    cells = [list(map(_text, column)) for column in zip(*rows, strict=True)]
    if not is_matrix and not isinstance(value, np.ndarray) and len(cells) in (3, 4):
        return list(zip(layout.roles, cells, strict=False))
    # A bare matrix has no names, so each side is numbered from 1.
    return list(zip(_counted(len(cells)), cells, strict=True))


def _counted(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _holds_names(title: str, cells: Sequence[str]) -> bool:
    """Whether a matrix's column names its rows, rather than holding costs."""
    is_corner = is_untitled(title) or sites_side(title) is not None
    return is_corner or not all(looks_numeric(as_score(cell)) for cell in cells if cell)


def _index(frame: Any) -> Titled:
    """A data frame's row labels. Unless they only count the rows, they are a column too."""
    index: Any = getattr(frame, "index", None)
    if not hasattr(index, "names") or (type(index).__name__ == "RangeIndex" and not index.name):
        return []
    return [
        (_text(name), list(map(_text, index.get_level_values(level))))
        for level, name in enumerate(index.names)
    ]


def _text(cell: Any) -> str:
    """A missing value is an empty cell."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    is_missing = cell is None or (isinstance(cell, float) and math.isnan(cell))
    return "" if is_missing or type(cell).__name__ == "NAType" else str(cell).strip()
