"""What a subcommand hands back to be printed or drawn."""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dssel_ros.cli.export import export
from dssel_ros.cli.text import printable, result_text
from dssel_ros.runners.result import Result
from dssel_ros.scenario.model import Scenario


class Output(NamedTuple):
    """A subcommand's result: its text, its exit status, and what the output flags would write."""

    text: str
    data: Any = None  # for --json
    draw: Callable[[Path], None] | None = None  # for --plot
    status: int = 0
    export: Callable[[Path], None] | None = None  # for --export


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def plan_drawing(scenario: Scenario, result: Result) -> Callable[[Path], None]:
    def draw(path: Path) -> None:
        from dssel_ros.cli.plots.plan import save_plot  # imports Matplotlib, which is slow

        save_plot(path, scenario, result)

    return draw


def plan_output(scenario: Scenario, result: Result) -> Output:
    sensors = [site for sites in result.robots.values() for site in sites]
    drawing, write = (
        plan_drawing(scenario, result),
        partial(export, scenario=scenario, sensors=sensors),
    )
    return Output(result_text(result), result.to_json(), drawing, export=write)
