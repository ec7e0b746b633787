"""Costs given as a matrix, with the sites along one side and the sources along the other."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.headers import split_unit, unit_scale
from dssel_ros.scenario.reading import Reading
from dssel_ros.scenario.table import Layout, Table

_NO_COST = ("", "inf", "+inf", "infinity", "nan", "na", "n/a")
_CORNER = re.compile(r"(site|source)s?(\s*[\\/]\s*(site|source)s?)?")


class Matrix(NamedTuple):
    corner: str
    column_names: Sequence[str]
    row_names: Sequence[str]
    cells: Sequence[Sequence[str]]


def sites_side(corner: str) -> str | None:
    """What a corner such as `source` or `site\\source` says: its first word is for the rows."""
    match = _CORNER.fullmatch(split_unit(corner)[0])
    return match and {"site": "rows", "source": "columns"}[match[1]]


def matrix_table(
    matrix: Matrix, sites_in: str | None, layout: Layout, where: Sequence[str], reading: Reading
) -> Table:
    """`where` names each row's place, and last the header's. A missing cost is out of range."""
    side = sites_in or sites_side(matrix.corner)
    if side is None:
        raise ScenarioError(
            f"{where[-1]}: this looks like a matrix; say which side is the sites with "
            "{file: ..., sites_in: columns} or `sites_in: rows`, or write `source` or `site` in "
            "its corner. A list of pairs needs the columns site, source and cost"
        )
    if len(matrix.row_names) * len(matrix.column_names) > layout.most_rows:
        raise layout.too_many(reading.label)
    entries = [
        (row, *((column_name, row_name) if side == "columns" else (row_name, column_name)), cell)
        for row, (row_name, cells) in enumerate(zip(matrix.row_names, matrix.cells, strict=True))
        for column_name, cell in zip(matrix.column_names, cells, strict=True)
        if column_name or cell
    ]
    weights = {source: cell for _, site, source, cell in entries if site.casefold() == "weight"}
    entries = [entry for entry in entries if entry[1].casefold() != "weight"]
    if not entries:
        raise ScenarioError(f"{where[-1]}: the matrix has no costs")
    rows, sites, sources, costs = zip(*entries, strict=True)
    cells = {
        "site": sites,
        "source": sources,
        "cost": ["" if cost.casefold() in _NO_COST else cost for cost in costs],
        "weight": [weights.get(source, "") for source in sources],
    }
    other = "rows" if side == "columns" else "columns"
    reading.columns = {"site": f"the {side}", "source": f"the {other}"}
    reading.columns |= {"weight": "weight"} if weights else {}
    table = Table(cells, len(rows), lambda index: where[rows[index]], reading=reading)
    table.scales, table.has_gaps = {"cost": unit_scale("cost", matrix.corner)}, True
    return table
