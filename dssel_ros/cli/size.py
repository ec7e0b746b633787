"""`dssel size`: how many sensors does the job need?"""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario, whole_number_in
from dssel_ros.cli.output import Output
from dssel_ros.cli.planning_flags import add_planning_flags, refuse_animated_chart, scenario_of
from dssel_ros.cli.progress import Bar
from dssel_ros.cli.text import column_table, number
from dssel_ros.errors import ScenarioError
from dssel_ros.runners.result import RESULT_VERSION
from dssel_ros.runners.sizing import Step, counts_up_to, sizing_steps


def add_commands(commands: Subcommands) -> None:
    parser = add_command(commands, "size", _size, "show what 1, 2, 3 ... sensors would give")
    add_scenario(parser)
    add_planning_flags(parser)
    parser.add_argument(
        "--up-to",
        type=whole_number_in(1, limits.BUDGET),
        metavar="N",
        help="the most sensors to try; default: twice the team's budget",
    )


def _size(options: Namespace) -> Output:
    refuse_animated_chart(options)
    scenario = scenario_of(options, draws_sites=False)
    budget = sum(robot.budget for robot in scenario.robots.values())
    counts, steps = counts_up_to(options.up_to or max(2 * budget, 1)), []
    with closing(Bar(counts[-1], "{n} sensor(s)")) as bar:
        for step in sizing_steps(scenario, counts):
            steps.append(step)
            bar.show("planning", step.sensors)
    if not steps:
        raise ScenarioError(f"{options.scenario}: no robot has both a budget and a site")
    # As in a plan, linking the sensors that are cut off comes before saving any.
    fewest = min(len(step.result.cut_off) for step in steps)
    linked = (step for step in steps if len(step.result.cut_off) == fewest)
    enough = next((s.sensors for s in linked if scenario.is_enough(s.result.utility)), None)

    def draw(path: Path) -> None:
        from dssel_ros.cli.plots.sizes import save_size_plot  # imports Matplotlib, which is slow

        save_size_plot(path, steps, scenario.target, budget)

    data = {"version": RESULT_VERSION, "enough": enough, "sizes": [_step_json(s) for s in steps]}
    return Output(_text(steps, scenario.target, enough), data, draw)


def _step_json(step: Step) -> dict[str, Any]:
    result = step.result.to_json()
    return {
        "sensors": step.sensors,
        "budgets": step.budgets,
        "upper_bound": step.upper_bound,
        "cut_off": step.result.cut_off,
        **{
            key: result[key]
            for key in ("utility", "covered_share", "explained_share", "mean_distance", "robots")
        },
    }


def _text(steps: Sequence[Step], target: float | None, enough: int | None) -> str:
    results = [step.result for step in steps]
    columns = {
        "sensors": [str(step.sensors) for step in steps],
        "budgets": [", ".join(map(str, step.budgets.values())) for step in steps],
        "placed": [str(sum(map(len, result.robots.values()))) for result in results],
        "utility": [number(result.utility) for result in results],
        "at most": ["-" if s.upper_bound is None else number(s.upper_bound) for s in steps],
    }
    if results[-1].covered_share is not None:
        columns["covered"] = [f"{result.covered_share:.1%}" for result in results]
    if results[-1].explained_share is not None:
        columns["explained"] = [f"{result.explained_share:.1%}" for result in results]
    if results[-1].mean_distance is not None:
        distances = (result.mean_distance for result in results)
        columns["mean distance"] = ["-" if d is None else f"{d:.2f}" for d in distances]
    if any(result.cut_off for result in results):
        columns["cut off"] = [str(len(result.cut_off)) for result in results]
    lines = [column_table(columns, left=0), ""]
    lines.append("the budgets are in the order of `robots`; no plan of that size beats `at most`")
    if target is not None:
        verdict = f"{enough} sensor(s) reach" if enough else "none of these reaches"
        lines.append(f"{verdict} the target of {target:.1%}")
    return "\n".join(lines)
