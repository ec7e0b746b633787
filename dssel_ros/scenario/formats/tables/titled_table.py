"""A table whose columns come with their titles, as in a data frame or a file of waypoints."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.headers import (
    Columns,
    choose_columns,
    is_header,
    missing_column,
    unit_scales,
)
from dssel_ros.scenario.formats.tables.table import Layout, Table
from dssel_ros.scenario.formats.tables.table_review import account_for_columns

Titled = Sequence[tuple[str, Sequence[str]]]  # each column's title and cells


def columns_of(records: Iterable[Mapping[str, str]]) -> Titled:
    rows = list(records)
    titles = dict.fromkeys(title for row in rows for title in row)
    return [(title, [row.get(title, "") for row in rows]) for title in titles]


def titled_table(
    found: Titled,
    where: Callable[[int], str],
    layout: Layout,
    columns: Columns,
    reading: FileReport,
    warnings: list[str],
    guess: bool = True,
) -> Table:
    titles, cells = [title for title, _ in found], [cells for _, cells in found]
    if not cells or not cells[0]:
        if layout.may_be_empty and not reading.unused_rows:
            return Table({}, 0, where, reading=reading)
        raise ScenarioError(f"{reading.label}: it holds no {layout.kind}")
    if len(cells[0]) > layout.most_rows:
        raise layout.too_many(reading.label)
    try:
        if not is_header(titles, layout, columns):
            raise ValueError(missing_column(titles, layout, columns))
        chosen = choose_columns(titles, layout, columns)
    except ValueError as error:
        raise ScenarioError(f"{reading.label}: {error}") from None
    scales = unit_scales(titles, chosen, reading.label)
    advice = account_for_columns(reading, titles, cells, chosen, layout, columns, guess)
    warnings += [f"{reading.label}: {line}" for line in advice]
    used = {role: cells[column] for role, column in chosen.items()}
    return Table(used, len(cells[0]), where, scales=scales, reading=reading)
