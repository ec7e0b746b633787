"""Objectives that are only value oracles: how often they are asked, and how long that takes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import fields
from benchmarks.scoreboard import Scoreboard
from dssel_ros import Placement, build_scenario, solve


class CountedCoverage:
    """Coverage as a user would write it."""

    def __init__(self, sources: np.ndarray, radius: float) -> None:
        self.calls, self._sources, self._radius = 0, sources, radius

    def __call__(self, sensors: Sequence[Placement]) -> float:
        self.calls += 1
        points = np.array([(p.x, p.y) for p in sensors]).reshape(-1, 1, 2)
        near = np.linalg.norm(points - self._sources, axis=2) <= self._radius
        return float(near.any(axis=0).sum())


def black_boxes(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    rows, ratios, shares = [], [], []
    for robots, budget, sites, own in (
        (4, 2, 40, 40),
        (1, 4, 40, 40),
        (8, 1, 80, 20),
        (5, 3, 100, 100),
    ):
        found = []
        for _field in range(10):
            sections = fields.clustered(rng, "coverage", robots, sites, 300, (own, own))
            for entry in sections["robots"].values():
                entry["budget"] = budget
            best = solve(build_scenario(**sections), "optimal").utility
            for method in ("dssel", "greedy"):
                oracle = CountedCoverage(sections["objective"]["sources"], 0.12 * fields.SIDE)
                result = solve(build_scenario(**{**sections, "objective": oracle}), method)
                found += [oracle.calls, 100 * result.utility / best]
        calls, share, greedy_calls, greedy_share = np.reshape(found, (-1, 4)).T
        ratios += (calls / greedy_calls).tolist()
        shares += share.tolist()
        figures = calls.mean(), greedy_calls.mean(), max(ratios[-10:])
        rows.append(
            [f"{robots} x {budget}, {own} sites each", *(f"{figure:.0f}" for figure in figures)]
            + [f"{share.mean():.2f}", f"{share.min():.2f}", f"{greedy_share.mean():.2f}"]
        )
    board.table(
        ["team", "calls", "greedy's", "ratio, most", "% of optimum", "worst", "greedy"], rows
    )
    board.target("calls over central greedy's, most", max(ratios), "<=", 25, "x")
    board.target("share of the optimum, mean", float(np.mean(shares)), ">=", 99, "%")


def against_greedy(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    """Four robots of budget 2 with 40 sites each, where the search alone can end below greedy."""
    found = []
    for _field in range(30):
        sections = fields.clustered(rng, "coverage", 4, 40, 300, (40, 40))
        for entry in sections["robots"].values():
            entry["budget"] = 2
        best = solve(build_scenario(**sections), "optimal").utility
        for method in ("dssel", "greedy"):
            oracle = CountedCoverage(sections["objective"]["sources"], 0.12 * fields.SIDE)
            result = solve(build_scenario(**{**sections, "objective": oracle}), method)
            found += [oracle.calls, 100 * result.utility / best]
    calls, share, greedy_calls, greedy_share = np.reshape(found, (-1, 4)).T
    board.table(
        ["method", "calls", "% of optimum", "worst"],
        [
            [name, f"{count.mean():.0f}", f"{shares.mean():.2f}", f"{shares.min():.2f}"]
            for name, count, shares in (
                ("dssel", calls, share),
                ("greedy", greedy_calls, greedy_share),
            )
        ],
    )
    board.target("fields below central greedy", int((share < greedy_share).sum()), "<=", 0)
    board.target("calls, mean", calls.mean(), "<=", 5400)


def information(board: Scoreboard, rng: np.random.Generator, _: Path) -> None:
    """The peer is the same planner with `samples: 1000`, which takes a minute or two a field."""
    rows, speed_ups, proofs, shares = [], [], [], []
    for length_scale, noise in ((5, 0.1), (10, 0.1), (10, 0.5), (15, 0.3)):
        sections: fields.Sections = {
            "objective": {"type": "information", "length_scale": length_scale, "noise": noise},
            "sites": rng.uniform(0, fields.SIDE, (200, 2)),
            "robots": {f"r{i + 1}": {"budget": 3} for i in range(5)},
        }
        ours, greedy = (solve(build_scenario(**sections), m) for m in ("dssel", "greedy"))
        sampled = solve(build_scenario(**sections, algorithm={"samples": 1000}))
        speed_ups.append(sampled.seconds / ours.seconds)
        proofs.append(100 * (ours.proven_share or 0))
        shares.append(100 * ours.utility / greedy.utility)
        figures = ours.seconds, sampled.seconds, proofs[-1], shares[-1]
        rows.append([f"{length_scale}, {noise}", *(f"{figure:.2f}" for figure in figures)])
    board.table(
        ["length scale, noise", "seconds", "with K = 1000", "proved %", "% of greedy"], rows
    )
    board.target("speed-up, least", min(speed_ups), ">=", 15, "x")
    board.target("share proved, least", min(proofs), ">=", 95, "%")
    board.target("share of central greedy's, least", min(shares), ">=", 100, "%")
