"""Shares sites out among robots so that the longest route in time is short, and then the total.

It takes a few sites out and puts each back where it costs least, again and again, and at first
also goes on from splits that are somewhat worse.
"""

import math
import random
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.routes.tour import shortest_order

_MOST_TAKEN_OUT = 6
_FIRST_TOLERANCE = 0.06
# A route must get shorter by this many seconds to count as shorter.
_TIE = 0.01

Routes = list[list[int]]  # for each robot, its sites in order


class RobotTimes(NamedTuple):
    """One robot's travel times in seconds, with sites known by number."""

    capacity: int
    idle: float  # with no site
    leads: Mapping[int, float]  # from its origin to each site that it can take
    legs: Mapping[int, Mapping[int, float]]  # between those sites
    tails: Mapping[int, float]  # from each to the end of its route
    limit: float  # the longest that its route may take

    def time(self, route: Sequence[int]) -> float:
        if not route:
            return self.idle
        between = sum(self.legs[a][b] for a, b in pairwise(route))
        return self.leads[route[0]] + between + self.tails[route[-1]]

    def ordered(self, sites: Sequence[int]) -> list[int]:
        legs = [[self.legs[a][b] for b in sites] for a in sites]
        leads, tails = ([ends[site] for site in sites] for ends in (self.leads, self.tails))
        order = shortest_order(np.array([*legs, leads]), np.array(tails))
        return [sites[index] for index in order]

    def best_insertion(self, route: Sequence[int], site: int) -> tuple[float, int]:
        """The least time that the site adds, and where."""
        if not route:
            return self.leads[site] + self.tails[site] - self.idle, 0
        near = self.legs[site]
        best = self.leads[site] + near[route[0]] - self.leads[route[0]], 0
        for place, (before, after) in enumerate(pairwise(route), 1):
            added = near[before] + near[after] - self.legs[before][after]
            if added < best[0]:
                best = added, place
        return min(best, (near[route[-1]] + self.tails[site] - self.tails[route[-1]], len(route)))


class Cost(NamedTuple):
    """The time of a split's longest route, and that of all its routes together."""

    longest: float
    total: float

    @classmethod
    def of(cls, times: Sequence[float], others_longest: float) -> "Cost":
        return cls(max(others_longest, *times), math.fsum(times))

    def beats(self, other: "Cost") -> bool:
        if self.longest < other.longest - _TIE:
            return True
        return self.longest <= other.longest + 1e-9 and self.total < other.total - _TIE

    def blend(self, robots: int) -> float:
        """One number in which the longest route weighs as much as all of them."""
        return robots * self.longest + self.total


class _Split(NamedTuple):
    routes: Routes
    times: list[float]
    cost: Cost


def best_split(
    team_times: Sequence[RobotTimes],
    routes: Routes,
    others_longest: float,
    tries: int,
    rng: random.Random,
) -> tuple[Routes, Cost]:
    """`others_longest` is the longest route outside this group, which nothing here can shorten."""

    sites = [site for route in routes for site in route]
    takers = {
        s: [i for i, robot_times in enumerate(team_times) if s in robot_times.leads] for s in sites
    }
    times = [robot_times.time(route) for robot_times, route in zip(team_times, routes, strict=True)]
    best = current = _Split(routes, times, Cost.of(times, others_longest))
    for attempt in range(tries if sites else 0):
        count = rng.randint(min(2, len(sites)), min(_MOST_TAKEN_OUT, len(sites)))
        out = {site: takers[site] for site in rng.sample(sites, count)}
        changed = _reinserted(team_times, current, out, others_longest)
        if changed is None:
            continue
        tolerance = _FIRST_TOLERANCE * rng.random() * (1 - attempt / tries)
        if changed.cost.blend(len(team_times)) <= current.cost.blend(len(team_times)) * (
            1 + tolerance
        ):
            current = changed
        if changed.cost.beats(best.cost):
            best = changed
    return best.routes, best.cost


def _reinserted(
    team_times: Sequence[RobotTimes],
    split: _Split,
    out: Mapping[int, list[int]],
    others_longest: float,
) -> _Split | None:
    """`out` lists who can take each site. None if one is left with nobody."""
    routes, times = list(split.routes), list(split.times)
    for index, route in enumerate(routes):
        if not out.keys().isdisjoint(route):
            routes[index] = [site for site in route if site not in out]
            times[index] = team_times[index].time(routes[index])
    for site, takers in out.items():
        longest, options = max(others_longest, *times), []
        for index in takers:
            if len(routes[index]) < team_times[index].capacity:
                added, place = team_times[index].best_insertion(routes[index], site)
                overtime = max(times[index] + added - longest, 0.0)
                if times[index] + added <= team_times[index].limit:
                    options.append((added + len(team_times) * overtime, index, place, added))
        if not options:
            return None
        _, index, place, added = min(options)
        routes[index] = [*routes[index][:place], site, *routes[index][place:]]
        times[index] += added
    return _Split(routes, times, Cost.of(times, others_longest))
