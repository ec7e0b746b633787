"""Finds a text table's delimiter and header, or does without a header."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.numbers import looks_numeric
from dssel_ros.scenario.formats.tables.delimited import DELIMITERS, Delimited, Line
from dssel_ros.scenario.formats.tables.headers import (
    Columns,
    by_position,
    choose_columns,
    infer_roles,
    is_header,
    match_header,
    missing_column,
    with_units,
)
from dssel_ros.scenario.formats.tables.table import TEXT_ROLES, Layout


class Shape(NamedTuple):
    """The way a text table is laid out: where its header and data are, and each role's column."""

    file: Delimited
    first_line: int  # of the data
    header: Line | None
    width: int
    columns: dict[str, int]
    units_line: int | None = None


class _Find(NamedTuple):
    """A possible header. A title may mention the columns too, so the greatest counts."""

    roles: int
    has_true_delimiter: bool
    has_several_cells: bool
    preference: int
    file: Delimited


def with_header(path: Path, text: str, layout: Layout, columns: Columns) -> Shape | None:
    if by_position(columns):
        return None
    finds = [
        _Find(len(match_header(cells, layout, columns)), mark != " ", len(cells) > 1, -rank, file)
        for rank, mark in enumerate(DELIMITERS)
        for file in [Delimited(path, text, mark)]
        for _, cells, *_ in file.opening()
        if is_header(cells, layout, columns)
    ]
    if not finds:
        return None
    file = max(finds).file
    header, first_row = _first_header(file.opening(), layout, columns)
    if first_row:
        header = _without_comment_mark(header, first_row)
    try:
        chosen = choose_columns(header.cells, layout, columns)
    except ValueError as error:
        raise file.error(header.number, str(error)) from None
    shape = Shape(file, header.number + 1, header, len(header.cells), chosen)
    below = next((line for line in file.opening() if line.number > header.number), None)
    if below and below.cells != header.cells and (titled := _with_units(header, below, chosen)):
        return shape._replace(header=titled, units_line=below.number)
    return shape


def _with_units(header: Line, below: Line, chosen: Mapping[str, int]) -> Line | None:
    """Only a column of numbers can show it: a site may well be called `m`."""
    numeric = [column for role, column in chosen.items() if role not in TEXT_ROLES]
    units = [cell if c in numeric else "" for c, cell in enumerate(below.cells)]
    is_named = any(below.padded(c + 1)[c].strip("-") for r, c in chosen.items() if r == "name")
    if is_named and not any(cell.strip("-") for cell in units):
        return None  # a row whose numbers are missing
    titles = with_units(header.cells, units)
    return None if titles is None else header._replace(cells=titles)


def _first_header(
    opening: Sequence[Line], layout: Layout, columns: Columns
) -> tuple[Line, Line | None]:
    """The fullest header above the first row of data, and that row."""
    headers: list[Line] = []
    first_row = None
    for line in opening:
        if is_header(line.cells, layout, columns):
            headers.append(line)
        elif headers and not line.is_remark and (line.is_data or layout.is_named_only):
            first_row = line
            break

    def fullness(line: Line) -> tuple[int, int]:
        return len(match_header(line.cells, layout, columns)), line.number

    return max(headers, key=fullness), first_row


def likeliest_delimiter(path: Path, text: str) -> Delimited:
    def fit(file: Delimited) -> tuple[int, int]:
        rows = [line for line in file.opening() if len(line.cells) > 1]
        return sum(line.has_number for line in rows), len(rows)

    # Commas come last: beside another delimiter they are decimal commas, unless they end a cell.
    marks = ("\t", ";", "|", *((",", " ") if ", " in text else (" ", ",")))
    return max((Delimited(path, text, mark) for mark in marks), key=fit)


def without_header(file: Delimited, layout: Layout, columns: Columns) -> Shape:
    everything = file.opening()
    for line in everything:
        file.check_quotes(line._replace(unclosed=False), len(line.cells), ())
    opening = [line for line in everything if not line.is_remark]
    if not opening:
        raise ScenarioError(f"{file.path}: the table has no rows")
    first = next((line for line in opening if line.is_data), None)
    above = [line for line in opening if first is None or line.number < first.number]
    if first and by_position(columns):
        first = _below_titles(opening, first, columns)
        return _by_position(
            file, [r for r in everything if r.number < first.number], first, columns
        )
    if columns or not first or (above and len(above[-1].cells) >= len(first.cells)):
        header = max(above or opening[:1], key=lambda line: len(line.cells))
        raise file.error(header.number, missing_column(header.cells, layout, columns))
    rows = [
        line.cells for line in file.lines() if line.number >= first.number and not line.is_remark
    ]
    try:
        roles = infer_roles(rows, layout)
    except ValueError as error:
        raise file.error(
            first.number,
            f"the table has no header, and {error}; add a header, or give positions such as "
            "`columns: {x: 1, y: 2}`",
        ) from None
    return Shape(file, first.number, None, len(roles), {role: i for i, role in enumerate(roles)})


def _below_titles(opening: Sequence[Line], first: Line, columns: Columns) -> Line:
    """A title may hold a number, but it starts with a word and differs from the rows in width."""
    numeric = [int(column) - 1 for role, column in columns.items() if role not in TEXT_ROLES]

    def fits(line: Line) -> bool:
        return all(0 <= c < len(line.cells) and looks_numeric(line.cells[c]) for c in numeric)

    row = next((line for line in opening if line.is_data and fits(line)), first)
    return next(
        line
        for line in opening
        if line.is_data and (len(line.cells) == len(row.cells) or looks_numeric(line.cells[0]))
    )


def _by_position(file: Delimited, above: Sequence[Line], first: Line, columns: Columns) -> Shape:
    """A header above the data still gives the units."""
    chosen, width = {role: int(column) - 1 for role, column in columns.items()}, len(first.cells)
    if not all(0 <= column < width for column in chosen.values()):
        raise file.error(first.number, f"`columns` must count from 1 to {width}")
    header = _without_comment_mark(above[-1], first) if above else None
    if len(above) > 1 and len(above[-2].cells) >= width:
        header = _with_units(above[-2], above[-1], chosen) or header
    if header and (len(header.cells) < width or any(header.cells[width:])):
        header = None
    return Shape(file, first.number, header, width, chosen)


def _without_comment_mark(header: Line, row: Line) -> Line:
    """numpy.savetxt puts one before the titles. It is no title if they then outnumber the cells."""
    has_mark = header.cells[0] == "#" and len(header.cells) > len(row.cells)
    return header._replace(cells=header.cells[1:]) if has_mark else header
