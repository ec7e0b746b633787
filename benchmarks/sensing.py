"""Redundancy, prediction, sources with their own cutoffs, and a first plan from an outline."""

import json
import math
import time
from pathlib import Path

import numpy as np

from benchmarks import fields
from benchmarks.scoreboard import Scoreboard
from dssel_ros import build_scenario, load_scenario, solve
from dssel_ros.scenario.outdoor_starter import outdoor_starter_text

_METRES_PER_DEGREE = 111_200.0


def redundancy(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    rows, shares = [], []
    for needed, own in ((2, 120), (2, 40), (3, 120), (3, 40)):
        found = []
        for _field in range(5):
            sections = fields.clustered(rng, "coverage", 5, 120, 600, (own, own))
            sections["objective"] |= {"redundancy": needed, "range": 18}
            for entry in sections["robots"].values():
                entry["budget"] = 3
            ours, greedy, best = (
                solve(build_scenario(**sections), m) for m in ("dssel", "greedy", "optimal")
            )
            optimum = best.upper_bound or math.inf
            utilities = ours.utility / optimum, greedy.utility / optimum, ours.proven_share or 0.0
            found.append([*(100 * share for share in utilities), ours.seconds])
        shares += [row[0] for row in found]
        rows.append([f"{needed}, {own} sites each", *(f"{v:.2f}" for v in np.mean(found, axis=0))])
    board.table(["redundancy", "% of HiGHS", "greedy", "proved %", "seconds"], rows)
    board.target("share of the optimum, mean", float(np.mean(shares)), ">=", 99.5, "%")
    board.target("share of the optimum, worst", min(shares), ">=", 99.5, "%")


def prediction(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    rows, shares, seconds = [], [], []
    for length_scale, noise in fields.KERNELS:
        sections = fields.to_predict(rng, length_scale, noise)
        sources = sections["objective"]["sources"]
        kernel = {"length_scale": length_scale, "noise": noise}
        scenario = build_scenario(**sections)
        ours, greedy = solve(scenario), solve(build_scenario(**sections), "greedy")
        entropic = solve(
            build_scenario(**{**sections, "objective": {"type": "information", **kernel}})
        )
        sites = [site for own in entropic.robots.values() for site in own]
        utilities = ours.utility, greedy.utility, scenario.utility(sites)
        shares.append(100 * ours.utility / greedy.utility)
        seconds.append(ours.seconds)
        figures = *(100 * u / len(sources) for u in utilities), 100 * (ours.proven_share or 0)
        rows.append([f"{length_scale}, {noise}", *(f"{f:.2f}" for f in (*figures, ours.seconds))])
    board.table(
        ["length scale, noise", "% explained", "greedy", "information", "proved %", "seconds"], rows
    )
    board.target("share of central greedy's, least", min(shares), ">=", 100, "%")
    board.target("time to plan, most", max(seconds), "<=", 5, " s")


def contamination(board: Scoreboard, _: np.random.Generator, folder: Path) -> None:
    fields.require_data()
    result = solve(build_scenario(**fields.water_network(folder)))
    print("nodes:", *sorted(site.name for own in result.robots.values() for site in own))
    board.target("Net3, mean impact", result.mean_cost or math.inf, "<=", 8655.807)


def ragged_field(rng: np.random.Generator, area: float, vertices: int) -> str:
    """GeoJSON of about that many square metres: a field with two ponds, and a smaller one."""

    def ring(x: float, y: float, size: float) -> list[list[float]]:
        angles = np.linspace(0, math.tau, vertices, endpoint=False)
        waves = (np.sin(n * angles + rng.uniform(0, math.tau)) / n for n in (2, 3, 7, 19))
        radii = size * (1 + 0.25 * sum(waves))
        points = np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)])
        degrees = points * math.sqrt(area / math.pi) / _METRES_PER_DEGREE / (0.669, 1) + (11, 48)
        return [*degrees.tolist(), degrees[0].tolist()]

    parts = [
        [ring(0, 0, 0.95), ring(0.35, 0.2, 0.18), ring(-0.3, -0.3, 0.12)],
        [ring(1.7, 0.4, 0.35)],
    ]
    return json.dumps({"type": "MultiPolygon", "coordinates": parts})


def outdoors(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, seconds = [], []
    for area, vertices in ((50, 12), (1e4, 100), (1e6, 1000), (1e8, 10_000)):
        outline, team = folder / "field.geojson", folder / "team.yaml"
        outline.write_text(ragged_field(rng, area, vertices))
        began = time.perf_counter()
        team.write_text(outdoor_starter_text(team, outline, []))
        result = solve(load_scenario(team))
        seconds.append(time.perf_counter() - began)
        rows.append(
            [f"{area:,.0f}", 4 * vertices, f"{result.covered_share:.1%}", f"{seconds[-1]:.1f}"]
        )
    board.table(["square metres", "vertices", "covered", "seconds"], rows)
    board.target("from the outline to a plan, most", max(seconds), "<=", 10, " s")
