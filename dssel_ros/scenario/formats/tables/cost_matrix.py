"""Costs or scores as a matrix, with the sites along one side and the sources along the other."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.delimited import Delimited, Line
from dssel_ros.scenario.formats.tables.headers import split_unit, unit_scale, with_units
from dssel_ros.scenario.formats.tables.table import Layout, Table, some
from dssel_ros.scenario.formats.tables.titled_table import Titled

_NO_COST = ("", "inf", "+inf", "infinity", "nan", "na", "n/a")
_CORNER = re.compile(r"(site|source)s?(\s*[\\/]\s*(site|source)s?)?")
_PAIR_TITLES = ("site", "source", "cost", "distance", "score")
_NOTES = re.compile("note|remark|comment|descr")
_OF_A_SOURCE = ("weight", "cutoff")


_Entry = tuple[int, str, str, str]  # a row, a site, a source and the cell


class Matrix(NamedTuple):
    """A grid of costs or scores as text, with the names of its rows and columns."""

    corner: str
    row_names: Sequence[str]
    columns: Titled  # of costs
    unused: Sequence[str]  # the titles of other columns
    row_places: Sequence[str]
    header_place: str

    @classmethod
    def of(
        cls, found: Titled, row_places: Sequence[str], header_place: str, layout: Layout
    ) -> "Matrix":
        names = name_column([title for title, _ in found])
        columns, unused = [], []
        for index, (title, cells) in enumerate(found):
            if index == names or not (title or any(cells)):
                continue
            if layout.kind == "scores":
                cells = [numbers.as_score(cell) for cell in cells]
            if (index < names and is_untitled(title)) or _are_notes(cells):
                unused.append(title or f"column {index + 1}")
            else:
                columns.append((title, cells))
        return cls(*found[names], columns, unused, row_places, header_place)


def sites_side(corner: str) -> str | None:
    """What a corner such as `source` or `site\\source` says: its first word is for the rows."""
    match = _CORNER.fullmatch(split_unit(corner)[0])
    return match and {"site": "rows", "source": "columns"}[match[1]]


def name_column(titles: Sequence[str]) -> int:
    """The one that names the rows: that under the corner, or else the first."""
    return next((index for index, title in enumerate(titles) if sites_side(title)), 0)


def is_untitled(title: str) -> bool:
    """As a data frame's index is, also once it has been saved and read again."""
    return not title or title.startswith("Unnamed")


def matrix_table(
    matrix: Matrix, sites_in: str | None, layout: Layout, reading: FileReport, warnings: list[str]
) -> Table:
    """A missing cost is out of range."""
    side = sites_in or sites_side(matrix.corner)
    if side is None:
        raise ScenarioError(
            f"{matrix.header_place}: this looks like a matrix; say which side is the sites with "
            "{file: ..., sites_in: columns} or `sites_in: rows`, or write `source` or `site` in "
            f"its corner. A list of pairs needs the columns site, source and {layout.roles[2]}"
        )
    if len(matrix.row_names) * len(matrix.columns) > layout.most_rows:
        raise layout.too_many(reading.label)
    entries: list[_Entry] = [
        (row, title, name, cells[row]) if side == "columns" else (row, name, title, cells[row])
        for row, name in enumerate(matrix.row_names)
        for title, cells in matrix.columns
        if title or cells[row]
    ]
    own = {
        role: {entry[2]: entry for entry in entries if entry[1].casefold() == role}
        for role in _OF_A_SOURCE
    }
    entries = [entry for entry in entries if entry[1].casefold() not in own]
    if not entries:
        raise ScenarioError(f"{matrix.header_place}: the matrix has no {layout.kind}")
    _, sites, sources, values = zip(*entries, strict=True)
    cells = {
        "site": sites,
        "source": sources,
        layout.roles[2]: ["" if value.casefold() in _NO_COST else value for value in values],
    }
    other = "rows" if side == "columns" else "columns"
    reading.columns = {"site": f"the {side}", "source": f"the {other}"}
    reading.unused_columns = matrix.unused
    warnings += _doubts(matrix)

    def where(found: Sequence[_Entry], index: int) -> str:
        row, site, source, _ = found[index]
        return f"{matrix.row_places[row]}: under {(site if side == 'columns' else source)[:40]!r}"

    places = {}
    for role in (role for role in own if own[role]):
        if role not in layout.known:
            reading.unused_columns = [*reading.unused_columns, role]
            continue
        found = [own[role].get(source, (row, site, source, "")) for row, site, source, _ in entries]
        cells[role], places[role] = [entry[3] for entry in found], partial(where, found)
        reading.columns |= {role: role}
    scales = dict.fromkeys(("cost", "cutoff"), unit_scale("cost", matrix.corner))
    return Table(
        cells,
        len(entries),
        partial(where, entries),
        scales=scales,
        reading=reading,
        has_gaps=True,
        places=places,
    )


def _are_notes(cells: Sequence[str]) -> bool:
    """Words alone. A cell with a digit is a cost, and will be refused if it is no number."""
    words = [cell for cell in cells if cell.casefold() not in _NO_COST]
    return bool(words) and not re.search(r"\d", "".join(words))


def _doubts(matrix: Matrix) -> list[str]:
    doubts = []
    if matrix.unused:
        doubts.append(
            f"{matrix.header_place}: not used, as they hold no costs: {some(matrix.unused)}"
        )
    empty = [
        row
        for row in range(len(matrix.row_names))
        if not any(cells[row] for _, cells in matrix.columns)
    ]
    if empty:
        names = some([repr(matrix.row_names[row]) for row in empty])
        doubts.append(f"{matrix.row_places[empty[0]]}: these rows count, but have no cost: {names}")
    return doubts


def matrix_header(file: Delimited, layout: Layout, options: Mapping[str, Any]) -> Line | None:
    """None if the table is a list of pairs, or nothing that can be told."""
    opening = [line for line in file.opening() if not line.is_remark]
    width = max((len(line.cells) for line in opening), default=0)
    rows = [line for line in opening if len(line.cells) >= max(width - 1, 2)]
    if not rows:
        return None
    # A title may be as wide as the table, but its corner does not name a side.
    first_data = next((i for i, line in enumerate(rows) if line.has_number), len(rows))
    cornered = (line for line in rows[: first_data + 1] if any(map(sites_side, line.cells)))
    header = next(cornered, None) or next((line for line in rows if line.cells[1]), rows[0])
    if "sites_in" in options:
        return header
    body = [line for line in rows if line.number > header.number and line.cells != header.cells]
    return header if _is_matrix(header, [line.padded(width) for line in body], layout) else None


def _is_matrix(header: Line, body: list[list[str]], layout: Layout) -> bool:
    names = name_column(header.cells)
    corner, others = header.cells[names], [c for c in range(len(header.cells)) if c != names]
    could_be_pair = header.has_number and corner and not sites_side(corner)
    names_a_role = any(split_unit(header.cells[c])[0] in _PAIR_TITLES for c in others)
    repeats_a_row = len({row[names] for row in body}) < len(body)
    others = [c for c in others if any(row[c].strip("-") for row in body)] or others
    # A column of words beside the names may hold notes, or be the second of a list of pairs.
    is_wide = len(others) > 2 and sites_side(corner)
    has_notes = is_wide or _NOTES.search(header.cells[others[0]].casefold())
    cells = [row[c] for row in body for c in (others if has_notes else others[:1])]
    as_value = numbers.as_score if layout.kind == "scores" else str
    has_costs = any(numbers.looks_numeric(as_value(cell)) for cell in cells)
    return has_costs and not (could_be_pair or names_a_role or repeats_a_row)


def _common_unit(titles: Sequence[str], row: Sequence[str]) -> str | None:
    """That of all costs, if this is a row of units."""
    names = name_column(titles)
    of_costs = (
        c for c, title in enumerate(titles) if c != names and title.casefold() not in _OF_A_SOURCE
    )
    cells = [row[column] for column in of_costs]
    units = {cell.strip("()[] -") for cell in cells} - {""}
    is_nameless = not row[names].strip("-")
    # In a row with a name, brackets prove nothing: they may hold a note in place of a cost.
    if len(units) > 1 or not with_units(titles, cells if is_nameless else list(units)):
        return None
    return units.pop() if units else "-"


def read_matrix(
    file: Delimited, header: Line, layout: Layout, options: Mapping[str, Any], warnings: list[str]
) -> Table:
    reading, rows = FileReport(str(file.path), file.path, ""), list[Line]()
    for line in file.lines():
        file.check_quotes(line, len(header.cells), range(len(line.cells)))
        if line.number < header.number or line.is_remark:
            reading.skip(line.number, "a comment" if line.is_remark else "above the table")
        elif line.cells != header.cells:
            rows.append(line)
        elif line.number > header.number:
            reading.skip(line.number, "the header again")
    titles = header.cells
    if rows and (unit := _common_unit(titles, rows[0].padded(len(titles)))):
        titles, rows = list(titles), rows[1:]
        corner = name_column(titles)
        titles[corner] = f"{split_unit(titles[corner])[0] or 'name'} ({unit})"
    if rows and all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows):
        titles = ["", *titles]  # as R writes it, with no corner
    for row in rows:
        file.check_width(row, len(titles))
    padded, lines = [row.padded(len(titles)) for row in rows], [row.number for row in rows]
    columns = [(title, [row[c] for row in padded]) for c, title in enumerate(titles)]
    matrix = Matrix.of(
        columns, [f"{file.path}:{n}" for n in lines], f"{file.path}:{header.number}", layout
    )
    table = matrix_table(matrix, options.get("sites_in"), layout, reading, warnings)
    costs = [cells for _, cells in matrix.columns]
    table.decimal = options.get("decimal") or file.decimal_mark(costs, lines)
    return table
