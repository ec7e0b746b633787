"""An account of what was taken from a file, for `dssel check`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class FileReport:
    """An account of what was taken from one file or table, and what was left unused."""

    label: str
    path: Path | None  # None for a table in memory
    taken: str  # such as "12 sites"
    columns: Mapping[str, str] = field(default_factory=dict)  # where each role was found
    unused_columns: Sequence[str] = ()
    unused_rows: dict[str, list[int]] = field(default_factory=dict)  # their lines, by reason

    def skip(self, line: int, why: str) -> None:
        self.unused_rows.setdefault(why, []).append(line)
