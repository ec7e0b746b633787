"""A table of sites, sources or costs, whether it came from a file or an inline list."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.reading import FileReport

TEXT_ROLES = ("name", "site", "source", "fixed")
DEGREES = ("latitude", "longitude")
HEIGHT_TITLES = ("z", "height", "altitude")  # of several, the first counts
FORMULA_START = re.compile("'*[=+@-]")  # for a spreadsheet, which an apostrophe before it stops


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table."""

    kind: str
    roles: tuple[str, ...]  # in the documented order
    needs: tuple[tuple[str, ...], ...]  # any one of these sets of columns will do
    most_rows: int
    extras: tuple[str, ...] = ()  # further columns, which only a header or a key can name
    may_be_empty: bool = False

    @property
    def known(self) -> tuple[str, ...]:
        return *self.roles, *self.extras

    @property
    def is_pairs(self) -> bool:
        """Whether it gives a cost or a score, its third role, for each site and source."""
        return self.roles[0] == "site"

    @property
    def is_named_only(self) -> bool:
        """Whether a row may do without any number."""
        return self.needs == (("name",),)

    def too_many(self, where: str) -> ScenarioError:
        return ScenarioError(f"{where}: over the limit of {self.most_rows:,} {self.kind}")


@dataclass
class Table:
    """Rows of sites, sources or costs, in one form whatever they were read from.

    Cells are kept as text, by role. An absent value is empty.
    """

    cells: Mapping[str, Sequence[str]]
    rows: int
    where: Callable[[int], str]
    decimal: str = "."
    scales: Mapping[str, float] = field(default_factory=dict)
    reading: FileReport | None = None  # None for an inline list
    lines: Sequence[int] = ()  # of the rows, in a text file
    has_gaps: bool = False  # a matrix, whose empty cells are pairs out of range
    crs: str | None = None  # that the file itself names
    is_layer: bool = False  # from a GIS, so that x and y may well be longitude and latitude
    # Where a role's cells stand apart from their rows, as the weights of a matrix do.
    places: Mapping[str, Callable[[int], str]] = field(default_factory=dict)

    def drop(self, row: int, why: str) -> None:
        where = self.where
        if self.reading is not None:
            self.reading.skip(self.lines[row] if self.lines else row + 1, why)
        self.cells = {role: [*old[:row], *old[row + 1 :]] for role, old in self.cells.items()}
        self.lines = [*self.lines[:row], *self.lines[row + 1 :]]
        self.rows, self.where = self.rows - 1, lambda kept: where(kept + (kept >= row))

    def without(self, *roles: str) -> "Table":
        return replace(self, cells={r: cells for r, cells in self.cells.items() if r not in roles})

    def with_numbers(self, **columns: Floats) -> "Table":
        """With these columns in place of its own. NaN leaves a cell empty."""
        cells = {
            role: [
                "" if math.isnan(v) else repr(v).replace(".", self.decimal) for v in new.tolist()
            ]
            for role, new in columns.items()
        }
        scales = {role: scale for role, scale in self.scales.items() if role not in columns}
        return replace(self, cells={**self.cells, **cells}, scales=scales)

    def error(self, row: int, cause: str, role: str = "") -> ScenarioError:
        return ScenarioError(f"{self.places.get(role, self.where)(row)}: {cause}")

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
                    row, f"{role}: {error}" if cell else f"{role} is missing", role
                ) from None
            if value < least:
                raise self.error(row, f"{role}: {cell} is below {least:g}", role)
            values[row] = value
        return values * self.scales.get(role, 1.0)

    @cached_property
    def points(self) -> Floats | None:
        """Parsed once, so rows must be dropped before this is read."""
        if "x" not in self.cells and "y" not in self.cells:
            return None
        return np.column_stack([self.numbers("x"), self.numbers("y")])


def inline_table(document: Document, place: Place, items: Sequence[Any], layout: Layout) -> Table:
    if len(items) > layout.most_rows:
        raise layout.too_many(document.where(place))
    unnamed = [role for role in layout.roles if role != "name"]
    cells: dict[str, list[str]] = {}
    for row, item in enumerate(items):
        if isinstance(item, list):
            if len(item) not in (2, 3):
                raise document.error((*place, row), f"expected [x, y] or [{', '.join(unnamed)}]")
            item = dict(zip(unnamed, item, strict=False))
        for role, value in (item if isinstance(item, dict) else {"name": item}).items():
            role = "z" if role in HEIGHT_TITLES else role
            if role not in layout.known:
                hint = suggestion(role, layout.known) or f"; the keys are {', '.join(layout.known)}"
                raise document.error((*place, row, role), f"unknown key {role!r}{hint}")
            if value is None or isinstance(value, list | dict):
                raise document.error((*place, row, role), "expected a single value")
            if role not in TEXT_ROLES and "," in str(value):
                raise document.error((*place, row, role), f"{value!r} is not a number")
            if role not in cells:
                cells[role] = [""] * len(items)
            if cells[role][row]:
                raise document.error((*place, row), f"give only one of {', '.join(HEIGHT_TITLES)}")
            cells[role][row] = str(value).strip()
    return Table(cells, len(items), lambda row: document.where((*place, row)))
