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
from dssel_ros.objectives.nearest import Coverage
from dssel_ros.world.placement import positions


def tabu_search(scenario: Scenario, seconds: float, rng: np.random.Generator) -> float:
    """The best coverage found by single swaps, for robots that can all take the same sites."""
    objective, sites = scenario.objective, next(iter(scenario.candidates.values()))
    assert isinstance(objective, Coverage)
    assert all(len(own) == len(sites) for own in scenario.candidates.values())
    rows = [objective.row(site)[0] for site in sites]
    starts = np.cumsum([0, *map(len, rows)])
    shape = len(sites), len(objective.ceilings)
    covers = csr_matrix((np.ones(starts[-1]), np.concatenate(rows), starts), shape)
    seen_from, weights = covers.T.tocsr(), objective.ceilings
    clashes = scenario.spacing.same_spots(sites, sites)
    size = min(sum(robot.budget for robot in scenario.robots.values()), len(sites))
    deadline, held = time.monotonic() + seconds, list[int]()
    counts = np.zeros(shape[1], dtype=int)
    while len(held) < size and not clashes[held].any(axis=0).all():
        gains = covers @ (weights * (counts == 0))
        held.append(int(np.where(clashes[held].any(axis=0), -1, gains).argmax()))
        counts[rows[held[-1]]] += 1
    best, step = float(weights[counts > 0].sum()), 0
    site_barred, slot_barred = np.zeros(len(sites)), np.zeros(len(held))
    while time.monotonic() < deadline:
        step, value = step + 1, float(weights[counts > 0].sum())
        uncovered = np.flatnonzero(counts == 0)
        gains = seen_from[uncovered].T @ weights[uncovered]
        alone = [rows[site][counts[rows[site]] == 1] for site in held]
        after = np.array([seen_from[own].T @ weights[own] - weights[own].sum() for own in alone])
        after += value + gains
        after[clashes[held].sum(axis=0) > clashes[held]] = -np.inf
        after[:, held] = -np.inf
        barred = (slot_barred[:, None] > step) | (site_barred > step)
        after[barred & (after <= best)] = -np.inf
        slot, site = divmod(int(after.argmax()), len(sites))
        if np.isfinite(after[slot, site]):
            counts[rows[held[slot]]] -= 1
            counts[rows[site]] += 1
            site_barred[held[slot]] = step + rng.integers(5, 30)
            slot_barred[slot] = step + rng.integers(2, 3 + len(held) // 2)
            held[slot], best = site, max(best, float(after[slot, site]))
    return best


def best_split(
    scenario: Scenario, chosen: Sequence[Placement], rng: random.Random, starts: int = 20
) -> tuple[float, float]:
    """The longest route in seconds and the total in metres, by exchanges from random starts.

    Every robot must be able to take every site. Each route is the shortest through its sites.
    """
    travellers, points = [scenario.traveller(name) for name in scenario.robots], positions(chosen)
    leads = [t.terrain.lengths(t.origin, points).tolist() for t in travellers]
    legs = [[t.terrain.lengths((s.x, s.y), points).tolist() for s in chosen] for t in travellers]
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
