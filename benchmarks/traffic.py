"""Robots with bodies, from scattered starts: do they all get through, and what does it cost?"""

import math
from multiprocessing import Pool
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import yaml
from PIL import Image

from benchmarks.fields import SHARED_DATA
from benchmarks.scoreboard import Scoreboard, Skipped
from dssel_ros import Scenario, build_scenario
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.paths.roadmap import Roadmap
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.sections.workspace import ROBOT_RADIUS
from dssel_ros.simulation.delivery import Delivery
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions

CORRIDORS = "corridors"
MAPS = ("nav2_tb3_sandbox", "nav2_depot", "neuronbot_phenix", "nobleo_basement", "isaac_office")
_MISSIONS, _WITH_OWN_SITES = 200, 60
_RESOLUTION = 0.05
_RADIO = 10.0
_APART = 1.2  # metres between any two starts or sites
_TIME_LIMIT = 2500.0


class Mission(NamedTuple):
    seed: int
    floor: str
    radio: float
    own_sites: bool  # dealt out at random, so that the plan cannot keep the routes apart
    folder: Path

    def scenario(self) -> Scenario:
        """Starts and sites lie all over the floor, its lanes included."""
        rng = np.random.default_rng(self.seed)
        if self.floor == CORRIDORS:
            path = _corridors(rng, self.folder / f"corridors{self.seed}.yaml")
        else:
            path = min((SHARED_DATA / self.floor).glob("*.yaml"))
        budgets = rng.integers(1, 4, size=rng.integers(3, 7)).tolist()
        count = len(budgets) + sum(budgets) * (1 if self.own_sites else 2)
        places = _scattered(rng, read_map(path, []), count)
        starts, points = places[: len(budgets)], places[len(budgets) :]
        names = [f"s{index + 1}" for index in range(len(points))]
        robots = {
            f"r{index}": {"budget": budget, "start": start}
            | ({"sites": names[index :: len(budgets)]} if self.own_sites else {})
            for index, (budget, start) in enumerate(zip(budgets, starts, strict=True))
        }
        sources = [[*point, rng.uniform(1, 2)] for point in points]
        return build_scenario(
            map=str(path),
            objective={"type": "coverage", "range": 0.5, "sources": sources},
            sites=points,
            robots=robots,
            topology="auto",
            algorithm={"rounds": 2},
        )

    def simulation(self, scenario: Scenario, solid: bool) -> MissionSimulation:
        conditions = Conditions(loss=0.1)
        return MissionSimulation(
            scenario, self.seed, conditions, self.radio, solid=solid, startup_timeout=10
        ).start_all()


class Outcome(NamedTuple):
    delivery: Delivery
    linked_contacts: int
    ghosts_seconds: float


def run(mission: Mission) -> Outcome:
    scenario = mission.scenario()
    solid = mission.simulation(scenario, solid=True)
    delivery = solid.finish(_TIME_LIMIT)
    ghosts = mission.simulation(scenario, solid=False).finish(_TIME_LIMIT)
    outcome = Outcome(delivery, sum(c.were_linked for c in solid.contacts.all), ghosts.seconds)
    if outcome.linked_contacts or not (delivery.ended and _is_whole(outcome)):
        print(f"fell short: {mission}", flush=True)
    return outcome


def right_of_way(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    if not SHARED_DATA.is_dir():
        raise Skipped(f"needs the public maps in {SHARED_DATA}")
    floors = [*MAPS, *[CORRIDORS] * len(MAPS)]
    seeds = rng.integers(2**32, size=_MISSIONS + _WITH_OWN_SITES).tolist()
    missions = [
        Mission(
            seed, floors[i // 2 % len(floors)], (math.inf, _RADIO)[i % 2], i >= _MISSIONS, folder
        )
        for i, seed in enumerate(seeds)
    ]
    with Pool() as pool:
        outcomes = pool.map(run, missions, chunksize=1)
    groups: dict[tuple[str, str], list[Outcome]] = {}
    for mission, outcome in zip(missions, outcomes, strict=True):
        sites = "dealt out" if mission.own_sites else "shared"
        floor = CORRIDORS if mission.floor == CORRIDORS else "public maps"
        groups.setdefault((sites, floor), []).append(outcome)
    rows = [
        [
            *label,
            len(some),
            f"{mean(map(_ratio, some)):.2f} ({max(map(_ratio, some)):.2f})",
            sum(outcome.delivery.waited > 0 for outcome in some),
            sum(outcome.delivery.contacts for outcome in some),
        ]
        for label, some in groups.items()
    ]
    columns = ["missions", "time over ghosts', mean (worst)", "with waiting", "contacts"]
    board.table(["sites", "floor", *columns], rows)
    board.target("missions unfinished", sum(not o.delivery.ended for o in outcomes), "<=", 0)
    board.target("missions short of their plan", sum(not _is_whole(o) for o in outcomes), "<=", 0)
    board.target("contacts while linked", sum(o.linked_contacts for o in outcomes), "<=", 0)
    board.target("time over that of ghosts, mean", mean(map(_ratio, outcomes)), "<=", 1.3)


def _ratio(outcome: Outcome) -> float:
    return outcome.delivery.seconds / outcome.ghosts_seconds


def _is_whole(outcome: Outcome) -> bool:
    return outcome.delivery.delivered >= outcome.delivery.planned


def _scattered(rng: np.random.Generator, floor: OccupancyMap, count: int) -> list[list[float]]:
    """As many as fit, up to that count."""
    points = floor.lattice(0.2, ROBOT_RADIUS + 0.08)
    points = points[np.isfinite(Roadmap(floor, ROBOT_RADIUS).lengths(None, points))]
    chosen: list[list[float]] = []
    for point in rng.permutation(points)[:2000].tolist():
        if len(chosen) < count and all(math.dist(point, other) >= _APART for other in chosen):
            chosen.append(point)
    return chosen


def _corridors(rng: np.random.Generator, path: Path) -> Path:
    """Rooms of 3 to 4.5 m on a grid, joined by lanes of 0.7 to 1 m: a tree, or with loops."""
    rows, columns = [(1, 2), (1, 3), (2, 2), (2, 3)][rng.integers(4)]
    pitch = round(rng.uniform(7, 11) / _RESOLUTION)
    image = np.zeros((rows * pitch, columns * pitch), dtype=np.uint8)

    def carve(first: tuple[int, int], second: tuple[int, int], width: float) -> None:
        half = round(width / 2 / _RESOLUTION)
        top, left, bottom, right = (index * pitch + pitch // 2 for index in (*first, *second))
        image[top - half : bottom + half, left - half : right + half] = 254

    for row, column in np.ndindex(rows, columns):
        carve((row, column), (row, column), rng.uniform(3, 4.5))
        earlier = [room for room in ((row - 1, column), (row, column - 1)) if min(room) >= 0]
        for index in rng.permutation(len(earlier))[: 1 + (rng.random() < 0.3)]:
            carve(earlier[index], (row, column), rng.uniform(0.7, 1.0))
    Image.fromarray(image).save(path.with_suffix(".png"))
    thresholds = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    keys = {"image": f"{path.stem}.png", "resolution": _RESOLUTION, "origin": [0, 0, 0]}
    path.write_text(yaml.safe_dump(keys | thresholds))
    return path
