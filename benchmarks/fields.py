"""Problem instances, drawn from a seed. Each function gives the sections of a scenario."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from benchmarks.scoreboard import Skipped
from dssel_ros.arrays import Floats

Sections = dict[str, Any]

SIDE = 100.0
SHARED_DATA = Path(os.environ.get("DSSEL_DATA", Path(__file__).parents[2] / "shared" / "data"))
# Section 4's robots: budget, and how many of b1..b10 each may use.
SECTION_4_TEAM = ((5, 10), (2, 5), (1, 3), (1, 2), (1, 2))
KERNELS = (5, 0.1), (10, 0.1), (10, 0.5), (15, 0.3), (25, 0.1), (40, 0.02)  # length scale, noise


def require_data() -> None:
    if not SHARED_DATA.is_dir():
        raise Skipped(f"the public data sets are not in {SHARED_DATA}; set DSSEL_DATA")


def named(points: Floats, prefix: str) -> list[dict[str, Any]]:
    return [
        {"name": f"{prefix}{i + 1}", "x": x, "y": y} for i, (x, y) in enumerate(points.tolist())
    ]


def section_4(rng: np.random.Generator, layout: str) -> Sections:
    """The paper's team on a `uniform` or a `symmetric` field."""
    if layout == "uniform":
        sites, sources = rng.uniform(0, SIDE, (10, 2)), rng.uniform(0, SIDE, (2000, 2))
    else:
        angles = np.arange(10) * np.pi / 5
        sites = 0.4 * SIDE * np.column_stack([np.cos(angles), np.sin(angles)])
        sources = np.repeat(sites, 200, axis=0) + rng.normal(0, 0.03 * SIDE, (2000, 2))
    return {
        "objective": {"type": "facility_location", "sources": sources, "reference": [0, 0]},
        "sites": named(sites, "b"),
        "robots": {
            f"robot{i + 1}": {"budget": budget, "sites": [f"b{j + 1}" for j in range(count)]}
            for i, (budget, count) in enumerate(SECTION_4_TEAM)
        },
    }


def clustered(
    rng: np.random.Generator,
    kind: str = "facility_location",
    robots: int = 10,
    sites: int = 120,
    sources: int = 600,
    nearest: tuple[int, int] = (8, 49),
    clusters: int = 12,
    cutoff: float = 0.25,
) -> Sections:
    """Robots of budget 1 or 2, each with its nearest sites; sources in Gaussian clusters."""
    places, starts = rng.uniform(0, SIDE, (sites, 2)), rng.uniform(0, SIDE, (robots, 2))
    team = {}
    for index, start in enumerate(starts):
        order = np.argsort(np.linalg.norm(places - start, axis=1))
        own = [f"s{i + 1}" for i in order[: rng.integers(nearest[0], nearest[1] + 1)]]
        team[f"r{index + 1}"] = {"budget": int(rng.integers(1, 3)), "start": start, "sites": own}
    centres = rng.uniform(0, SIDE, (clusters, 2))
    spread = 0.08 * SIDE * np.sqrt(12 / clusters)
    points = centres[rng.integers(clusters, size=sources)] + rng.normal(0, spread, (sources, 2))
    sensing = {"cutoff": cutoff * SIDE} if kind == "facility_location" else {"range": 0.12 * SIDE}
    return {
        "objective": {"type": kind, "sources": points, **sensing},
        "sites": named(places, "s"),
        "robots": team,
    }


def hard_for_highs(rng: np.random.Generator) -> Sections:
    return clustered(rng, robots=20, sites=400, sources=3000, nearest=(40, 120))


def hundred_robots(rng: np.random.Generator, sources: int = 20_000) -> Sections:
    return clustered(rng, "facility_location", 100, 2000, sources, (200, 200), 60, cutoff=0.1)


def to_predict(rng: np.random.Generator, length_scale: float, noise: float) -> Sections:
    """Five robots of budget 3, with 500 sites and 2,000 sources."""
    kernel = {"length_scale": length_scale, "noise": noise}
    return {
        "objective": {"type": "prediction", "sources": rng.uniform(0, SIDE, (2000, 2)), **kernel},
        "sites": rng.uniform(0, SIDE, (500, 2)),
        "robots": {f"r{i + 1}": {"budget": 3} for i in range(5)},
    }


def from_one_base(
    rng: np.random.Generator, topology: str = "ring", kind: str = "facility_location"
) -> Sections:
    """Five robots of budget 2 that start together on a clustered field, and share its sites."""
    base = rng.uniform(0, SIDE, 2)
    robots = {f"r{i + 1}": {"budget": 2, "start": base + (i, 0)} for i in range(5)}
    return {**clustered(rng, kind, robots=1), "topology": topology, "robots": robots}


def lattice(rng: np.random.Generator, side: int) -> Sections:
    """Robots of budget 2 on a square lattice, linked to the eight around.

    Each adds 12 sites and 60 sources to the field, and can take the 40 sites nearest to it.
    """
    cell, count = SIDE / np.sqrt(10), side * side
    places, points = (rng.uniform(0, side * cell, (n * count, 2)) for n in (12, 60))
    team = {}
    for row, column in np.ndindex(side, side):
        start = cell * (np.array([column, row]) + 0.5)
        nearest = np.argsort(np.linalg.norm(places - start, axis=1))[:40]
        around = (
            (r, c) for r, c in np.ndindex(side, side) if max(abs(r - row), abs(c - column)) == 1
        )
        team[f"r{row * side + column + 1}"] = {
            "budget": 2,
            "start": start,
            "sites": [f"s{i + 1}" for i in nearest],
            "neighbors": [f"r{r * side + c + 1}" for r, c in around],
        }
    return {
        "objective": {"type": "facility_location", "sources": points, "cutoff": 0.25 * SIDE},
        "sites": named(places, "s"),
        "robots": team,
    }


def p_median(number: int, folder: Path) -> tuple[Sections, int, float]:
    """An OR-Library instance with p split over five robots, its node count and its optimum."""
    header, *edges = np.loadtxt(
        SHARED_DATA / "orlib_pmed" / f"pmed{number}.txt", dtype=int
    ).tolist()
    nodes, _, medians = header
    lengths = np.zeros((nodes, nodes))
    for a, b, cost in edges:  # of repeated edges the last counts
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = cost
    table = folder / f"pmed{number}.csv"
    rows = (f"n{a},n{b},{cost:g}\n" for (a, b), cost in np.ndenumerate(shortest_path(lengths)))
    table.write_text("site,source,cost\n" + "".join(rows))
    published = (SHARED_DATA / "orlib_pmed" / "pmedopt.txt").read_text().splitlines()[number]
    sections = {
        "objective": {"type": "facility_location", "costs": table},
        "robots": {f"r{i + 1}": {"budget": (medians + 4 - i) // 5} for i in range(5)},
    }
    return sections, nodes, float(published.split()[1])


def san_francisco(kind: str) -> Sections:
    table = "SF_network_distance_candidateStore_16_censusTract_205_new.csv"
    columns = {"site": "name", "source": "DestinationName", "cost": "distance", "weight": "demand"}
    costs = {"file": SHARED_DATA / "spopt_sf" / table, "columns": columns}
    return {
        "objective": {
            "type": kind,
            "costs": costs,
            **({"range": 5000} if kind == "coverage" else {}),
        },
        "robots": {f"r{i + 1}": {"budget": 1} for i in range(4)},
    }


def on_map(
    path: Path, starts: list[tuple[float, float]], sensor_range: float, budget: int = 3
) -> Sections:
    return {
        "map": path,
        "sites": {"grid": 1.0, "clearance": 0.3},
        "objective": {
            "type": "coverage",
            "range": sensor_range,
            "sources": {"grid": 0.25},
            "line_of_sight": True,
        },
        "robots": {
            f"r{i + 1}": {"budget": budget, "start": start} for i, start in enumerate(starts)
        },
    }


def save(sections: Sections, folder: Path) -> Path:
    """Write the scenario as a user would keep it, with its sources in a table."""
    objective = dict(sections["objective"])
    if isinstance(objective.get("sources"), np.ndarray):
        np.savetxt(
            folder / "sources.csv", objective["sources"], "%.17g", ",", header="x,y", comments=""
        )
        objective["sources"] = "sources.csv"
    path = folder / "scenario.yaml"
    plain = {**sections, "objective": objective}
    path.write_text(
        json.dumps(plain, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    )
    return path


def water_network(folder: Path) -> Sections:
    """chama's example on EPANET's Net3. Its node -1 stands for an event that is never detected."""
    lines = (SHARED_DATA / "chama_net3/Net3_ec.impact").read_text().splitlines()[2:]
    rows = [line.split() for line in lines if line.strip()]
    costs = "".join(f"{event},{node},{impact}\n" for event, node, _, impact in rows if node != "-1")
    (folder / "impact.csv").write_text(f"source,site,cost\n{costs}")
    events = [{"name": event, "cutoff": impact} for event, node, _, impact in rows if node == "-1"]
    return {
        "objective": {
            "type": "facility_location",
            "costs": folder / "impact.csv",
            "sources": events,
        },
        "robots": {f"r{i + 1}": {"budget": 1} for i in range(5)},
    }
