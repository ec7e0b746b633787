"""Delimited text files as spreadsheets, scripts and people save them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.cost_matrix import matrix_header, read_matrix
from dssel_ros.scenario.formats.tables.delimited import HEADER_WITHIN, Line
from dssel_ros.scenario.formats.tables.headers import Columns, is_header, match_header, unit_scales
from dssel_ros.scenario.formats.tables.table import FORMULA_START, TEXT_ROLES, Layout, Table
from dssel_ros.scenario.formats.tables.table_review import account_for_columns
from dssel_ros.scenario.formats.tables.table_shape import (
    Shape,
    likeliest_delimiter,
    with_header,
    without_header,
)


def read_table(
    path: Path, text: str, layout: Layout, options: Mapping[str, Any], warnings: list[str]
) -> Table:
    if text.count("\n") > 2 * layout.most_rows + HEADER_WITHIN:
        raise layout.too_many(str(path))
    columns: Columns = options.get("columns", {})
    shape = None if "sites_in" in options else with_header(path, text, layout, columns)
    if shape is None:
        file = likeliest_delimiter(path, text)
        if layout.is_pairs and not columns and (header := matrix_header(file, layout, options)):
            return read_matrix(file, header, layout, options, warnings)
        shape = without_header(file, layout, columns)
        if layout.is_pairs and not columns:
            warnings.append(f"{path}: no header, so read as {', '.join(layout.roles[:3])}")
    reading = FileReport(str(path), path, "")
    lines: list[int] = []
    found: list[list[str]] = [[] for _ in range(shape.width)]
    for line in _data_lines(shape, layout, columns, reading, warnings):
        lines.append(line.number)
        for cells, cell in zip(found, line.padded(shape.width), strict=False):
            cells.append(cell)
        if len(lines) > layout.most_rows:
            raise layout.too_many(str(path))
    if not lines and not layout.may_be_empty:
        raise ScenarioError(f"{path}: the table has no rows")
    used = {role: found[column] for role, column in shape.columns.items()}
    if "name" in used:
        used["name"] = [
            name[1:] if name[:1] == "'" and FORMULA_START.match(name) else name
            for name in used["name"]
        ]
    numeric = [cells for role, cells in used.items() if role not in TEXT_ROLES]
    decimal = options.get("decimal") or shape.file.decimal_mark(numeric, lines)
    titles = shape.header.cells[: shape.width] if shape.header else [""] * shape.width
    where = f"{path}:{shape.units_line or (shape.header.number if shape.header else lines[0])}"
    scales = unit_scales(titles, shape.columns, where)
    table = Table(used, len(lines), lambda row: f"{path}:{lines[row]}", decimal, scales)
    table.reading, table.lines = reading, lines
    advice = account_for_columns(reading, titles, found, shape.columns, layout, columns)
    warnings += [f"{where}: {line}" for line in advice]
    return table


def _data_lines(
    shape: Shape, layout: Layout, columns: Columns, reading: FileReport, warnings: list[str]
) -> Iterator[Line]:
    """Every other line that is not empty is noted in `reading`, or refused."""
    file, used = shape.file, list(shape.columns.values())
    numeric = [column for role, column in shape.columns.items() if role not in TEXT_ROLES]
    titles, units = None, None
    for line in file.lines():
        is_header_line = shape.header is not None and line.number == shape.header.number
        file.check_quotes(line, shape.width, () if is_header_line else used)
        if is_header_line:
            titles = _bare(line)
        elif line.number == shape.units_line or line.cells == units:
            units = line.cells
        elif line.number < shape.first_line:
            reading.skip(line.number, "above the table")
            if numeric and not line.is_remark and _has_numbers(line, numeric):
                warnings.append(
                    f"{file.path}:{line.number}: this looks like a row, but is above the header "
                    "and not used"
                )
        elif any(line.cells[c][-1:].isdigit() for c in numeric[:1] if c < len(line.cells)):
            yield from _unless_remark(line, shape, reading)  # it ends in a digit: no header
        elif _bare(line) == titles:
            reading.skip(line.number, "the header again")
        elif _is_another_header(line, shape, layout, columns):
            raise file.error(
                line.number, "a second header, unlike the first; give each table its own file"
            )
        else:
            yield from _unless_remark(line, shape, reading)


def _is_another_header(line: Line, shape: Shape, layout: Layout, columns: Columns) -> bool:
    """A comment such as "x and y are from the survey" is none."""
    if layout.is_named_only or not is_header(line.cells, layout, columns):
        return False
    roles = match_header(line.cells, layout, columns)
    return not line.is_remark or len(_bare(line)) <= len(roles) + shape.width - len(shape.columns)


def _unless_remark(line: Line, shape: Shape, reading: FileReport) -> Iterator[Line]:
    if line.is_remark:
        reading.skip(line.number, "a comment")
    else:
        shape.file.check_width(line, shape.width)
        yield line


def _bare(header: Line) -> list[str]:
    """Its titles, whatever their case, and without a comment mark or a byte-order mark."""
    titles = (cell.casefold().lstrip("\ufeff#").strip() for cell in header.cells)
    return [title for title in titles if title]


def _has_numbers(line: Line, columns: list[int]) -> bool:
    return all(c < len(line.cells) and numbers.looks_numeric(line.cells[c]) for c in columns[:2])
