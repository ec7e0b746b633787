"""Time and memory, beside the peers."""

import json
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import fields
from benchmarks.release import ROOT
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Placement, Scenario, build_scenario, solve
from dssel_ros.ros.launch.processes import Children

# A child's peak memory starts from its parent's, so a small process does the spawning.
_MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Run(NamedTuple):
    output: str
    seconds: float  # from start to exit
    megabytes: float  # at the peak


def run_dssel(*arguments: str | Path, tree: Path = ROOT) -> Run:
    command = [sys.executable, "-m", "dssel_ros", *map(str, arguments)]
    began = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", _MEASURED, *command], timeout=3600, text=True, cwd=tree
    )
    output, _, kilobytes = printed.strip().rpartition("\n")
    return Run(output, time.perf_counter() - began, int(kilobytes) / 1024)


def whole_process(path: Path, tree: Path = ROOT) -> tuple[dict[str, Any], float, float]:
    """The result of `dssel solve`, its seconds and its megabytes."""
    output, seconds, megabytes = run_dssel("solve", "--json", path, tree=tree)
    return json.loads(output), seconds, megabytes


def against_highs(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, ratios, shares = [], [], []
    for _ in range(5):
        sections = fields.hard_for_highs(rng)
        ours, seconds, _memory = whole_process(fields.save(sections, folder))
        peer = solve(build_scenario(**sections), "optimal", time_limit=240)
        # When HiGHS stops before it has a bound, the team's own must serve.
        bound = peer.upper_bound or ours["upper_bound"]
        ratios.append(peer.seconds / seconds)
        shares.append(100 * ours["utility"] / bound)
        rows.append(
            [f"{seconds:.2f}", f"{peer.seconds:.0f}", f"{ratios[-1]:.0f}", f"{shares[-1]:.2f}"]
            + [f"{100 * peer.utility / bound:.2f}", f"{100 * ours['proven_share']:.2f}"]
        )
    board.table(
        ["dssel s", "HiGHS s", "ratio", "dssel % of bound", "HiGHS % of bound", "dssel proves %"],
        rows,
    )
    board.target("speed-up over HiGHS, median", float(np.median(ratios)), ">=", 60, "x")
    board.target("share of HiGHS's bound, least", min(shares), ">=", 99, "%")


def interrupting_highs(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """The early signals come while the model is built and handed over."""
    path, delays = fields.save(fields.hard_for_highs(rng), folder), []
    command = [sys.executable, "-m", "dssel_ros", "solve", str(path), "--method", "optimal"]
    for seconds in (1, 1.5, 2, 3, 5, 10, 30):
        with Children() as children:
            run = children.start("solve", command)
            time.sleep(seconds)
            run.send_signal(signal.SIGINT)
            began = time.perf_counter()
            assert run.wait(90) == 128 + signal.SIGINT, children.output("solve")
            delays.append(time.perf_counter() - began)
    board.target("from Ctrl-C to the exit, slowest", max(delays), "<=", 1, " s")


def against_naive_sampling(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    sections = fields.section_4(rng, "uniform")
    scenario, sources = build_scenario(**sections), sections["objective"]["sources"]
    ground = [site for own in scenario.candidates.values() for site in own]
    distances = np.array([np.linalg.norm(sources - site[2:4], axis=1) for site in ground])
    benefits = np.maximum(np.linalg.norm(sources, axis=1) - distances, 0)
    ours, paper = (
        float(np.median([solve(build_scenario(**sections), method).seconds for _ in range(5)]))
        for method in ("dssel", "paper")
    )
    print(f"--method dssel {ours:.3f} s, --method paper {paper:.2f} s")
    began = time.perf_counter()
    _naive_algorithm_1(
        scenario, ground, lambda s: float(benefits[list(s)].max(axis=0, initial=0.0).sum()), rng
    )
    seconds = time.perf_counter() - began
    print(f"one call of a dense-matrix oracle per marginal: {seconds:.1f} s, {seconds / ours:.0f}x")


def _naive_algorithm_1(
    scenario: Scenario,
    ground: Sequence[Placement],
    oracle: Callable[[set[int]], float],
    rng: np.random.Generator,
) -> None:
    """T = 50 and K = 1000, with one oracle call per marginal. Sets hold indices into `ground`."""
    index = {site: i for i, site in enumerate(ground)}
    counts: dict[str, Counter[int]] = {name: Counter() for name in scenario.robots}
    for _ in range(50):
        for name, known in counts.items():
            own = [index[site] for site in scenario.candidates[name]]
            gains = np.zeros(len(own))
            for draws in rng.random((1000, len(known))):
                drawn = {
                    p for (p, n), draw in zip(known.items(), draws, strict=True) if draw < n / 50
                }
                value = oracle(drawn)
                gains += [abs(oracle(drawn ^ {p}) - value) for p in own]
            known.update(own[i] for i in np.argsort(-gains)[: scenario.robots[name].budget])
        sent = {name: Counter(known) for name, known in counts.items()}
        for name, neighbors in scenario.graph.items():
            for neighbor in neighbors:
                counts[name] |= sent[neighbor]


def scale(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    seed, runs = int(rng.integers(2**32)), {}
    for sources in (2_000, 20_000, 200_000):
        sections = fields.hundred_robots(np.random.default_rng(seed), sources)
        runs[sources] = whole_process(fields.save(sections, folder))
    board.table(
        ["sources", "seconds", "MB", "rounds", "proven %"],
        [
            [n, f"{s:.1f}", f"{mb:.0f}", r["rounds"], f"{100 * r['proven_share']:.1f}"]
            for n, (r, s, mb) in runs.items()
        ],
    )
    board.target("100 robots, time", runs[20_000][1], "<=", 60, " s")
    board.target("100 robots, memory", runs[20_000][2], "<=", 2048, " MB")
    board.target("ten times the sources, time", runs[200_000][1] / runs[20_000][1], "<=", 12, "x")
    board.target("ten times the sources, memory", runs[200_000][2] / runs[20_000][2], "<=", 12, "x")


def warehouse(board: Scoreboard, _: np.random.Generator, folder: Path) -> None:
    fields.require_data()
    starts = [(float(x), -22.0) for x in range(5)]
    sections = fields.on_map(fields.SHARED_DATA / "nav2_warehouse/warehouse.yaml", starts, 8.0)
    result, seconds, memory = whole_process(fields.save(sections, folder))
    print(f"{result['covered_share']:.1%} covered, {result['proven_share']:.1%} proven")
    board.target("warehouse, time", seconds, "<=", 15, " s")
    board.target("warehouse, memory", memory, "<=", 1024, " MB")
