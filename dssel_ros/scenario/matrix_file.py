"""A cost matrix in a text file: how to tell one from a list of pairs, and its cells."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.scenario import numbers
from dssel_ros.scenario.cost_matrix import Matrix, matrix_table, name_column, sites_side
from dssel_ros.scenario.delimited import Delimited, Line
from dssel_ros.scenario.headers import split_unit
from dssel_ros.scenario.reading import Reading
from dssel_ros.scenario.table import Layout, Table

_PAIR_TITLES = ("site", "source", "cost", "distance")


def matrix_header(file: Delimited, options: Mapping[str, Any]) -> Line | None:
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
    return header if _is_matrix(header, [_padded(line, width) for line in body]) else None


def _is_matrix(header: Line, body: list[list[str]]) -> bool:
    names = name_column(header.cells)
    corner, others = header.cells[names], [c for c in range(len(header.cells)) if c != names]
    could_be_pair = header.has_number and corner and not sites_side(corner)
    names_a_role = any(split_unit(header.cells[c])[0] in _PAIR_TITLES for c in others)
    repeats_a_row = len({row[names] for row in body}) < len(body)
    has_costs = any(numbers.looks_numeric(row[others[0]]) for row in body)
    return has_costs and not (could_be_pair or names_a_role or repeats_a_row)


def read_matrix(
    file: Delimited, header: Line, layout: Layout, options: Mapping[str, Any], warnings: list[str]
) -> Table:
    reading, rows = Reading(str(file.path), file.path, ""), list[Line]()
    for line in file.lines():
        file.check_quotes(line, len(header.cells), range(len(line.cells)))
        if line.number < header.number or line.is_remark:
            reading.skip(line.number, "a comment" if line.is_remark else "above the table")
        elif line.cells != header.cells:
            rows.append(line)
        elif line.number > header.number:
            reading.skip(line.number, "the header again")
    titles = header.cells
    if rows and all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows):
        titles = ["", *titles]  # as R writes it, with no corner
    for row in rows:
        file.check_width(row, len(titles))
    padded, lines = [_padded(row, len(titles)) for row in rows], [row.number for row in rows]
    columns = [(title, [row[c] for row in padded]) for c, title in enumerate(titles)]
    matrix = Matrix.of(columns, [f"{file.path}:{n}" for n in lines], f"{file.path}:{header.number}")
    table = matrix_table(matrix, options.get("sites_in"), layout, reading, warnings)
    costs = [cells for _, cells in matrix.columns]
    table.decimal = options.get("decimal") or file.decimal_mark(costs, lines)
    return table


def _padded(line: Line, width: int) -> list[str]:
    return line.cells + [""] * (width - len(line.cells))
