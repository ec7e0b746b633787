"""Plans, proofs and routes on the shared maps, beside central searches."""

import random
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks import central, fields
from benchmarks.maps import shared_maps
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Scenario, ScenarioError, build_scenario, solve
from dssel_ros.files import shipped
from dssel_ros.scenario.starter import starter_text

_TABU_SECONDS = 12.0
# Robots, their budget and the sensor's range. Other maps get the team that `dssel init` writes.
TEAMS = {
    "building": (5, 2, 6.0),
    "nav2_depot": (4, 3, 5.0),
    "nav2_warehouse": (5, 3, 8.0),
    "nobleo_basement": (6, 4, 6.0),
    "aws_hospital": (6, 4, 6.0),
    "isaac_office": (5, 3, 6.0),
}


def map_teams(folder: Path) -> Iterator[tuple[str, fields.Sections]]:
    """Teams that start together and share one grid of sites."""
    for name, path in {"building": shipped("building_map.yaml"), **shared_maps()}.items():
        try:
            sections = {**yaml.safe_load(starter_text(folder / "team.yaml", path, [])), "map": path}
        except ScenarioError:
            continue  # too small for a robot
        if name in TEAMS:
            robots, budget, sensor_range = TEAMS[name]
            start = sections["robots"]["robot1"]["start"]
            sections |= fields.on_map(path, [start] * robots, sensor_range, budget)
        yield name, sections


def on_maps(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, shares, proofs, false_bounds = [], [], [], 0
    for name, sections in map_teams(folder):
        seeds = rng.integers(2**31, size=3).tolist()
        results = [solve(build_scenario(**sections, algorithm={"seed": s})) for s in seeds]
        scenario = build_scenario(**sections)
        peer, greedy = central.tabu_search(scenario, _TABU_SECONDS, rng), solve(scenario, "greedy")
        ours, proved = [100 * r.utility / peer for r in results], [r.proven_share for r in results]
        known = max(peer, *(result.utility for result in results))
        false_bounds += sum((result.upper_bound or 0) < known for result in results)
        shares += ours
        proofs += [100 * (share or 0) for share in proved]
        rows.append(
            [name, len(scenario.robots), f"{np.mean(ours):.2f}", f"{min(ours):.2f}"]
            + [f"{100 * greedy.utility / peer:.1f}", f"{min(proofs[-3:]):.1f}"]
            + [f"{np.mean([result.seconds for result in results]):.1f}"]
        )
    board.table(["map", "robots", "% of tabu", "worst", "greedy", "proved %", "seconds"], rows)
    board.target("share of the tabu search's, mean", float(np.mean(shares)), ">=", 99.8, "%")
    board.target("share of the tabu search's, least", min(shares), ">=", 99.5, "%")
    board.target("share proved, least", min(proofs), ">=", 98, "%")
    board.target("bounds below a known plan", false_bounds, "<=", 0)


def routes(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, ratios = [], []
    for name, scenario in _route_cases(rng, folder):
        result = solve(scenario)
        chosen = [site for sites in result.robots.values() for site in sites]
        longest, total = central.best_split(scenario, chosen, random.Random(0))
        driven = sum(length or 0.0 for length in result.route_lengths.values())
        ratios.append(((result.mission_time or 0.0) / longest, driven / total))
        rows.append([name, *(f"{v:.0f}" for v in (result.mission_time, longest, driven, total))])
    board.table(["team", "longest, s", "best split's", "total, m", "that split's"], rows)
    longest_ratios, total_ratios = np.array(ratios).T
    board.target("longest route over the best split's, mean", longest_ratios.mean(), "<=", 1.1)
    board.target("longest route over the best split's, most", longest_ratios.max(), "<=", 1.2)
    board.target("total over that split's, mean", total_ratios.mean(), "<=", 1.1)
    board.target("total over that split's, most", total_ratios.max(), "<=", 1.1)


def _route_cases(rng: np.random.Generator, folder: Path) -> Iterator[tuple[str, Scenario]]:
    teams = [(name, sections) for name, sections in map_teams(folder) if name in TEAMS]
    for robots, budget in ((5, 2), (4, 3), (6, 4), (10, 3), (3, 5)):
        sections = fields.from_one_base(rng)
        entry = {**sections["robots"]["r1"], "budget": budget}
        sections["robots"] = {f"r{i + 1}": entry for i in range(robots)}
        teams.append((f"field, {robots} x {budget}", sections))
    for name, sections in teams:
        together = build_scenario(**sections)
        yield f"{name}, one start", together
        sites = next(iter(together.candidates.values()))
        apart = {
            robot: {
                **entry,
                "start": sites[rng.integers(len(sites))][2:4],
                "speed": rng.choice([0.3, 0.5, 1.0]),
            }
            for robot, entry in sections["robots"].items()
        }
        yield f"{name}, many starts and speeds", build_scenario(**{**sections, "robots": apart})
