"""A table of sites, sources or costs, whether it came from a file or an inline list."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario import numbers
from dssel_ros.scenario.document import Document, Place, suggestion

TEXT_ROLES = ("name", "site", "source", "fixed")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table."""

    kind: str
    roles: tuple[str, ...]  # in the documented order
    needs: tuple[tuple[str, ...], ...]  # any one of these sets of columns will do
    most_rows: int
    extras: tuple[str, ...] = ()  # further columns, which only a header or a key can name

    @property
    def known(self) -> tuple[str, ...]:
        return *self.roles, *self.extras


@dataclass
class Table:
    """Cells as text by role; an absent value is empty."""

    cells: Mapping[str, Sequence[str]]
    rows: int
    where: Callable[[int], str]
    decimal: str = "."
    scales: Mapping[str, float] = field(default_factory=dict)

    def error(self, row: int, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.where(row)}: {cause}")

    def texts(self, role: str, required: bool = False) -> Sequence[str]:
        cells = self.cells.get(role, [""] * self.rows)
        for row, cell in enumerate(cells):
            if len(cell) > limits.NAME_LENGTH:
                raise self.error(
                    row, f"{role} is over the limit of {limits.NAME_LENGTH} characters"
                )
            if required and not cell:
                raise self.error(row, f"{role} is missing")
        return cells

    def numbers(self, role: str, default: float | None = None, least: float = -np.inf) -> Floats:
        values = np.empty(self.rows)
        for row, cell in enumerate(self.cells.get(role, [""] * self.rows)):
            try:
                value = (
                    default
                    if not cell and default is not None
                    else numbers.parse(cell, self.decimal)
                )
            except ValueError as error:
                raise self.error(
                    row, f"{role}: {error}" if cell else f"{role} is missing"
                ) from None
            if value < least:
                raise self.error(row, f"{role}: {cell} is below {least:g}")
            values[row] = value
        return values * self.scales.get(role, 1.0)

    def points(self) -> Floats | None:
        if "x" not in self.cells and "y" not in self.cells:
            return None
        return np.column_stack([self.numbers("x"), self.numbers("y")])


def inline_table(document: Document, place: Place, items: Sequence[Any], layout: Layout) -> Table:
    if len(items) > layout.most_rows:
        raise document.error(place, f"over the limit of {layout.most_rows:,} {layout.kind}")
    unnamed = [role for role in layout.roles if role != "name"]
    cells: dict[str, list[str]] = {}
    for row, item in enumerate(items):
        if isinstance(item, list):
            if len(item) not in (2, 3):
                raise document.error((*place, row), f"expected [x, y] or [{', '.join(unnamed)}]")
            item = dict(zip(unnamed, item, strict=False))
        for role, value in (item if isinstance(item, dict) else {"name": item}).items():
            if role not in layout.known:
                hint = suggestion(role, layout.known) or f"; the keys are {', '.join(layout.known)}"
                raise document.error((*place, row, role), f"unknown key {role!r}{hint}")
            if value is None or isinstance(value, list | dict):
                raise document.error((*place, row, role), "expected a single value")
            if role not in TEXT_ROLES and "," in str(value):
                raise document.error((*place, row, role), f"{value!r} is not a number")
            if role not in cells:
                cells[role] = [""] * len(items)
            cells[role][row] = str(value).strip()
    return Table(cells, len(items), lambda row: document.where((*place, row)))
