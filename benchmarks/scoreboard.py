"""Prints measurements, and keeps count of the targets missed."""

import operator
from collections.abc import Sequence

from dssel_ros.cli.text import table

_RELATIONS = {">=": operator.ge, "<=": operator.le}


class Skipped(Exception):
    """This machine lacks something that the benchmark needs."""


class Scoreboard:
    def __init__(self) -> None:
        self.met = 0
        self.missed = 0

    def target(
        self, measure: str, value: float, relation: str, goal: float, unit: str = ""
    ) -> None:
        met = bool(_RELATIONS[relation](value, goal))
        self.met, self.missed = self.met + met, self.missed + (not met)
        verdict = "met   " if met else "MISSED"
        print(
            f"{verdict} {measure}: {value:.6g}{unit} (target {relation} {goal:.6g}{unit})",
            flush=True,
        )

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        print(table(header, [[str(cell) for cell in row] for row in rows]), end="\n\n", flush=True)
