"""`dssel solve` and `dssel compare`: planning in one process."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario, seconds
from dssel_ros.cli.output import Output
from dssel_ros.cli.plan_output import plan_drawing, plan_output
from dssel_ros.cli.planning_flags import add_export, add_planning_flags, overrides, scenario_of
from dssel_ros.cli.progress import RoundsBar, showing_activity
from dssel_ros.cli.text import number, table
from dssel_ros.runners.result import RESULT_VERSION, Result
from dssel_ros.runners.solve import METHODS, TIME_LIMIT, refusal, solve_observed
from dssel_ros.scenario.load import load_scenario
from dssel_ros.scenario.model import Scenario


def add_commands(commands: Subcommands) -> None:
    solve = add_command(
        commands, "solve", _solve, "run the same agents, or another method, in one process"
    )
    compare = add_command(commands, "compare", _compare, "run every method side by side")
    solve.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="dssel (default), the paper's algorithm alone, a greedy one, or the exact optimum",
    )
    add_export(solve)
    for parser in (solve, compare):
        add_scenario(parser)
        add_planning_flags(parser)
        parser.add_argument(
            "--order",
            nargs="+",
            metavar="ROBOT",
            help="who chooses when, for the method sequential, as in a,b,c",
        )
        parser.add_argument(
            "--time-limit",
            type=seconds,
            default=TIME_LIMIT,
            metavar="SECONDS",
            help=f"how long the method optimal may search; default: {TIME_LIMIT:g}",
        )


def _solve(options: Namespace) -> Output:
    scenario = scenario_of(options)
    return plan_output(scenario, _run(scenario, options.method, options, options.order))


def _compare(options: Namespace) -> Output:
    scenario = scenario_of(options)
    results = [
        # Loaded afresh, so that no method gains from the caches of another.
        _run(
            load_scenario(options.scenario).overridden(**overrides(options)),
            method,
            options,
            options.order if method == "sequential" else None,
        )
        for method in METHODS
        if not refusal(scenario, method)
    ]
    refusals = [text for method in METHODS if (text := refusal(scenario, method))]
    proven = not refusals and results[-1].upper_bound == results[-1].utility
    best = min((r.upper_bound for r in results if r.upper_bound is not None), default=None)
    best = results[-1].utility if proven else best
    methods = [{**r.to_json(), "share": r.utility / best if best else None} for r in results]
    data = {"version": RESULT_VERSION, "optimum": best if proven else None, "results": methods}
    notes = refusals or ([] if proven else ["optimal hit its time limit"])
    return Output(_comparison_text(results, best, notes), data, plan_drawing(scenario, results[0]))


def _run(scenario: Scenario, method: str, options: Namespace, order: list[str] | None) -> Result:
    names = order and [name.strip() for item in order for name in item.split(",") if name.strip()]
    with closing(RoundsBar(scenario)) as progress, showing_activity():
        progress.show(method, 0)
        return solve_observed(scenario, method, names, options.time_limit, progress.observe)


def _comparison_text(results: Sequence[Result], optimum: float | None, notes: Sequence[str]) -> str:
    """`notes` say why the optimum is not known."""

    def quality(result: Result) -> str:
        if result.mean_distance is not None:
            return f"{result.mean_distance:.2f}"
        share = result.explained_share or result.covered_share
        return "-" if share is None else f"{share:.1%}"

    by_distance = any(result.mean_distance is not None for result in results)
    header = ["method", "utility", "of bound" if notes else "of optimum"]
    measure = "explained" if results[0].explained_share else "covered"
    header += ["mean distance" if by_distance else measure, "rounds", "bytes", "seconds"]
    rows = [
        [r.method, number(r.utility), f"{r.utility / optimum:.2%}" if optimum else "-", quality(r)]
        + ([str(r.rounds), f"{r.bytes:,}"] if r.method not in ("greedy", "optimal") else ["-", "-"])
        + [f"{r.seconds:.2f}"]
        for r in results
    ]
    if results[0].target is not None:
        header.append("sensors")
        for row, result in zip(rows, results, strict=True):
            row.append(str(sum(map(len, result.robots.values()))))
    note = f"\n\n{'; '.join(notes)}, so shares are of the least upper bound" if notes else ""
    return table(header, rows) + note
