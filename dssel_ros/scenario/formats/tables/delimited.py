"""Text split into rows of cells, with no line lost on the way."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers

DELIMITERS = ("\t", ";", ",", "|", " ")
HEADER_WITHIN = 50  # rows
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^\s)\]]*[)\]])?)')
# Read after the last line. It is white space, and ends up inside a quote that is never closed.
_END = "\x1e"


class Line(NamedTuple):
    """One row of a delimited file, with the lines of text that it spans."""

    number: int
    cells: list[str]
    last: int  # beyond `number` if a quoted cell holds line breaks
    unclosed: bool = False

    @property
    def is_remark(self) -> bool:
        """Tells a comment from a row that begins with a name such as #7, or with #DIV/0!."""
        first = self.cells[0]
        return first[:1] == "#" and (first[:2] in ("#", "# ") or not self.has_number)

    @property
    def has_number(self) -> bool:
        return any(map(numbers.looks_numeric, self.cells))

    @property
    def is_data(self) -> bool:
        count = len(self.cells)
        return count > 1 and 3 * sum(map(numbers.looks_numeric, self.cells)) >= count

    def padded(self, width: int) -> list[str]:
        """Its cells, with empty ones added up to that width."""
        return self.cells + [""] * (width - len(self.cells))


class Delimited(NamedTuple):
    """A file's text together with the delimiter by which it is split into rows of cells."""

    path: Path
    text: str
    delimiter: str

    def lines(self) -> Iterator[Line]:
        """The rows that are not empty."""
        stream = io.StringIO(self.text if self.text.endswith("\n") else self.text + "\n")
        if self.delimiter == " ":
            for number, line in enumerate(stream, 1):
                if cells := [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]:
                    yield Line(number, cells, number)
            return
        reader = csv.reader(chain(stream, [_END]), delimiter=self.delimiter, skipinitialspace=True)
        number = 1
        try:
            for row in reader:
                if any(cells := [cell.strip() for cell in row]):
                    yield Line(number, cells, reader.line_num, row[-1].endswith("\n" + _END))
                number = reader.line_num + 1
        except csv.Error as error:
            raise self.error(number, f"{error}; is a quote left open?") from None

    def opening(self) -> list[Line]:
        """The rows in which a header may be."""
        most = 10 * HEADER_WITHIN
        head = "\n".join(self.text[:1_000_000].split("\n", most)[:most])
        opening = list(islice(self._replace(text=head).lines(), HEADER_WITHIN))
        if self.delimiter != " " and any(
            len(line.cells) > limits.TABLE_COLUMNS for line in opening
        ):
            raise ScenarioError(f"{self.path}: over the limit of {limits.TABLE_COLUMNS} columns")
        return opening

    def check_quotes(self, line: Line, width: int, used: Sequence[int]) -> None:
        """A note may hold line breaks, but not what looks like the table's next rows."""
        for column, cell in enumerate(line.cells if line.last > line.number else ()):
            pieces = [part.split(self.delimiter) for part in cell.split("\n")]
            counts = [sum(numbers.looks_numeric(p.strip()) for p in part) for part in pieces]
            as_wide = any(counts) and cell.count(self.delimiter) >= max(width - 1, 1)
            if len(pieces) > 1 and (line.unclosed or column in used or as_wide or max(counts) > 1):
                raise self.error(
                    line.number,
                    f"a quote opens here, and takes in the next {len(pieces) - 1} line(s); close "
                    'it, or write "" for a quote inside a cell',
                )

    def check_width(self, line: Line, width: int) -> None:
        # Between spaces an empty cell cannot be seen, so a short row could be shifted.
        if any(line.cells[width:]) or (self.delimiter == " " and len(line.cells) < width):
            cause = "a decimal comma or a comma in a name" if self.delimiter == "," else "a cell"
            raise self.error(
                line.number,
                f"{len(line.cells)} cells where {width} were expected; {cause} may need quotes",
            )

    def decimal_mark(self, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> str:
        mark, doubtful = numbers.decimal_mark(chain.from_iterable(columns))
        if mark or not doubtful:
            return mark or "."
        # Semicolons go with decimal commas, and every other delimiter with decimal points.
        usual = "," if self.delimiter == ";" else "."
        if usual in doubtful:
            return usual
        raise self.error(
            min(lines[column.index(doubtful)] for column in columns if doubtful in column),
            f"{doubtful!r} could have a decimal mark or a thousands mark; say which "
            "with {file: ..., decimal: '.'} or {file: ..., decimal: ','}",
        )

    def error(self, line: int, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.path}:{line}: {cause}")
