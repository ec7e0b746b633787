"""A central annealing search for coverage under limits. It shares no code with the team's."""

import itertools
import math
import random
import time
from functools import cache

import numpy as np

from dssel_ros import Scenario
from dssel_ros.geometry.placement import positions
from dssel_ros.objectives.coverage import Coverage

Team = list[tuple[int, ...]]  # each robot's sites, by their places in the shared list

_RUNS = 6
_HOT, _COLD = 0.25, 0.004  # as shares of the best single site's worth
_NEAREST = 16


class Problem:
    """Coverage by robots that share one list of sites and one floor."""

    def __init__(self, scenario: Scenario) -> None:
        objective, robots = scenario.objective, list(scenario.robots.values())
        assert isinstance(objective, Coverage)
        self.sites = sites = scenario.candidates[robots[0].name]
        self.budgets = [robot.budget for robot in robots]
        self.rows = [objective.row(site)[0] for site in sites]
        self.weights, self._robots = objective.ceilings, robots
        points = positions(sites)
        gaps = np.linalg.norm(points[:, None] - points, axis=2)
        self.nearest = np.argsort(gaps, axis=1)[:, 1 : _NEAREST + 1].tolist()
        self._clashes = scenario.spacing.same_spots(sites, sites).tolist()
        self._has_limit = any(robot.max_travel < math.inf for robot in robots)
        if self._has_limit:
            travel = robots[0].travel
            self._legs = [travel.lengths((s.x, s.y), points).tolist() for s in sites]
            self._leads = [travel.lengths(r.start and r.start[:2], points).tolist() for r in robots]
        self.links = None
        if network := scenario.network:
            self.links = [set(np.flatnonzero(row <= network.range).tolist()) for row in gaps]
            from_base = np.linalg.norm(points - network.base, axis=1)
            self.by_base = set(np.flatnonzero(from_base <= network.range).tolist())
        self.is_drivable = cache(self._is_drivable)

    def is_allowed(self, team: Team) -> bool:
        held = [site for route in team for site in route]
        if any(len(route) > budget for route, budget in zip(team, self.budgets, strict=True)):
            return False
        if not all(self.is_drivable(robot, frozenset(route)) for robot, route in enumerate(team)):
            return False
        if self.links is not None and len(self.linked(held)) < len(held):
            return False
        return not any(self._clashes[a][b] for a, b in itertools.combinations(held, 2))

    def linked(self, held: list[int]) -> list[int]:
        assert self.links is not None
        reached, left = list(self.by_base.intersection(held)), set(held) - self.by_base
        for site in reached:
            reached += left & self.links[site]
            left -= self.links[site]
        return reached

    def utility(self, team: Team) -> float:
        covered = np.zeros(len(self.weights), dtype=bool)
        for route in team:
            for site in route:
                covered[self.rows[site]] = True
        return float(self.weights @ covered)

    def _is_drivable(self, robot: int, sites: frozenset[int]) -> bool:
        """As a round trip, in the best of all orders."""
        if not (self._has_limit and sites):
            return True
        leads, limit = self._leads[robot], self._robots[robot].max_travel + 1e-6
        return any(
            leads[order[0]]
            + sum(self._legs[a][b] for a, b in itertools.pairwise(order))
            + leads[order[-1]]
            <= limit
            for order in itertools.permutations(sites)
        )


def anneal(problem: Problem, seconds: float, rng: random.Random) -> float:
    """The best utility of several runs. Time is that of the processor."""
    scale, best = max(float(problem.weights[row].sum()) for row in problem.rows), 0.0
    for _ in range(_RUNS):
        team: Team = [() for _ in problem.budgets]
        utility, began = 0.0, time.process_time()
        while (done := (time.process_time() - began) * _RUNS / seconds) < 1:
            temperature = scale * _HOT * (_COLD / _HOT) ** done
            for _step in range(100):
                changed = _changed(problem, team, rng)
                if problem.is_allowed(changed):
                    after = problem.utility(changed)
                    if after >= utility + temperature * math.log(1 - rng.random()):
                        team, utility, best = changed, after, max(best, after)
    return best


def _changed(problem: Problem, team: Team, rng: random.Random) -> Team:
    """One to three changes: a site is added, dropped, moved near or far, or handed over."""
    routes = [list(route) for route in team]
    for _ in range(rng.choice([1, 1, 1, 2, 2, 3])):
        robot, kind = rng.randrange(len(routes)), rng.random()
        route, held = routes[robot], [site for own in routes for site in own]
        site = rng.randrange(len(problem.sites))
        if held and rng.random() < 0.6:
            site = rng.choice(problem.nearest[rng.choice(held)])
        if not route or (len(route) < problem.budgets[robot] and kind < 0.5):
            route.append(site)
            continue
        old = route.pop(rng.randrange(len(route)))
        if kind < 0.4:
            route.append(rng.choice(problem.nearest[old]))
        elif kind < 0.8:
            route.append(site)
        elif kind < 0.93:
            other = rng.choice(routes)
            if other and rng.random() < 0.7:
                route.append(other.pop(rng.randrange(len(other))))
            other.append(old)
    return [tuple(route) for route in routes]
