"""What a team delivers, in simulated time: short radios, deaths, and sites that prove blocked."""

import math
import os
from collections.abc import Callable, Sequence
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple, TypeVar

import numpy as np

from benchmarks import fields
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Placement, Scenario, build_scenario, solve
from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.simulation.delivery import Delivery
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions

_T = TypeVar("_T")
_FIELDS = int(os.environ.get("DSSEL_FIELDS", 20))  # for each setting
_LOSS = 0.1
_TIME_LIMIT = 1500.0
_KINDS = ("facility_location", "coverage")
_WHOLE_FIELD = 150.0  # a radio range that spans it


class Setting(NamedTuple):
    seed: int
    topology: str
    radio: float
    told: bool  # whether the scenario has `radio_range`

    def sections(self) -> fields.Sections:
        rng = np.random.default_rng(self.seed)
        sections = fields.from_one_base(rng, self.topology, _KINDS[self.seed % 2])
        return {**sections, "radio_range": self.radio} if self.told else sections

    def simulation(self) -> MissionSimulation:
        scenario = build_scenario(**self.sections())
        return MissionSimulation(
            scenario, self.seed, Conditions(loss=_LOSS), self.radio
        ).start_all()


def _on_fresh_fields(
    rng: np.random.Generator, run: Callable[..., _T], row: Sequence[Any], *more: Any
) -> list[_T]:
    seeds = rng.integers(2**32, size=_FIELDS).tolist()
    with Pool() as pool:
        return pool.starmap(run, [(Setting(seed, *row), *more) for seed in seeds], chunksize=1)


def short_radios(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, shares, runs = [], [], []
    for row in product(("ring", "line", "complete", "auto"), (15, 30, 50), (True, False)):
        runs_of_row = _on_fresh_fields(rng, _undisturbed, row)
        runs += runs_of_row
        shares.append([100 * (delivery.share or 0.0) for delivery, _ in runs_of_row])
        rows.append(
            [
                *_label(*row),
                f"{mean(shares[-1]):.2f}% ({min(shares[-1]):.2f}%)",
                f"{max(ratio for _, ratio in runs_of_row):.3f}",
                max(delivery.plans for delivery, _ in runs_of_row),
                f"{mean(delivery.seconds for delivery, _ in runs_of_row):.0f}",
                f"{mean(delivery.bytes for delivery, _ in runs_of_row) / 5000:.0f}",
            ]
        )
    columns = ["delivered, mean (worst)", "most distance", "most plans", "s", "kB per robot"]
    board.table(["topology", "radio", "radio_range", *columns], rows)
    _all_end_undoubled(board, [delivery for delivery, _ in runs])
    board.target("share of the first plan, worst row's mean", min(map(mean, shares)), ">=", 99, "%")
    board.target("share of the first plan, worst mission", min(map(min, shares)), ">=", 97, "%")
    board.target("distance over the first plan's, most", max(r for _, r in runs), "<=", 1.1)


def _undisturbed(setting: Setting) -> tuple[Delivery, float]:
    simulation = setting.simulation()
    delivery = simulation.finish(_TIME_LIMIT)
    legs = (
        _legs(simulation.scenario, name, robot.planned) for name, robot in delivery.robots.items()
    )
    return delivery, delivery.distance / sum(map(sum, legs))


class Death(NamedTuple):
    delivery: Delivery
    central: float  # what a central replan that knew at once would deliver
    carrying_on: float


def deaths(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """`in range` is a radio that spans the field, or one of 50 m with a link well within it.

    Silence on a robot's only link proves nothing, so `one link` has a row of its own.
    """
    kinds = [
        ("ring", _WHOLE_FIELD, True, "in range"),
        ("auto", _WHOLE_FIELD, True, "in range"),
        ("auto", 50, True, "in range"),
        ("ring", 50, True, "in range"),
        ("ring", _WHOLE_FIELD, False, "in range"),
        ("auto", 50, False, "in range"),
        ("ring", 50, True, "one link"),
        ("ring", 15, True, "out of range"),
        ("auto", 15, False, "out of range"),
    ]
    rows, sharp, others, deliveries = [], [], [], []
    for (topology, radio, told, place), moment in product(kinds, ("before", "between", "after")):
        runs = _on_fresh_fields(rng, _with_death, (topology, radio, told), moment, place)
        deliveries += [run.delivery for run in runs]
        near = [100 * run.delivery.delivered / run.central for run in runs]
        gain = mean(100 * run.delivery.delivered / run.carrying_on for run in runs)
        if told and place == "in range":
            sharp.append(mean(near))
        else:
            others.append(gain)
        figures = f"{mean(near):.2f}% ({min(near):.1f}%)", f"{gain:.2f}%"
        rows.append([*_label(topology, radio, told), place, moment, *figures])
    columns = ["dies", "its sites", "of the central replan, mean (worst)", "of carrying on"]
    board.table(["topology", "radio", "radio_range", *columns], rows)
    _all_end_undoubled(board, deliveries)
    board.target("in range, with radio_range: worst row's mean", min(sharp), ">=", 98, "%")
    board.target("otherwise, of carrying on: worst row's mean", min(others), ">=", 100 - 1e-9, "%")


def _with_death(setting: Setting, moment: str, place: str) -> Death:
    """Takes the next field if nobody on this one is ever at such a place at such a moment."""
    while (chosen := _choose_death(setting, moment, place)) is None:
        setting = setting._replace(seed=setting.seed + 2)
    victim, time = chosen
    simulation = setting.simulation()
    simulation.run(time)
    placed = simulation.snapshot().sensors
    simulation.crash(victim)
    delivery = simulation.finish(_TIME_LIMIT)
    survivors = (robot.planned for name, robot in delivery.robots.items() if name != victim)
    carrying_on = simulation.scenario.utility([*placed, *(s for sites in survivors for s in sites)])
    return Death(delivery, _central_replan(setting, victim, placed), carrying_on)


def _choose_death(setting: Setting, moment: str, place: str) -> tuple[str, float] | None:
    """A robot and a time, drawn evenly from those of an undisturbed mission that fit."""
    simulation, fitting = setting.simulation(), []
    wanted = {"before": 0, "between": 1, "after": 2}[moment]
    simulation.on_tick = simulation.record_history
    ends = simulation.finish(_TIME_LIMIT).seconds
    for now in (snapshot for snapshot in simulation.history if 5 <= snapshot.time <= ends):
        for name, position in now.positions.items():
            linked = [a if b == name else b for a, b in now.links if name in (a, b)]
            lengths = [math.dist(position, now.positions[other]) for other in linked]
            # A link that could stretch to the range within the timeout is neither in nor out.
            short = sum(length < setting.radio - 2 * 10 * SPEED for length in lengths)
            fits = {
                "in range": short >= 1 and len(linked) >= 2,
                "one link": short == len(linked) == 1,
                "out of range": not linked,
            }[place]
            if fits and sum(site.robot == name for site in now.sensors) == wanted:
                fitting.append((name, now.time))
    return fitting[np.random.default_rng(setting.seed).integers(len(fitting))] if fitting else None


def _central_replan(setting: Setting, victim: str, placed: Sequence[Placement]) -> float:
    """The exact optimum for the survivors' remaining sensors."""
    sections = setting.sections()
    robots = {
        name: {"budget": robot["budget"] - sum(site.robot == name for site in placed)}
        for name, robot in sections["robots"].items()
        if name != victim
    }
    existing = [site.name for site in placed]
    rest = build_scenario(**{**sections, "robots": robots, "existing_sensors": existing})
    return solve(rest, "optimal").utility


def blocked_sites(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, runs = [], []
    for row in product(("ring", "auto"), (15, 30), (True, False)):
        runs_of_row = _on_fresh_fields(rng, _with_blocked_site, row)
        runs += runs_of_row
        shares = [100 * (delivery.share or 0.0) for delivery, _ in runs_of_row]
        rows.append([*_label(*row), f"{mean(shares):.2f}% ({min(shares):.1f}%)"])
    board.table(["topology", "radio", "radio_range", "of the first plan, mean (worst)"], rows)
    _all_end_undoubled(board, [delivery for delivery, _ in runs])
    board.target("robots that picked no other site", sum(not other for _, other in runs), "<=", 0)


def _with_blocked_site(setting: Setting) -> tuple[Delivery, bool]:
    """The site farthest from the base, when the team has split. Says if its robot got another."""
    simulation = setting.simulation()
    base = simulation.position("r1")
    simulation.run(10)
    site = max(simulation.snapshot().goals, key=lambda goal: math.dist(base, (goal.x, goal.y)))
    simulation.blocked.add((site.x, site.y))
    delivery = simulation.finish(_TIME_LIMIT)
    robot = delivery.robots[site.robot]
    return delivery, len(robot.placed) == len(robot.planned)


def _legs(scenario: Scenario, robot: str, sites: Sequence[Placement]) -> list[float]:
    points = [scenario.simulated_start(robot)[:2], *((site.x, site.y) for site in sites)]
    return list(map(math.dist, points, points[1:]))


def _label(topology: str, radio: float, told: bool) -> list[str]:
    return [topology, f"{radio:g} m", "given" if told else "-"]


def _all_end_undoubled(board: Scoreboard, deliveries: Sequence[Delivery]) -> None:
    count = len(deliveries)
    board.target(f"of {count} missions, unfinished", sum(not d.ended for d in deliveries), "<=", 0)
    board.target(f"of {count} missions, doubled sites", sum(d.doubled for d in deliveries), "<=", 0)
