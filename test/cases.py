"""Small problems, and brute force to check them by."""

import itertools
import math
import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import strategies as st

from dssel_ros import build_scenario, load_scenario
from dssel_ros.geometry.occupancy import OccupancyMap

ROOT = Path(__file__).parents[1]
KINDS = ("facility_location", "coverage", "detection", "information", "python")
SENSINGS = ("redundancy", "prediction", "heights")
GRAPHS = ("line", "ring", "star", "random")
seeds = st.integers(0, 2**32 - 1)


def root_of_area(placements):
    """A black box that is monotone and submodular, and tells robots apart."""
    cells = {(round(p.x / 3), round(p.y / 3)) for p in placements}
    return len(cells) + math.sqrt(sum(p.x + int(p.robot[1:]) for p in placements))


def small(
    seed,
    kind="facility_location",
    graph="ring",
    robots=3,
    own=3,
    mixed=False,
    existing=(),
    in_order=False,
    **algorithm,
):
    """Robots with overlapping lists; `mixed` gives them different sensors."""
    rng = random.Random(seed)
    sites = [{"name": f"s{i}", "x": rng.uniform(0, 10), "y": rng.uniform(0, 10)} for i in range(6)]
    sources = [[rng.uniform(0, 10), rng.uniform(0, 10), rng.uniform(0.1, 2)] for _ in range(20)]
    objective = {
        "facility_location": {"type": kind, "sources": sources, "cutoff": 6},
        "coverage": {"type": kind, "sources": sources, "range": 3},
        "detection": {"type": kind, "sources": sources, "range": 2, "peak": 0.9},
        "information": {"type": kind, "length_scale": 3, "noise": 0.5},
        "python": root_of_area,
        "redundancy": {
            "type": "coverage",
            "sources": sources,
            "range": 5,
            "redundancy": 2 + seed % 2,
        },
        "prediction": {"type": kind, "sources": sources, "length_scale": 3, "noise": 0.2},
        "heights": {
            "type": "facility_location",
            "sources": [{"x": x, "y": y, "z": 3 * w, "cutoff": 4 + w} for x, y, w in sources],
        },
    }[kind]
    if kind == "heights":
        sites = [{**site, "z": rng.uniform(0, 6)} for site in sites]
    team = {}
    for i in range(robots):
        names = [site["name"] for site in rng.sample(sites, own)]
        names = sorted(names) if in_order else names
        team[f"r{i}"] = {"budget": rng.randint(1, 2), "sites": names}
        if graph == "random":
            team[f"r{i}"]["neighbors"] = [f"r{rng.randrange(i)}" for _ in range(2) if i]
        if mixed and kind not in ("information", "prediction"):
            team[f"r{i}"]["range"] = rng.uniform(1.5, 5)
    topology = {} if graph == "random" else {"topology": graph}
    algorithm = {"rounds": 8, "samples": 20, "seed": seed, **algorithm}
    return build_scenario(
        objective=objective,
        sites=sites,
        robots=team,
        algorithm=algorithm,
        existing_sensors=existing,
        **topology,
    )


def on_a_line(weights, budgets, topology="ring", **algorithm):
    """Sections in which the site p<i> covers just the source with the i-th weight."""
    return {
        "objective": {
            "type": "coverage",
            "range": 1,
            "sources": [[3 * i, 0, weight] for i, weight in enumerate(weights)],
        },
        "sites": [{"name": f"p{i}", "x": 3 * i, "y": 0} for i in range(len(weights))],
        "topology": topology,
        "robots": {f"r{i}": {"budget": budget} for i, budget in enumerate(budgets)},
        "algorithm": {"rounds": 10, **algorithm},
    }


def case(name, robot=None, objective=None, **sections):
    """The sections of test/inputs/NAME/team.yaml, with more keys for r1 and the objective."""
    folder = ROOT / "test/inputs" / name
    data = yaml.safe_load(
        (folder / "team.yaml").read_text().replace("points.csv", f"{folder}/points.csv")
    )
    data["robots"]["r1"] |= robot or {}
    data["objective"] |= objective or {}
    return data | sections


def ground(scenario):
    return [site for sites in scenario.candidates.values() for site in sites]


def chosen(result):
    return [site for sites in result.robots.values() for site in sites]


def names(sites):
    return [site.name for site in sites]


def multilinear(objective, alphas):
    total = 0.0
    for present in itertools.product([False, True], repeat=len(alphas)):
        chance = math.prod(a if p else 1 - a for a, p in zip(alphas.values(), present, strict=True))
        total += chance * objective.value(itertools.compress(alphas, present)) if chance else 0.0
    return total


def brute_force_optimum(scenario):
    choices = [
        [
            c
            for size in range(scenario.robots[name].budget + 1)
            for c in itertools.combinations(sites, size)
        ]
        for name, sites in scenario.candidates.items()
    ]
    plans = (list(itertools.chain(*choice)) for choice in itertools.product(*choices))
    shared = scenario.settings.share_sites
    return max(scenario.utility(p) for p in plans if shared or len(set(names(p))) == len(p))


def drawn_map(rows, resolution=1.0):
    """Rows from the top: '.' is free, '#' occupied and '?' unknown."""
    values = {".": 0, "#": 100, "?": -1}
    cells = np.array([[values[c] for c in row] for row in rows[::-1]], dtype=np.int8)
    return OccupancyMap(cells, resolution, (0.0, 0.0))


def dssel(*arguments, **options):
    command = [sys.executable, "-m", "dssel_ros", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, **{"timeout": 300, "cwd": ROOT, **options}
    )


def edited(path, tmp_path, *changes):
    """The scenario test/inputs/PATH.yaml, with each old text replaced by the new one after it."""
    source = ROOT / "test/inputs" / f"{path}.yaml"
    shutil.copytree(source.parent, tmp_path, dirs_exist_ok=True)
    text = source.read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / source.name).write_text(text)
    return load_scenario(tmp_path / source.name)


def batches(count, size):
    """The first seed of each batch. `make test` runs one batch, and `make schedules` far more."""
    return [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(size, count, size))]
