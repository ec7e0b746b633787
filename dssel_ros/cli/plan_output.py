"""A plan as a subcommand's output: its table, its JSON, its picture and its export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from dssel_ros.cli.export import export
from dssel_ros.cli.output import Output
from dssel_ros.cli.text import result_text
from dssel_ros.runners.result import Result
from dssel_ros.scenario.model import Scenario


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
