"""The CPU time that it takes to start, beside the last release."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks import release
from benchmarks.scoreboard import Scoreboard, Skipped
from dssel_ros.entry import has_ros
from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import Children, free_domain, node_command
from dssel_ros.scenario.load import read_outline

_TIMEOUT = 120.0


def startup(board: Scoreboard, _rng: np.random.Generator, folder: Path) -> None:
    _, released = release.trees(folder)
    _compare(board, "dssel --version", _version, released, runs=15, goal=100 / 3)
    if not has_ros():
        raise Skipped("the selector needs ROS 2")
    _compare(board, "a selector until its first plan", _first_plan, released, runs=9, goal=70)


def _compare(
    board: Scoreboard,
    work: str,
    measure: Callable[[Path], float],
    released: Path,
    runs: int,
    goal: float,
) -> None:
    """The trees take turns, so that a change in the machine's load affects both alike."""
    ours, theirs = np.array([(measure(release.ROOT), measure(released)) for _ in range(runs)]).T
    board.table(
        ["CPU seconds", "median", "least", "most"],
        [
            [name, *(f"{seconds:.3f}" for seconds in np.percentile(times, [50, 0, 100]))]
            for name, times in (("this tree", ours), ("the release", theirs))
        ],
    )
    share = float(100 * np.median(ours) / np.median(theirs))
    board.target(f"{work}, share of the release's CPU time", share, "<=", goal, "%")


def _version(tree: Path) -> float:
    command = _in_tree(tree, [sys.executable, "-m", "dssel_ros", "--version"])
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True, timeout=_TIMEOUT)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _first_plan(tree: Path) -> float:
    """The mean over the demo's robots. Each has a process, and all of its threads count."""
    from dssel_ros.cli.live.probe import Probe  # imports rclpy

    path = tree / "config/building.yaml"
    robots = list(read_outline(path)["robots"])
    patience = {"startup_timeout": _TIMEOUT, "neighbor_timeout": _TIMEOUT}
    parameters = {"scenario": str(path), "dispatch": "none", **patience}
    spent: dict[str, float] = {}
    with free_domain() as domain, Children() as children:
        confine_to_this_machine(domain)
        with closing(Probe([f"/{robot}" for robot in robots], domain)) as probe:
            for robot in robots:
                command = node_command("selector_node", [robot], parameters)
                children.start(robot, _in_tree(tree, command))
            deadline = time.monotonic() + _TIMEOUT
            while len(spent) < len(robots):
                children.check()
                if time.monotonic() > deadline:
                    late = next(robot for robot in robots if robot not in spent)
                    raise TimeoutError(f"{late} has no plan:\n{children.output(late)}")
                probe.wait(0.1)
                for robot, status in probe.statuses.items():
                    if status["phase"] == "final" and robot not in spent:
                        times = psutil.Process(children.processes[robot].pid).cpu_times()
                        spent[robot] = times.user + times.system
    return float(np.mean(list(spent.values())))


def _in_tree(tree: Path, command: list[str]) -> list[str]:
    """`python -m` looks in the working folder first. `env` leaves no process of its own."""
    return ["env", "--chdir", str(tree), *command]
