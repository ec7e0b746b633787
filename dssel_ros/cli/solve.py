"""`dssel solve` and `dssel compare`: planning in one process."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario, seconds
from dssel_ros.cli.output import Output
from dssel_ros.cli.plan_output import plan_drawing, plan_output
from dssel_ros.cli.planning_flags import (
    add_export,
    add_planning_flags,
    has_positions,
    is_animated,
    overrides,
    refuse_animated_chart,
    scenario_of,
)
from dssel_ros.cli.progress import RoundsBar, showing_activity
from dssel_ros.cli.recording import Recording, Run
from dssel_ros.cli.text import column_table, number
from dssel_ros.errors import ScenarioError
from dssel_ros.runners.result import RESULT_VERSION, Result
from dssel_ros.runners.rounds import Round
from dssel_ros.runners.solve import METHODS, TIME_LIMIT, refusal, solve
from dssel_ros.scenario.load import load_scenario
from dssel_ros.scenario.model import Scenario


def add_commands(commands: Subcommands) -> None:
    one = add_command(
        commands, "solve", _solve, "run the same agents, or another method, in one process"
    )
    compare = add_command(commands, "compare", _compare, "run every method side by side")
    one.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="dssel (default), the paper's algorithm alone, a greedy one, or the exact optimum",
    )
    add_export(one)
    for parser in (one, compare):
        add_scenario(parser)
        add_planning_flags(parser)
        parser.add_argument(
            "--convergence",
            action="store_true",
            help="let --plot show utility and bound against the round, in place of the plan",
        )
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
    scenario = _scenario(options)
    run = _run(scenario, options.method, options, options.order)
    return plan_output(scenario, run, _is_charted(scenario, options))


def _compare(options: Namespace) -> Output:
    scenario = _scenario(options)
    runs = [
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
    results = [run.result for run in runs]
    refusals = [text for method in METHODS if (text := refusal(scenario, method))]
    proven = not refusals and results[-1].upper_bound == results[-1].utility
    best = min((r.upper_bound for r in results if r.upper_bound is not None), default=None)
    best = results[-1].utility if proven else best
    methods = [{**r.to_json(), "share": _share(r, best)} for r in results]
    data = {"version": RESULT_VERSION, "optimum": best if proven else None, "results": methods}
    notes = refusals or ([] if proven else ["optimal hit its time limit"])
    drawing = plan_drawing(scenario, runs, _is_charted(scenario, options))
    return Output(_comparison_text(results, best, notes), data, drawing)


def _share(result: Result, optimum: float | None) -> float | None:
    """A ratio to a negative optimum would rank the plans backwards."""
    return result.utility / optimum if optimum is not None and optimum > 0 else None


def _scenario(options: Namespace) -> Scenario:
    if options.convergence and not options.plot:
        raise ScenarioError("--convergence needs --plot FILE, to which it is drawn")
    scenario = scenario_of(options, draws_sites=False)
    if _is_charted(scenario, options):
        refuse_animated_chart(options)
    return scenario


def _is_charted(scenario: Scenario, options: Namespace) -> bool:
    """Of sites with no position, there is nothing but the chart to draw."""
    return bool(options.plot) and (options.convergence or not has_positions(scenario))


def _run(scenario: Scenario, method: str, options: Namespace, order: list[str] | None) -> Run:
    names = order and [name.strip() for item in order for name in item.split(",") if name.strip()]
    recording, is_recorded = Recording(), is_animated(options) or _is_charted(scenario, options)
    with closing(RoundsBar(scenario)) as progress, showing_activity():

        def on_round(ended: Round) -> None:
            progress.show(ended.phase, ended.number)
            if is_recorded:
                recording.add(ended)

        progress.show(method, 0)
        watch = on_round if is_recorded or progress.is_shown else None
        result = solve(scenario, method, order=names, time_limit=options.time_limit, on_round=watch)
    return Run(result, recording.rounds)


def _comparison_text(results: Sequence[Result], optimum: float | None, notes: Sequence[str]) -> str:
    """`notes` say why the optimum is not known."""

    def quality(result: Result) -> str:
        if result.mean_distance is not None:
            return f"{result.mean_distance:.2f}"
        share = result.explained_share or result.covered_share
        return "-" if share is None else f"{share:.1%}"

    def traffic(result: Result, count: str) -> str:
        return "-" if result.method in ("greedy", "optimal") else count

    by_distance = any(result.mean_distance is not None for result in results)
    measure = "explained" if results[0].explained_share else "covered"
    shares = (_share(result, optimum) for result in results)
    columns = {
        "method": [r.method for r in results],
        "utility": [number(r.utility) for r in results],
        "of bound" if notes else "of optimum": ["-" if s is None else f"{s:.2%}" for s in shares],
        "mean distance" if by_distance else measure: [quality(r) for r in results],
        "rounds": [traffic(r, str(r.rounds)) for r in results],
        "bytes": [traffic(r, f"{r.bytes:,}") for r in results],
        "seconds": [f"{r.seconds:.2f}" for r in results],
    }
    if results[0].target is not None:
        columns["sensors"] = [str(sum(map(len, r.robots.values()))) for r in results]
    if any(result.cut_off for result in results):
        columns["cut off"] = [str(len(r.cut_off)) for r in results]
    filled = {title: cells for title, cells in columns.items() if set(cells) != {"-"}}
    note = f"\n\n{'; '.join(notes)}, so shares are of the least upper bound" if notes else ""
    return column_table(filled) + note + _why_above(results, optimum)


def _why_above(results: Sequence[Result], optimum: float | None) -> str:
    if optimum is None:
        return ""
    above = [r.method for r in results if r.utility > optimum + 1e-9 * abs(optimum)]
    if above == ["paper"]:
        return "\n\npaper may share sites and ignores min_separation; `share_sites` lets all do so"
    if above:
        return "\n\na plan beats the bound, so the objective is not submodular; see `dssel check`"
    return ""
