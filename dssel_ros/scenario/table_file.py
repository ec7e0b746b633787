"""Delimited text files as spreadsheets, scripts and people save them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario import numbers
from dssel_ros.scenario.document import suggestion
from dssel_ros.scenario.headers import Columns, infer_roles, match_header, unit_scale
from dssel_ros.scenario.table import TEXT_ROLES, Layout, Table
from dssel_ros.scenario.text import read_text

_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 50
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s)\]]*[)\]])?)')

_Line = tuple[int, list[str]]


class _Shape(NamedTuple):
    delimiter: str
    header_line: int  # the data starts below it
    width: int
    columns: dict[str, int]
    scales: dict[str, float]
    unused: Sequence[str] = ()


def read_table(
    path: Path, layout: Layout, options: Mapping[str, Any], warnings: list[str]
) -> Table:
    text = read_text(path, limits.TABLE_BYTES, warnings, options.get("encoding"))
    if text.count("\n") > 2 * layout.most_rows + _HEADER_WITHIN:
        raise ScenarioError(f"{path}: over the limit of {layout.most_rows:,} {layout.kind}")
    columns: Columns = options.get("columns", {})
    shape = _find_header(path, text, layout, columns) or _headerless(path, text, layout, columns)
    if layout.kind == "costs" and not shape.header_line and not columns:
        warnings.append(f"{path}: no header, so read as site, source, cost")
    for title in shape.unused:
        if hint := suggestion(title, (r for r in layout.roles if r not in shape.columns), 0.8):
            warnings.append(f"{path}:{shape.header_line}: the column {title!r} is ignored{hint}")
    lines: list[int] = []
    cells: dict[str, list[str]] = {role: [] for role in shape.columns}
    for line, row in _lines(path, text, shape.delimiter):
        if line > shape.header_line and not _is_remark(row):
            _check_width(path, line, row, shape)
            lines.append(line)
            for role, column in shape.columns.items():
                cells[role].append(row[column] if column < len(row) else "")
            if len(lines) > layout.most_rows:
                raise ScenarioError(f"{path}: over the limit of {layout.most_rows:,} {layout.kind}")
    if not lines:
        raise ScenarioError(f"{path}: the table has no rows")
    decimal = options.get("decimal") or _decimal_mark(path, cells, lines, shape.delimiter)
    return Table(cells, len(lines), lambda row: f"{path}:{lines[row]}", decimal, shape.scales)


def _lines(path: Path, text: str, delimiter: str) -> Iterator[_Line]:
    """The rows that are not empty, with their line numbers."""
    stream = io.StringIO(text)
    if delimiter == " ":
        for number, line in enumerate(stream, 1):
            if row := [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]:
                yield number, row
        return
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(row := [cell.strip() for cell in row]):
                yield reader.line_num, row
    except csv.Error as error:
        raise ScenarioError(f"{path}:{reader.line_num}: {error}") from None


def _opening(path: Path, text: str, delimiter: str) -> list[_Line]:
    head = "\n".join(text[:1_000_000].split("\n", 10 * _HEADER_WITHIN)[: 10 * _HEADER_WITHIN])
    opening = list(islice(_lines(path, head, delimiter), _HEADER_WITHIN))
    if any(len(row) > limits.TABLE_COLUMNS for _, row in opening) and delimiter != " ":
        raise ScenarioError(f"{path}: over the limit of {limits.TABLE_COLUMNS} columns")
    return opening


def _find_header(path: Path, text: str, layout: Layout, columns: Columns) -> _Shape | None:
    if columns and all(isinstance(column, int) for column in columns.values()):
        return None
    found = []
    for delimiter in _DELIMITERS:
        for line, row in _opening(path, text, delimiter):
            matches = match_header(row, layout, columns)
            if any(matches.keys() >= {*needed, *columns} for needed in layout.needs):
                found.append((len(matches), len(row) > 1, delimiter, line, row, matches))
    if not found:
        return None
    # A title may mention the columns too. Prefer the fullest match, a true delimiter, a later line.
    _, _, delimiter, line, header, matches = max(
        found, key=lambda f: (f[0], f[2] != " ", f[1], f[3], -_DELIMITERS.index(f[2]))
    )
    try:
        for role, candidates in matches.items():
            if len(candidates) > 1:
                positions = " and ".join(str(i + 1) for i in candidates)
                raise ValueError(f"columns {positions} could each be {role}; choose with `columns`")
        index = {role: candidates[0] for role, candidates in matches.items()}
        scales = {role: unit_scale(role, header[column]) for role, column in index.items()}
    except ValueError as error:
        raise ScenarioError(f"{path}:{line}: {error}") from None
    unused = [title for column, title in enumerate(header) if column not in index.values()]
    return _Shape(delimiter, line, len(header), index, scales, unused)


def _headerless(path: Path, text: str, layout: Layout, columns: Columns) -> _Shape:
    def fit(delimiter: str) -> tuple[int, int]:
        rows = [row for _, row in _opening(path, text, delimiter) if len(row) > 1]
        return sum(any(map(numbers.looks_numeric, row)) for row in rows), len(rows)

    # Commas come last: beside another delimiter they are decimal commas, unless they end a cell.
    delimiter = max(("\t", ";", "|", *((",", " ") if ", " in text else (" ", ","))), key=fit)
    opening = [item for item in _opening(path, text, delimiter) if not _is_remark(item[1])]
    if not opening:
        raise ScenarioError(f"{path}: the table has no rows")
    start = next((i for i, (_, row) in enumerate(opening) if _is_data(row)), len(opening))
    above, data = opening[:start], opening[start:]
    if columns and all(isinstance(column, int) for column in columns.values()) and data:
        index = {role: int(column) - 1 for role, column in columns.items()}
        width = len(data[0][1])
        if not all(0 <= column < width for column in index.values()):
            raise ScenarioError(f"{path}:{data[0][0]}: `columns` must count from 1 to {width}")
        return _Shape(delimiter, data[0][0] - 1, width, index, {})
    if columns or not data or (above and len(above[-1][1]) >= len(data[0][1])):
        line, header = max(above or opening[:1], key=lambda item: len(item[1]))
        raise ScenarioError(f"{path}:{line}: {_missing_columns(header, layout, columns)}")
    first = data[0][0]
    rows = [row for n, row in _lines(path, text, delimiter) if n >= first and not _is_remark(row)]
    try:
        roles = infer_roles(rows, layout)
    except ValueError as error:
        raise ScenarioError(
            f"{path}:{first}: the table has no header, and {error}; add a header, or give "
            "positions such as `columns: {x: 1, y: 2}`"
        ) from None
    return _Shape(delimiter, first - 1, len(roles), {role: i for i, role in enumerate(roles)}, {})


def _is_data(row: Sequence[str]) -> bool:
    return len(row) > 1 and sum(map(numbers.looks_numeric, row)) * 3 >= len(row)


def _missing_columns(header: Sequence[str], layout: Layout, columns: Columns) -> str:
    matches = match_header(header, layout, columns)
    role = next((r for r in (*columns, *layout.needs[0]) if r not in matches), layout.needs[0][0])
    wanted = str(columns.get(role, role))
    hint = suggestion(wanted, header) if role in columns else ""
    return f"no column {wanted!r} among {', '.join(header)[:200]}" + (
        hint or f"; name yours with {{file: ..., columns: {{{role}: HEADER}}}}"
    )


def _is_remark(row: Sequence[str]) -> bool:
    """Tells a comment from a row that begins with a name such as #7, or with #DIV/0!."""
    return row[0][:2] in ("#", "# ") or (
        row[0][:1] == "#" and not any(map(numbers.looks_numeric, row))
    )


def _check_width(path: Path, line: int, row: Sequence[str], shape: _Shape) -> None:
    # Between spaces an empty cell cannot be seen, so a short row could be shifted.
    if any(row[shape.width :]) or (shape.delimiter == " " and len(row) < shape.width):
        cause = "a decimal comma or a comma in a name" if shape.delimiter == "," else "a cell"
        raise ScenarioError(
            f"{path}:{line}: {len(row)} cells where {shape.width} were expected; {cause} may "
            "need quotes"
        )


def _decimal_mark(
    path: Path, cells: Mapping[str, Sequence[str]], lines: Sequence[int], delimiter: str
) -> str:
    numeric = [column for role, column in cells.items() if role not in TEXT_ROLES]
    mark, doubtful = numbers.decimal_mark(chain.from_iterable(numeric))
    if mark or not doubtful:
        return mark or "."
    # Semicolons go with decimal commas, and every other delimiter with decimal points.
    usual = "," if delimiter == ";" else "."
    if usual in doubtful:
        return usual
    line = min(lines[column.index(doubtful)] for column in numeric if doubtful in column)
    raise ScenarioError(
        f"{path}:{line}: {doubtful!r} could have a decimal mark or a thousands mark; say which "
        "with {file: ..., decimal: '.'} or {file: ..., decimal: ','}"
    )
