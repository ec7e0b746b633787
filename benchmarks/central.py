"""Central searches that know everything. They share no code with the team's."""

import itertools
import math
import random
import time
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.sparse import csr_matrix

from dssel_ros import Placement, Scenario
from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import positions
from dssel_ros.objectives.coverage import Coverage

_RESTART_AFTER = 200  # steps that find nothing better


def tabu_search(scenario: Scenario, seconds: float, rng: np.random.Generator) -> float:
    """The best coverage found by single swaps, for robots that can all take the same sites."""
    cover, deadline, best = _Cover(scenario), time.monotonic() + seconds, 0.0
    while time.monotonic() < deadline:
        cover.start_greedily(rng.uniform(0.7 if best else 1.0, 1.0, len(cover.rows)))
        best = max(best, cover.search(deadline, rng))
    return best


def best_cover(
    covers: Floats, weights: Floats, count: int, to_beat: float = 0.0
) -> tuple[float, list[int]]:
    """The most weight that so many rows of 0 and 1 cover, and those rows, by branch and bound."""
    gains = covers @ weights
    order, best = np.argsort(-gains), (to_beat, list[int]())
    for rank, row in enumerate(order.tolist()):
        if gains[order[rank : rank + count]].sum() <= best[0]:
            break
        if count == 1:
            return gains[row], [row]
        later, left = order[rank + 1 :], weights * (1 - covers[row])
        more, rows = best_cover(covers[later], left, count - 1, best[0] - gains[row])
        if rows:
            best = gains[row] + more, [row, *later[rows].tolist()]
    return best


class _Cover:
    def __init__(self, scenario: Scenario) -> None:
        objective, sites = scenario.objective, next(iter(scenario.candidates.values()))
        assert isinstance(objective, Coverage)
        assert all(len(own) == len(sites) for own in scenario.candidates.values())
        self.rows = rows = [objective.row(site)[0] for site in sites]
        starts, shape = np.cumsum([0, *map(len, rows)]), (len(sites), len(objective.ceilings))
        self._seen_from = csr_matrix(
            (np.ones(starts[-1]), np.concatenate(rows), starts), shape
        ).T.tocsr()
        self._weights, self._clashes = objective.ceilings, scenario.spacing.same_spots(sites, sites)
        self._budget = sum(robot.budget for robot in scenario.robots.values())
        self._held: list[int] = []
        self._counts = np.zeros(shape[1], dtype=int)

    def start_greedily(self, leanings: Floats) -> None:
        self._held, self._counts[:] = [], 0
        while len(self._held) < self._budget:
            blocked = self._clashes[self._held].any(axis=0)
            if blocked.all():
                return
            gains = self._worth(np.flatnonzero(self._counts == 0))
            self._held.append(int(np.where(blocked, -1, gains * leanings).argmax()))
            self._counts[self.rows[self._held[-1]]] += 1

    def search(self, deadline: float, rng: np.random.Generator) -> float:
        held, counts, rows, weights = self._held, self._counts, self.rows, self._weights
        best, step, improved_at = float(weights[counts > 0].sum()), 0, 0
        site_barred, slot_barred = np.zeros(len(rows)), np.zeros(len(held))
        while time.monotonic() < deadline and step < improved_at + _RESTART_AFTER:
            step += 1
            alone = [rows[site][counts[rows[site]] == 1] for site in held]
            after = np.array([self._worth(own) - weights[own].sum() for own in alone])
            after += weights[counts > 0].sum() + self._worth(np.flatnonzero(counts == 0))
            after[self._clashes[held].sum(axis=0) > self._clashes[held]] = -np.inf
            after[:, held] = -np.inf
            barred = (slot_barred[:, None] > step) | (site_barred > step)
            after[barred & (after <= best + 1e-9)] = -np.inf
            slot, site = divmod(int(after.argmax()), len(rows))
            if np.isfinite(after[slot, site]):
                counts[rows[held[slot]]] -= 1
                counts[rows[site]] += 1
                site_barred[held[slot]] = step + rng.integers(5, 30)
                slot_barred[slot] = step + rng.integers(2, 3 + len(held) // 2)
                held[slot] = site
            if after[slot, site] > best + 1e-9:
                best, improved_at = float(after[slot, site]), step
        return best

    def _worth(self, sources: Indices) -> Floats:
        """How much of these sources each site covers."""
        worth: Floats = self._seen_from[sources].T @ self._weights[sources]
        return worth


def best_split(
    scenario: Scenario, chosen: Sequence[Placement], rng: random.Random, starts: int = 20
) -> tuple[float, float]:
    """The longest route in seconds and the total in metres, by exchanges from random starts.

    Every robot must be able to take every site. Each route is the shortest through its sites.
    """
    travellers, points = [scenario.traveller(name) for name in scenario.robots], positions(chosen)
    leads = [t.travel.lengths(t.origin, points).tolist() for t in travellers]
    legs = [[t.travel.lengths((s.x, s.y), points).tolist() for s in chosen] for t in travellers]
    owners = [i for i, robot in enumerate(scenario.robots.values()) for _ in range(robot.budget)]

    @cache
    def length(robot: int, sites: frozenset[int]) -> float:
        return min(
            sum(leads[robot][first] for first in order[:1])
            + sum(legs[robot][a][b] for a, b in itertools.pairwise(order))
            for order in itertools.permutations(sites)
        )

    def cost(slots: list[int]) -> tuple[list[float], float]:
        """A number past the last site is a slot left empty."""
        held: list[set[int]] = [set() for _ in travellers]
        for robot, site in zip(owners, slots, strict=True):
            if site < len(chosen):
                held[robot].add(site)
        lengths = [length(robot, frozenset(sites)) for robot, sites in enumerate(held)]
        times = [metres / t.speed for metres, t in zip(lengths, travellers, strict=True)]
        return sorted(times, reverse=True), math.fsum(lengths)

    def longest_then_total(slots: list[int]) -> tuple[float, float]:
        times, total = cost(slots)
        return round(times[0], 6), total

    found = []
    for _ in range(starts):
        slots = rng.sample(range(len(owners)), len(owners))
        # Shortening the second longest route too gets past ties in the longest.
        for measure in (cost, longest_then_total):
            improved = True
            while improved:
                improved, least = False, measure(slots)
                for a, b in itertools.combinations(range(len(slots)), 2):
                    changed = list(slots)
                    changed[a], changed[b] = slots[b], slots[a]
                    if (result := measure(changed)) < least:
                        slots, least, improved = changed, result, True
        found.append(longest_then_total(slots))
    return min(found)
