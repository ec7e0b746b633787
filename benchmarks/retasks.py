"""A task of 1 MB crosses five real nodes in a line, while an operator holds and resumes them."""

import re
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks import fields
from benchmarks.namespaces import OPERATOR, Namespaces
from benchmarks.network import five_robots
from benchmarks.scoreboard import Scoreboard
from dssel_ros import load_task

_SOURCES, _REPEATS, _PATIENCE = 58_000, 3, 180.0
_PAUSE = 0.4  # between a hold and a resume
_ADOPTED = re.compile(r"\[(\d+\.\d+)\].*: now on task")
_HELD = re.compile(r"\[(\d+\.\d+)\].*: the command in force is hold")
_LOST_LINK = re.compile(r"went silent|out of range: r|refusing")


class _Run(NamedTuple):
    seconds: float  # from starting the command to the last robot's adoption
    holds: list[float]  # how long each took to reach the last robot meanwhile
    lost_links: int


def retasks(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    sections, _, robots = five_robots(rng, folder)
    path = fields.save(sections := {**sections, "topology": "line"}, folder)
    sources = rng.uniform(0, sections["objective"]["sources"].max(), (_SOURCES, 2))
    (folder / "task").mkdir()
    objective = {**sections["objective"], "sources": sources}
    task = fields.save({**sections, "objective": objective}, folder / "task")
    print(f"the task has {len(load_task(task)):,} bytes, compressed")
    rows, slowest = [], {}
    for percent in (0, 30):
        runs = [_run(path, task, robots, percent) for _ in range(_REPEATS)]
        seconds, holds = [run.seconds for run in runs], [s for run in runs for s in run.holds]
        slowest[percent] = max(seconds), max(holds, default=np.inf)
        figures = median(seconds), max(seconds), median(holds or [np.inf]), slowest[percent][1]
        lost = sum(run.lost_links for run in runs)
        rows.append([f"{percent}%", *(f"{s:.2f}" for s in figures), len(holds), lost])
    board.table(
        ["loss", "median s", "slowest s", "hold, median s", "slowest s", "holds", "lost links"],
        rows,
    )
    for percent, for_task, for_hold in ((0, 15, 1), (30, 60, 3)):
        board.target(
            f"a task at {percent}% loss, slowest", slowest[percent][0], "<=", for_task, " s"
        )
        board.target("a hold meanwhile, slowest", slowest[percent][1], "<=", for_hold, " s")


def _run(path: Path, task: Path, robots: list[str], percent: int) -> _Run:
    """The operator is in reach of the first robot alone, and that link loses packets too."""
    with Namespaces(path, robots) as hosts:
        for name in robots:
            hosts.start(name, dispatch="none")
        hosts.wait_for_plans(dict.fromkeys(robots, ""), 0, 120)
        apart = [pair for name in robots[1:] for pair in ((name, OPERATOR), (OPERATOR, name))]
        hosts.disturb(percent, apart)
        caller = [sys.executable, "-m", "benchmarks.hold_caller", robots[0], "1000", str(_PAUSE)]
        hosts.run("caller", robots[0], caller)
        time.sleep(3)
        began, output = time.time(), hosts.children.output
        hosts.run("retask", OPERATOR, [sys.executable, "-m", "dssel_ros", "retask", str(task)])
        while time.time() < began + _PATIENCE and not all(
            _ADOPTED.search(output(n)) for n in robots
        ):
            time.sleep(0.2)
        time.sleep(3)  # for the last hold
        logs = [output(name) for name in robots]
        calls = [float(at) for at in re.findall(r"^hold (\S+)", output("caller"), re.M)]
    ended = max(min(map(float, _ADOPTED.findall(log)), default=np.inf) for log in logs)
    held = [[float(at) for at in _HELD.findall(log)] for log in logs]
    holds = [
        max(min((at - call for at in times if at >= call), default=np.inf) for times in held)
        for call in calls
        if began <= call <= ended
    ]
    return _Run(ended - began, holds, sum(len(_LOST_LINK.findall(log)) for log in logs))
