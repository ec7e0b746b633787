"""A plan as a subcommand's output: its table, its JSON, its picture and its export."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from dssel_ros.cli.export import export
from dssel_ros.cli.output import Output
from dssel_ros.cli.recording import Run
from dssel_ros.cli.text import result_text
from dssel_ros.scenario.model import Scenario


def plan_drawing(
    scenario: Scenario, runs: Sequence[Run], as_chart: bool = False
) -> Callable[[Path], None]:
    def draw(path: Path) -> None:
        # These import Matplotlib, which is slow.
        from dssel_ros.cli.plots.convergence import save_convergence_plot
        from dssel_ros.cli.plots.plan import save_plot

        if as_chart:
            save_convergence_plot(path, runs)
        else:
            save_plot(path, scenario, runs)

    return draw


def plan_output(scenario: Scenario, run: Run, as_chart: bool = False) -> Output:
    result = run.result
    sensors = [site for sites in result.robots.values() for site in sites]
    drawing = plan_drawing(scenario, [run], as_chart)
    write = partial(export, scenario=scenario, sensors=sensors)
    return Output(result_text(result), result.to_json(), drawing, export=write)
