"""Plans under limits, beside central searches; and plans with large budgets, beside greedy."""

import random
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.optimize
from scipy.sparse import bmat, csr_matrix, identity

from benchmarks import fields, planning
from benchmarks.annealing import Problem, anneal
from benchmarks.fields import SIDE, Sections
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Result, Scenario, build_scenario, solve

_PEER_SECONDS = 30.0
_FIELDS = 8
# For each map, how far a robot may drive: about half of what it would with no limit.
_ROUND_TRIPS = {"building": 25.0, "nav2_depot": 30.0, "aws_hospital": 50.0, "isaac_office": 45.0}

Case = tuple[str, Sections, Sections]  # its name, and its sections with and without the limit


def field(rng: np.random.Generator, budget: int, sensor_range: float = 8.0) -> Sections:
    """150 shared sites and 480 clustered sources, for four robots that start side by side."""
    sections = fields.clustered(rng, "coverage", 1, 150, 480)
    base = rng.uniform(0.2 * SIDE, 0.8 * SIDE, 2)
    robots = {f"r{i + 1}": {"budget": budget, "start": base + (i, 0)} for i in range(4)}
    return {
        **sections,
        "objective": {**sections["objective"], "range": sensor_range},
        "robots": robots,
    }


def with_round_trips(sections: Sections, metres: float) -> Sections:
    limit = {"max_travel": metres, "return_to": "start"}
    return {
        **sections,
        "robots": {name: entry | limit for name, entry in sections["robots"].items()},
    }


def round_trips_on_fields(rng: np.random.Generator) -> Iterator[Case]:
    for number in range(_FIELDS):
        free, metres = field(rng, 4), round(rng.uniform(80, 140))
        if number % 2:
            for entry in free["robots"].values():
                entry["start"] = rng.uniform(0, SIDE, 2)
        yield (
            f"field, {'apart' if number % 2 else 'together'}, {metres} m",
            with_round_trips(free, metres),
            free,
        )


def round_trip_cases(rng: np.random.Generator, folder: Path) -> Iterator[Case]:
    yield from round_trips_on_fields(rng)
    for name, sections in planning.map_teams(folder):
        if name in _ROUND_TRIPS:
            entry = {**sections["robots"]["r1"], "budget": 4}
            free = {**sections, "robots": {f"r{i + 1}": entry for i in range(4)}}
            yield (
                f"{name}, {_ROUND_TRIPS[name]:g} m",
                with_round_trips(free, _ROUND_TRIPS[name]),
                free,
            )


def link_cases(rng: np.random.Generator) -> Iterator[Case]:
    for _ in range(_FIELDS):
        free, metres = field(rng, 3), round(rng.uniform(15, 20))
        network = {"base": free["robots"]["r1"]["start"], "range": metres}
        yield f"field, links of {metres} m", {**free, "sensor_network": network}, free


def far_from_the_base(rng: np.random.Generator) -> Sections:
    """Four robots with private sites, of which only a chain over several lists gets to a source."""
    return {
        "objective": {"type": "coverage", "range": 6, "sources": rng.uniform(25, 60, (80, 2))},
        "sensor_network": {"base": [5, 5], "range": 11},
        "robots": {
            f"r{i + 1}": {"budget": 2, "sites": rng.uniform(0, 60, (30, 2))} for i in range(4)
        },
    }


def target_cases(rng: np.random.Generator) -> Iterator[Case]:
    for number in range(20):
        free = field(rng, 8, 12.0)
        servable = solve(build_scenario(**free), "greedy").servable_share or 0.0
        share = servable * (0.7, 0.8, 0.9, 0.95, 1.0)[number % 5]
        yield f"{share:.1%}", {**free, "objective": {**free["objective"], "target": share}}, free


def round_trips(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    _against_annealing(board, round_trip_cases(rng, folder), rng, 98)


def linked_sensors(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    _against_annealing(board, link_cases(rng), rng, 97)


def timed(sections: Sections, method: str = "dssel") -> tuple[Result, float]:
    """The processor's seconds, from a scenario that is freshly loaded."""
    scenario, began = build_scenario(**sections), time.process_time()
    return solve(scenario, method), time.process_time() - began


def _timed_beside(limited: Sections, free: Sections) -> tuple[Result, float, float]:
    """Also the seconds with no limit. Each is the least of three, as a plan is so brief."""
    runs = [(*timed(limited), timed(free)[1]) for _ in range(3)]
    return runs[0][0], min(run[1] for run in runs), min(run[2] for run in runs)


def _against_annealing(
    board: Scoreboard, cases: Iterator[Case], rng: np.random.Generator, least: float
) -> None:
    rows, shares, slower, broken, false_bounds = [], [], [], 0, 0
    for name, limited, free in cases:
        ours, seconds, free_seconds = _timed_beside(limited, free)
        problem = Problem(build_scenario(**limited))
        peer = anneal(problem, _PEER_SECONDS, random.Random(int(rng.integers(2**31))))
        numbers = {site.name: number for number, site in enumerate(problem.sites)}
        team = [tuple(numbers[site.name] for site in own) for own in ours.robots.values()]
        broken += not problem.is_allowed(team)
        false_bounds += (ours.upper_bound or 0) < max(peer, ours.utility)
        shares.append(100 * ours.utility / peer)
        slower.append(seconds / free_seconds)
        greedy = 100 * timed(limited, "greedy")[0].utility / peer
        figures = shares[-1], greedy, 100 * (ours.proven_share or 0), seconds, slower[-1]
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    board.table(["case", "% of annealing", "greedy", "proved %", "seconds", "over no limit"], rows)
    board.target("share of the annealing's, mean", float(np.mean(shares)), ">=", least, "%")
    board.target("plans that break a limit", broken, "<=", 0)
    board.target("bounds below a known plan", false_bounds, "<=", 0)
    board.target("time over that with no limit, most", max(slower), "<=", 3, "x")


def fewest_sensors(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    rows, excess, slower = [], [], []
    for share, limited, free in target_cases(rng):
        ours, seconds, free_seconds = _timed_beside(limited, free)
        greedy, least = timed(limited, "greedy")[0], least_sensors(build_scenario(**limited))
        count, by_greedy = (sum(map(len, r.robots.values())) for r in (ours, greedy))
        # HiGHS knows no budgets. If it needs more than they allow, no plan can reach the target.
        is_beyond = least > sum(entry["budget"] for entry in free["robots"].values())
        excess.append(
            count - least if ours.target_reached else 0 if is_beyond else len(free["sites"])
        )
        slower.append(seconds / free_seconds)
        rows.append([share, least, count, by_greedy, f"{seconds:.1f}", f"{slower[-1]:.1f}"])
    board.table(["target", "HiGHS", "dssel", "greedy", "seconds", "over no target"], rows)
    board.target("fields at the optimum", 100 * excess.count(0) / len(excess), ">=", 90, "%")
    board.target("sensors over the optimum, most", max(excess), "<=", 1)
    board.target("time over that with no target, most", max(slower), "<=", 3, "x")


def least_sensors(scenario: Scenario) -> int:
    """By HiGHS: a binary for each site, and for each source the share of it that is covered."""
    problem = Problem(scenario)
    sites, sources = len(problem.rows), len(problem.weights)
    starts = np.cumsum([0, *map(len, problem.rows)])
    sees = csr_matrix((np.ones(starts[-1]), np.concatenate(problem.rows), starts), (sites, sources))
    matrix = bmat([[sees.T, -identity(sources)], [None, csr_matrix(problem.weights)]])
    least = np.append(np.zeros(sources), scenario.target_utility or 0.0)
    is_site = np.arange(sites + sources) < sites
    solved = scipy.optimize.milp(
        is_site.astype(float),
        constraints=scipy.optimize.LinearConstraint(matrix, least, np.inf),
        integrality=is_site,
        bounds=scipy.optimize.Bounds(0, 1),
    )
    assert solved.success
    return round(float(solved.fun))


def large_budgets(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    fields.require_data()
    sections = dict(planning.map_teams(folder))["aws_hospital"]
    entry, rows, ratios, shares = {**sections["robots"]["r1"], "budget": 40}, [], [], []
    for seed in rng.integers(2**31, size=3).tolist():
        team = {**sections, "robots": {"r1": entry, "r2": entry}, "algorithm": {"seed": seed}}
        (ours, seconds), (greedy, greedy_seconds) = timed(team), timed(team, "greedy")
        ratios.append(seconds / greedy_seconds)
        shares.append(100 * (ours.proven_share or 0))
        figures = seconds, greedy_seconds, ours.utility, greedy.utility, shares[-1]
        rows.append([f"{figure:.1f}" for figure in figures])
    board.table(["seconds", "greedy's", "utility", "greedy's", "proved %"], rows)
    board.target("time over central greedy's, mean", float(np.mean(ratios)), "<=", 2.5, "x")
    board.target("share proved, least", min(shares), ">=", 99.6, "%")
