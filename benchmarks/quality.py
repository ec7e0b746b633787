"""How good the plans are, and what they cost in rounds and bytes."""

from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks import fields
from benchmarks.scoreboard import Scoreboard
from benchmarks.swaps import sequential_with_swaps
from dssel_ros import build_scenario, solve
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.refine import search
from dssel_ros.algorithm.refine.prices import Prices
from dssel_ros.runners.result import Result
from dssel_ros.scenario.model import Scenario

_TRAFFIC_COLUMNS = ("team", "diameter", "method", "rounds", "kB per robot", "utility", "seconds")


def distinct_sites(result: Result) -> int:
    return len({site.name for sites in result.robots.values() for site in sites})


def ten_robot_fields(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    for kind, least, proven in (("facility_location", 99.7, 98), ("coverage", 99, 95)):
        runs: dict[str, list[Result]] = {}
        for _field in range(20):
            sections = fields.clustered(rng, kind)
            for method in ("dssel", "sequential", "greedy", "optimal"):
                runs.setdefault(method, []).append(solve(build_scenario(**sections), method))
            swapped = sequential_with_swaps(build_scenario(**sections))
            runs.setdefault("sequential, then swaps", []).append(swapped)
            unrefined = build_scenario(**sections, algorithm={"refine": False})
            runs.setdefault("Algorithm 1 alone", []).append(solve(unrefined))
        assert all(r.upper_bound == r.utility for r in runs["optimal"]), "HiGHS ran out of time"
        best = np.array([r.utility for r in runs["optimal"]])
        shares = {m: 100 * np.array([r.utility for r in rs]) / best for m, rs in runs.items()}
        board.table(
            [kind, "mean %", "worst %", "distance or covered", "rounds", "kB", "seconds"],
            [
                [method, f"{shares[method].mean():.2f}", f"{shares[method].min():.2f}"]
                + [f"{v:.4g}" for v in np.mean([_costs(r) for r in results], axis=0)]
                for method, results in runs.items()
            ],
        )
        bounds = np.array([r.upper_bound for r in runs["dssel"]])
        board.target(f"{kind}, mean share", shares["dssel"].mean(), ">=", least, "%")
        board.target(f"{kind}, worst share", shares["dssel"].min(), ">=", 96, "%")
        board.target(
            f"{kind}, proven share", np.mean(shares["dssel"] * best / bounds), ">=", proven, "%"
        )
        board.target(f"{kind}, bounds below the optimum", int((bounds < best).sum()), "<=", 0)


def _costs(result: Result) -> list[float]:
    quality = result.mean_distance or result.covered_share or 0.0
    return [quality, result.rounds, result.bytes / 1000, result.seconds]


def section_4(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    results = [solve(build_scenario(**fields.section_4(rng, "uniform"))) for _ in range(50)]
    board.target(
        "fields of 50 with 10 distinct sites",
        sum(distinct_sites(r) == 10 for r in results),
        ">=",
        49,
    )


def published(board: Scoreboard, _: np.random.Generator, folder: Path) -> None:
    fields.require_data()
    rows, excess = [], []
    for number in range(1, 11):
        sections, nodes, optimum = fields.p_median(number, folder)
        scenario = build_scenario(**sections)
        ours, greedy = (
            round((solve(scenario, m).mean_distance or 0) * nodes) for m in ("dssel", "sequential")
        )
        rows.append([f"pmed{number}", f"{optimum:g}", ours, greedy])
        excess.append(100 * (ours / optimum - 1))
    board.table(["total distance", "published", "dssel", "sequential"], rows)
    board.target("pmed, mean excess", float(np.mean(excess)), "<=", 0.5, "%")
    board.target("pmed, worst excess", max(excess), "<=", 1.5, "%")
    distance = solve(build_scenario(**fields.san_francisco("facility_location"))).mean_distance
    board.target("San Francisco, mean distance", distance or np.inf, "<=", 2982.1269, " m")
    covered = solve(build_scenario(**fields.san_francisco("coverage"))).utility
    board.target("San Francisco, people covered", covered, ">=", 875247)


def traffic(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    rows = []
    for robots in (5, 10, 20, 40):
        sections = fields.clustered(rng, robots=robots, sites=12 * robots, sources=60 * robots)
        for topology in ("ring", "line", "star") if robots == 20 else ("ring",):
            rows += _beside_peers(
                f"{topology} of {robots}", build_scenario(**sections, topology=topology)
            )[0]
    board.table(_TRAFFIC_COLUMNS, rows)


def lattice(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    for side, most in ((8, 150), (12, 400)):
        rows, ours = _beside_peers(
            f"lattice of {side**2}", build_scenario(**fields.lattice(rng, side))
        )
        board.table(_TRAFFIC_COLUMNS, rows)
        board.target("each robot sends", ours.bytes / side**2 / 1000, "<=", most, " kB")


def _beside_peers(team: str, scenario: Scenario) -> tuple[list[list[object]], Result]:
    """A row for each method, and our own result."""
    ours = solve(scenario)
    rows: list[list[object]] = [
        [team, diameter(scenario.graph), result.method, result.rounds]
        + [
            f"{result.bytes / len(scenario.robots) / 1000:.3g}",
            f"{result.utility / ours.utility:.1%}",
        ]
        + [f"{result.seconds:.1f}"]
        for result in (ours, solve(scenario, "sequential"), sequential_with_swaps(scenario))
    ]
    return rows, ours


def parts(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    """The planner with more or less of the ascent, and without the tabu search or the prices."""
    cases = [fields.clustered(rng, kind) for kind in ("facility_location", "coverage") * 10]
    optima = [solve(build_scenario(**sections), "optimal").utility for sections in cases]

    def row(name: str, **algorithm: object) -> list[str]:
        figures = []
        for sections, optimum in zip(cases, optima, strict=True):
            result = solve(build_scenario(**sections, algorithm=algorithm))
            shares = result.utility / optimum, result.proven_share or 0.0
            figures.append([100 * shares[0], 100 * shares[1], result.rounds])
        return [name, *(f"{mean:.2f}" for mean in np.mean(figures, axis=0))]

    rows = [row(f"T = {rounds}", rounds=rounds) for rounds in (50, 10, 1)]
    with patch.object(search, "_WALKS", 0):
        rows.append(row("no tabu search"))
    with patch.object(Prices, "start", return_value=None):
        rows.append(row("no prices"))
    rows.append(row("the ascent alone", refine=False))
    board.table(["planner", "% of the optimum", "proved %", "rounds"], rows)
