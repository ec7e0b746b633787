"""Robots that are the sensors follow a hot spot, beside a central planner's robots."""

from pathlib import Path
from statistics import mean

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.central import best_cover
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Scenario, build_scenario
from dssel_ros.geometry.placement import positions
from dssel_ros.objectives.coverage import Coverage
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.hot_spot import PERIOD, HotSpot, sensors_on_board
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.snapshot import mean_utility

_FIELDS, _SIDE, _SECONDS = 10, 30.0, 60.0
_SPEED, _TICK, _START_UP = 1.0, 0.25, 3.0
_HOT_SPOT_SPEEDS = (0.2, 0.5)


def follow(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, means = [], []
    for speed in _HOT_SPOT_SPEEDS:
        shares = []
        for _ in range(_FIELDS):
            scenario, spot = _field(rng), _hot_spot(rng, speed)
            central = _central(scenario, spot)
            shares.append([100 * _team(scenario, spot, solid) / central for solid in (False, True)])
        ghosts, bodies = zip(*shares, strict=True)
        means.append((mean(ghosts), mean(bodies)))
        rows.append(
            [speed, *(f"{f(found):.1f}" for found in (ghosts, bodies) for f in (mean, min))]
        )
    board.table(["hot spot, m/s", "ghosts %", "least", "solid %", "least"], rows)
    for robots, least in zip(("ghosts", "solid robots"), np.min(means, axis=0), strict=True):
        board.target(f"share of the central planner's utility, {robots}", least, ">=", 95, "%")


def _field(rng: np.random.Generator) -> Scenario:
    starts = rng.uniform(0, _SIDE, (4, 2))
    return build_scenario(
        area=[[0, 0], [_SIDE, 0], [_SIDE, _SIDE], [0, _SIDE]],
        sites={"grid": 2.0},
        objective={"type": "coverage", "range": 3.0, "sources": {"grid": 1.0}},
        robots={
            f"r{i}": {"budget": 1, "speed": _SPEED, "start": xy} for i, xy in enumerate(starts)
        },
    )


def _hot_spot(rng: np.random.Generator, speed: float) -> HotSpot:
    path, left = [rng.uniform(5, _SIDE - 5, 2)], speed * _SECONDS
    while left > 0:
        step = rng.uniform(5, _SIDE - 5, 2) - path[-1]
        length = float(np.linalg.norm(step))
        path.append(path[-1] + step * min(left / length, 1.0))
        left -= length
    return HotSpot([(x, y) for x, y in path], _SECONDS)


def _team(scenario: Scenario, spot: HotSpot, solid: bool) -> float:
    """The clock starts with the first grid. By then the robots have found each other, and stand."""
    simulation = MissionSimulation(scenario, keep_placed=False, solid=solid, autostart=False)
    simulation.start_all().run(_START_UP)
    simulation.on_tick = simulation.record_history
    for time in spot.times[:-1]:
        simulation.prioritize("r0", spot.priorities(scenario, time).packed())
        if not time:
            simulation.command("r0", Kind.RESUME)
        simulation.run(PERIOD)
    return mean_utility(scenario, simulation.history)


def _central(scenario: Scenario, spot: HotSpot) -> float:
    """It has each grid's optimum at once. Its robots are ghosts, and share the ways evenly."""
    at, utilities = np.array([scenario.simulated_start(n)[:2] for n in scenario.robots]), []
    candidates, objective = scenario.candidates["r0"], scenario.objective
    assert isinstance(objective, Coverage)
    covers = np.array([objective.levels([site]) > 0 for site in candidates], dtype=float)
    for time in spot.times[:-1]:
        now = scenario.with_priorities(spot.priorities(scenario, time).packed())
        assert isinstance(now.objective, Coverage)
        sites = positions(candidates)[best_cover(covers, now.objective.ceilings, len(at))[1]]
        robots, taken = linear_sum_assignment(((at[:, None] - sites) ** 2).sum(axis=2))
        for _ in range(round(PERIOD / _TICK)):
            way = sites[taken] - at[robots]
            lengths = np.linalg.norm(way, axis=1, keepdims=True)
            at[robots] += way * np.minimum(_SPEED * _TICK / np.maximum(lengths, 1e-9), 1.0)
            poses = {name: (x, y, 0.0) for name, (x, y) in zip(scenario.robots, at, strict=True)}
            utilities.append(now.utility(sensors_on_board(scenario, poses)))
    return mean(utilities)
