"""The `dssel` commands."""

import json
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from dssel_ros.app import report
from dssel_ros.app.arguments import parser
from dssel_ros.app.check import summarise, summary_text
from dssel_ros.app.overview import delivered_text
from dssel_ros.app.policy import policy_xml
from dssel_ros.app.progress import Progress, showing_activity
from dssel_ros.app.rehearsal import delivery_text, rehearse
from dssel_ros.drivers.result import RESULT_VERSION, Result, measured
from dssel_ros.drivers.solve import METHODS, guarantee, solve_observed
from dssel_ros.entry import ROS_ADVICE, has_ros
from dssel_ros.errors import PlanningError, ScenarioError, users_traceback
from dssel_ros.files import shipped, write_atomically
from dssel_ros.scenario.load import load_scenario
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.schema import SCHEMA_FILE


class _Output(NamedTuple):
    text: str
    data: Any = None  # for --json
    draw: Callable[[Path], None] | None = None  # for --plot
    status: int = 0


def main(arguments: Sequence[str]) -> int:
    options = parser().parse_args(arguments)
    # Unwind on these too, so that `team` stops its nodes gently.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        # Whatever a user's objective prints must not end up in the result.
        with redirect_stdout(sys.stderr):
            output = _COMMANDS[options.command](options)
        as_json = getattr(options, "json", False)
        text = json.dumps(output.data, allow_nan=False) if as_json else output.text
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
        if output.draw and options.plot:
            with showing_activity():
                output.draw(options.plot)
            print(f"picture: {options.plot}", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ScenarioError, PlanningError, OSError, MemoryError) as error:
        lines = (str(error) or "out of memory").split("\n")
        lines[0] = f"error: {lines[0]}"
        lines[:0] = users_traceback(error).splitlines()
        print("\n".join(map(report.printable, lines)), file=sys.stderr)
        return 2 if isinstance(error, ScenarioError) else 1
    return output.status


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {report.printable(warning)}", file=sys.stderr)


def _overrides(options: Namespace) -> dict[str, int | None]:
    return {key: getattr(options, key) for key in ("seed", "rounds", "samples")}


def _load(options: Namespace) -> Scenario:
    with showing_activity():
        scenario = load_scenario(options.scenario).overridden(**_overrides(options))
    _warn(scenario.warnings)
    if options.plot and not all(s.located for r in scenario.robots.values() for s in r.sites or ()):
        raise ScenarioError(f"{options.scenario}: --plot needs sites with x and y")
    if options.plot and options.plot.exists():
        for path in (options.scenario, *(reading.path for reading in scenario.readings)):
            if path is not None and options.plot.samefile(path):
                raise ScenarioError(
                    f"--plot {options.plot}: that would replace {path}, which is an input; name "
                    "another file"
                )
    return scenario


def _run(scenario: Scenario, method: str, options: Namespace, order: list[str] | None) -> Result:
    names = order and [name.strip() for item in order for name in item.split(",") if name.strip()]
    with closing(Progress(scenario)) as progress, showing_activity():
        progress.show(method, 0)
        return solve_observed(scenario, method, names, options.time_limit, progress.observe)


def _drawing(scenario: Scenario, result: Result) -> Callable[[Path], None]:
    def draw(path: Path) -> None:
        from dssel_ros.app.plot import save_plot  # imports Matplotlib, which is slow

        save_plot(path, scenario, result)

    return draw


def _planned(scenario: Scenario, result: Result) -> _Output:
    return _Output(report.result_text(result), result.to_json(), _drawing(scenario, result))


def _solve(options: Namespace) -> _Output:
    scenario = _load(options)
    return _planned(scenario, _run(scenario, options.method, options, options.order))


def _team(options: Namespace) -> _Output:
    scenario = _load(options)
    if not has_ros():
        raise PlanningError(ROS_ADVICE)
    from dssel_ros.app.team import run_team  # imports rclpy

    settings = _overrides(options), options.sim, options.domain, options.timeout
    return _planned(scenario, run_team(options.scenario, scenario, *settings))


def _simulate(options: Namespace) -> _Output:
    conditions = options.radio_range, options.loss, options.fail, options.time_limit
    flight = rehearse(_load(options), *conditions)
    delivery = flight.delivery()

    def draw(path: Path) -> None:
        from dssel_ros.app.flight_plot import save_flight_plot  # imports Matplotlib

        save_flight_plot(path, flight)

    return _Output(delivery_text(delivery), delivery.to_json(), draw, 0 if delivery.ended else 1)


def _watch(options: Namespace) -> _Output:
    if not has_ros():
        raise PlanningError(ROS_ADVICE)
    from dssel_ros.app.watch import watch  # imports rclpy

    once = options.json and not options.wait
    overview = watch(options.scenario, options.domain, once, options.timeout)
    data = overview.report()
    return _Output(f"{overview.text()}\n\n{delivered_text(data)}", data)


def _demo(options: Namespace) -> _Output:
    options.scenario, options.sim = (
        shipped(f"{options.example}.yaml"),
        options.example == "building",
    )
    options.plot = options.plot or Path(f"dssel_{options.example}.png")
    return _team(options)


def _compare(options: Namespace) -> _Output:
    scenario = _load(options)
    results = [
        # Loaded afresh, so that no method gains from the caches of another.
        _run(
            load_scenario(options.scenario).overridden(**_overrides(options)),
            method,
            options,
            options.order if method == "sequential" else None,
        )
        for method in METHODS
    ]
    proven = results[-1].upper_bound == results[-1].utility
    best = min((r.upper_bound for r in results if r.upper_bound is not None), default=None)
    best = results[-1].utility if proven else best
    methods = [{**r.to_json(), "share": r.utility / best if best else None} for r in results]
    data = {"version": RESULT_VERSION, "optimum": best if proven else None, "results": methods}
    return _Output(
        report.comparison_text(results, best, proven), data, _drawing(scenario, results[0])
    )


def _check(options: Namespace) -> _Output:
    scenario = _load(options)
    try:
        with showing_activity():
            promise = guarantee(scenario)
            summary = summarise(scenario, promise)
    except PlanningError as error:
        raise ScenarioError(f"{options.scenario}: {error}") from error
    _warn(summary["warnings"][len(scenario.warnings) :])
    no_plan = measured(scenario, "check", dict.fromkeys(scenario.robots, ()), None, (0, 0, 0), 0.0)
    return _Output(summary_text(summary, promise), summary, _drawing(scenario, no_plan))


def _init(options: Namespace) -> _Output:
    from dssel_ros.app.starter import starter_text  # imports SciPy, which is slow

    if options.file.exists():
        raise ScenarioError(f"{options.file} exists; name a new file (a map goes after --map)")
    if not options.file.parent.is_dir():
        raise ScenarioError(f"{options.file}: its folder does not exist")
    warnings: list[str] = []
    with showing_activity():
        text = starter_text(options.file, options.map, warnings)
    write_atomically(options.file, text.encode())
    _warn(warnings)
    return _Output(f"wrote {options.file}; next: dssel solve {options.file} --plot plan.png")


_COMMANDS: dict[str, Callable[[Namespace], _Output]] = {
    "demo": _demo,
    "team": _team,
    "solve": _solve,
    "simulate": _simulate,
    "watch": _watch,
    "compare": _compare,
    "check": _check,
    "init": _init,
    "policy": lambda given: _Output(policy_xml(given.scenario, given.dispatch, given.pose_topic)),
    "schema": lambda _: _Output(SCHEMA_FILE.read_text(encoding="utf-8").rstrip()),
}
