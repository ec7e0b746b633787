"""`dssel check`: what a scenario holds, and what looks wrong with it."""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dssel_ros.algorithm.constraints.travel import TravelLimit
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.guarantee import Guarantee
from dssel_ros.algorithm.settings import SAMPLES, Slopes
from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario
from dssel_ros.cli.output import Output, printable, warn
from dssel_ros.cli.plan_output import plan_drawing
from dssel_ros.cli.planning_flags import add_planning_flags, scenario_of
from dssel_ros.cli.progress import showing_activity
from dssel_ros.cli.recording import Run
from dssel_ros.cli.text import guarantee_text, table
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.runners.result import RESULT_VERSION, guarantee_json, measured
from dssel_ros.runners.solve import guarantee
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.model import Scenario


def add_commands(commands: Subcommands) -> None:
    parser = add_command(commands, "check", _check, "validate and summarise a scenario")
    add_scenario(parser)
    add_planning_flags(parser)


def _check(options: Namespace) -> Output:
    scenario = scenario_of(options)
    try:
        with showing_activity():
            promise = guarantee(scenario)
            summary = summarise(scenario, promise)
    except PlanningError as error:
        raise ScenarioError(f"{options.scenario}: {error}") from error
    warn(summary["warnings"][len(scenario.warnings) :])
    no_plan = measured(scenario, "check", dict.fromkeys(scenario.robots, ()), None, (0, 0, 0), 0.0)
    return Output(summary_text(summary, promise), summary, plan_drawing(scenario, [Run(no_plan)]))


def summarise(scenario: Scenario, guarantee: Guarantee | None) -> dict[str, Any]:
    objective, warnings = scenario.objective, list(scenario.warnings)
    sources = unserved = calls = None
    flaws: list[str] = []
    if objective.field is not None:
        sources = len(objective.field.weights)
    lost = objective.unservable([*scenario.existing, *scenario.ground_set()])
    if lost is not None and objective.field is not None:
        unserved = [objective.field.label(i) for i in np.flatnonzero(lost).tolist()]
        if unserved:
            warnings.append(
                f"{scenario.label}: unserved, as no site can serve them: {some(unserved)}"
            )
    budget = sum(robot.budget for robot in scenario.robots.values())
    if audit := objective.audit(scenario.ground_set(), budget):
        flaws, count = audit.flaws, _expected_calls(scenario)
        calls = {"count": count, "seconds": count * audit.seconds}
    return {
        "version": RESULT_VERSION,
        "objective": scenario.terms["objective"],
        "sources": sources,
        "unserved": unserved,
        "existing_sensors": [sensor.name for sensor in scenario.existing],
        "target": scenario.target,
        "sensor_network": _network_json(scenario),
        "diameter": diameter(scenario.graph),
        **({} if scenario.map is None else {"map": scenario.map.counts()}),
        "robots": {
            name: {
                "budget": robot.budget,
                "candidates": len(scenario.candidates[name]),
                "neighbors": scenario.graph[name],
                **_route_json(scenario, name),
            }
            for name, robot in scenario.robots.items()
        },
        "files": [_file_json(reading) for reading in scenario.readings],
        "calls": calls,
        "flaws": flaws,
        "guarantee": None if scenario.limits else guarantee_json(guarantee),
        "warnings": warnings + [f"{scenario.label}: {flaw}" for flaw in flaws],
    }


def _network_json(scenario: Scenario) -> dict[str, Any] | None:
    if (network := scenario.network) is None:
        return None
    return {"base": network.base, "range": network.range}


def _route_json(scenario: Scenario, name: str) -> dict[str, Any]:
    robot, found = scenario.robots[name], dict[str, Any]()
    if limit := TravelLimit.of(scenario.traveller(name)):
        reached = limit.reaches(scenario.candidates[name], robot.travel)
        found = {"max_travel": limit.metres, "within_max_travel": int(reached.sum())}
    return {**found, "return_to": robot.return_to or "start"} if robot.returns else found


def _expected_calls(scenario: Scenario) -> int:
    """Within about a factor of three. The constants fit the benchmark's black boxes."""
    total = 0.0
    for name, robot in scenario.robots.items():
        settings, sites = scenario.brief(name).settings, len(scenario.candidates[name])
        budget = min(robot.budget, sites)
        if settings.slopes(closed_form=False) is Slopes.AVERAGED:
            total += sites + 3 * settings.rounds * budget
        elif budget:
            # Many of the sets repeat, and are not asked about again.
            total += settings.rounds * sites * (settings.samples or SAMPLES) ** 0.85
        total += settings.refine * 12 * budget * sites
    subsets = 2 ** min(len(scenario.ground_set()), 64)
    return int(float(f"{min(total, subsets):.1g}"))


def _file_json(reading: FileReport) -> dict[str, Any]:
    return {
        "file": reading.label,
        "taken": reading.taken,
        "columns": dict(reading.columns),
        "unused_columns": list(reading.unused_columns),
        "unused_rows": reading.unused_rows,
    }


def summary_text(summary: Mapping[str, Any], guarantee: Guarantee | None) -> str:
    rows = [
        [name, ", ".join(robot["neighbors"]) or "-", str(robot["budget"]), str(robot["candidates"])]
        for name, robot in summary["robots"].items()
    ]
    uncovered = "these limits" if guarantee else "this objective"
    theorem = f"The paper's theorem does not cover {uncovered}; each plan's own bound holds"
    if guarantee and summary["guarantee"]:
        theorem = guarantee_text(guarantee)
    blocks = [
        [table(["robot", "neighbours", "budget", "candidates"], rows, left=2)],
        [printable(line) for file in summary["files"] for line in _file_lines(file)],
        [*_fact_lines(summary), theorem, _verdict(summary)],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _file_lines(file: Mapping[str, Any]) -> Iterator[str]:
    yield f"{file['file']}: {file['taken']}"
    if columns := file["columns"]:
        parts = (r if title == r else f"{r} from {title}" for r, title in columns.items())
        yield f"  read: {'; '.join(parts)}"
    if file["unused_columns"]:
        yield f"  not used: {', '.join(file['unused_columns'])}"
    for why, lines in file["unused_rows"].items():
        yield f"  not used, {why}: no. {some([str(line) for line in lines])}"


def _fact_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    sources = f", with {summary['sources']:,} sources" if summary["sources"] is not None else ""
    yield f"objective: {summary['objective']}{sources}"
    if summary["target"]:
        yield f"target: {summary['target']:.1%} of the weight, with the fewest sensors"
    if network := summary["sensor_network"]:
        yield f"sensors link over {network['range']:g} m to a base at {_place(network['base'])}"
    for name, robot in summary["robots"].items():
        facts = []
        if "max_travel" in robot:
            facts.append(
                f"drives at most {robot['max_travel']:g} m, which reaches "
                f"{robot['within_max_travel']} candidate(s)"
            )
        if end := robot.get("return_to"):
            facts.append(f"returns to {'where it sets off' if end == 'start' else _place(end)}")
        if facts:
            yield f"{name} {', and '.join(facts)}"
    if summary["diameter"]:
        yield f"a message crosses the team in at most {summary['diameter']} hop(s)"
    if existing := summary["existing_sensors"]:
        yield f"{len(existing)} sensor(s) in place already: {printable(some(existing))}"
    if "map" in summary:
        counts = summary["map"]
        yield "map: {free:,} free, {occupied:,} occupied, {unknown:,} unknown cells".format(
            **counts
        )
    if calls := summary["calls"]:
        seconds = f"about {calls['seconds']:,.0f} s" if calls["seconds"] >= 1 else "under a second"
        yield f"a plan will call your function roughly {calls['count']:,} times, taking {seconds}"


def _place(point: Sequence[float]) -> str:
    return f"({point[0]:g}, {point[1]:g})"


def _verdict(summary: Mapping[str, Any]) -> str:
    if summary["flaws"]:
        return "the file can be read, but the objective does not suit the method: see the warning"
    if count := len(summary["warnings"]):
        return f"the scenario can be used, but see the {count} warning(s)"
    return "the scenario is valid"
