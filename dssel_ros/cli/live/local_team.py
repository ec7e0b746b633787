"""Runs real nodes over DDS on this machine, and watches them until they are done."""

import json
import math
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from dssel_ros.cli.live.probe import Probe
from dssel_ros.cli.progress import RoundsBar
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.geometry.placement import positions
from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import Children, free_domain, node_command
from dssel_ros.runners.result import Result, measured, site_from_json
from dssel_ros.runners.solve import with_guarantee
from dssel_ros.scenario.model import Scenario

# Localhost discovery finds only about 32 processes, and each takes about 100 MB.
_ONE_PROCESS_EACH = 20
_SHARED_PROCESSES = 10
_CROSSING_SECONDS = 8.0

Statuses = Mapping[str, Mapping[str, str]]


def run_team(
    path: Path,
    scenario: Scenario,
    overrides: Mapping[str, int | None],
    simulate: bool,
    domain: int | None,
    timeout: float,
) -> Result:
    if simulate and not all(site.located for site in scenario.ground_set()):
        raise ScenarioError(f"{path}: --sim needs sites with x and y")
    names, began = list(scenario.robots), time.monotonic()
    simulators = {"speed": _speed(scenario)} if simulate else None
    with ExitStack() as stack:
        children, probe = start_team(stack, path, scenario, overrides, simulators, domain, timeout)
        progress = stack.enter_context(closing(RoundsBar(scenario)))
        while not _done(probe.statuses, len(names), simulate):
            probe.wait(0.1)
            children.check()
            _show(progress, probe.statuses, len(names))
            if time.monotonic() - began > timeout:
                raise PlanningError(
                    f"not done after {timeout:g} s: {_states(probe.statuses, names)}"
                )
        return _result(scenario, probe.statuses, time.monotonic() - began)


def start_team(
    stack: ExitStack,
    path: Path,
    scenario: Scenario,
    selectors: Mapping[str, object],
    simulators: Mapping[str, object] | None,
    domain: int | None,
    timeout: float,
) -> tuple[Children, Probe]:
    """`selectors` and `simulators` are their parameters. Closing the stack stops them all."""
    names = list(scenario.robots)
    homes = {name: scenario.addresses.namespace(name) for name in names}
    common = {"scenario": str(path.resolve())}
    given = {key: value for key, value in selectors.items() if value is not None}
    # A dead process is noticed at once here, so silence can only mean a busy machine.
    patience = {"startup_timeout": timeout, "neighbor_timeout": timeout}
    dispatch = "none" if simulators is None else "topic"
    parameters = {**common, **given, **patience, "dispatch": dispatch}
    parameters["goal_frame"] = scenario.frame_id  # simulated robots have no frames of their own
    domain = stack.enter_context(free_domain()) if domain is None else domain
    confine_to_this_machine(domain)
    children = stack.enter_context(Children())
    size = 1 if len(names) <= _ONE_PROCESS_EACH else math.ceil(len(names) / _SHARED_PROCESSES)
    for group in (names[i : i + size] for i in range(0, len(names), size)):
        label = f"the selector_node of {', '.join(group)}"
        children.start(label, node_command("selector_node", [homes[n] for n in group], parameters))
    if simulators is not None:
        command = node_command("sim_node", [*homes.values()], {**common, **simulators})
        children.start("sim_node", command)
    return children, stack.enter_context(closing(Probe(homes.values(), domain)))


def _speed(scenario: Scenario) -> float:
    """Fast enough that a run takes seconds, whatever the size of the field."""
    sites = positions(scenario.ground_set())
    points = np.vstack([sites, *(scenario.simulated_start(name)[:2] for name in scenario.robots)])
    return max(float(np.linalg.norm(np.ptp(points, axis=0))) / _CROSSING_SECONDS, 1.0)


def raise_if_failed(statuses: Statuses) -> None:
    for name, status in statuses.items():
        if status["phase"] == "failed" or status["refused"]:
            raise PlanningError(f"{name}: {status['error'] or status['refused']}")


def _done(statuses: Statuses, count: int, simulate: bool) -> bool:
    raise_if_failed(statuses)
    settled = [
        status["plan"]
        for status in statuses.values()
        if status["phase"] == "final" and not status["dropped"]
        if not simulate or status["dispatch"] == "done"
    ]
    return len(settled) == count and len(set(settled)) == 1


def _show(progress: RoundsBar, statuses: Statuses, count: int) -> None:
    if len(statuses) < count:
        progress.show("starting", 0)
        return
    slowest = min(statuses.values(), key=lambda s: (s["phase"] == "final", int(s["round"])))
    phase = slowest["phase"]
    progress.show("driving" if phase == "final" else phase, int(slowest["round"]))


def _states(statuses: Statuses, names: list[str]) -> str:
    states = {
        n: "{phase}, goal {dispatch}".format(**statuses[n]) if n in statuses else "silent"
        for n in names
    }
    return "; ".join(f"{name} is {state}" for name, state in states.items())


def _result(scenario: Scenario, statuses: Statuses, seconds: float) -> Result:
    robots = {
        name: [
            site_from_json(s, name, robot.range, robot.fov)
            for s in json.loads(statuses[name]["sites"])
        ]
        for name, robot in scenario.robots.items()
    }
    any_one = next(iter(statuses.values()))
    messages, size = (sum(int(s[key]) for s in statuses.values()) for key in ("messages", "bytes"))
    bound = float(any_one["upper_bound"]) if any_one["upper_bound"] else None
    traffic = int(any_one["round"]), messages, size
    return with_guarantee(measured(scenario, "dssel", robots, bound, traffic, seconds), scenario)
