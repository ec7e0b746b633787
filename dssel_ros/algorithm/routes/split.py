"""Shares sites out among robots so that the longest route in time is short, and then the total.

It takes a few sites out and puts each back where it costs least, again and again, and at first
also goes on from splits that are somewhat worse.
"""

import math
import random
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.routes.insertion import Stops, Ways
from dssel_ros.algorithm.routes.tour import shortest_order

_MOST_TAKEN_OUT = 6
_FIRST_TOLERANCE = 0.06
# A route must get shorter by this many seconds to count as shorter.
_TIE = 0.01


class RobotTimes:
    """One robot's travel times in seconds, with sites known by number."""

    def __init__(self, ways: Ways, able: Sequence[int], capacity: int, limit: float) -> None:
        """It can take `capacity` of the sites in `able`, on a route no longer than `limit`."""
        self.able, self.capacity, self.limit = able, capacity, limit
        self._ways, self.detours = ways, cache(ways.detours)

    def time(self, route: Stops) -> float:
        return self.detours(route).length

    def ordered(self, sites: list[int]) -> Stops:
        legs = np.array([*map(self._ways.legs, sites), self._ways.leads])[:, sites]
        return tuple(sites[index] for index in shortest_order(legs, self._ways.tails[sites]))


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
    routes: list[Stops]
    times: list[float]
    cost: Cost


def best_split(
    team_times: Sequence[RobotTimes],
    routes: list[Stops],
    others_longest: float,
    tries: int,
    rng: random.Random,
) -> tuple[list[Stops], Cost]:
    """`others_longest` is the longest route outside this group, which nothing here can shorten."""

    sites = [site for route in routes for site in route]
    takers = {
        s: [i for i, robot_times in enumerate(team_times) if s in robot_times.able] for s in sites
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
            routes[index] = tuple([site for site in route if site not in out])
            times[index] = team_times[index].time(routes[index])
    for site, takers in out.items():
        longest, options = max(others_longest, *times), []
        for index in takers:
            if len(routes[index]) < team_times[index].capacity:
                added = team_times[index].detours(routes[index]).added.item(site)
                overtime = max(times[index] + added - longest, 0.0)
                if times[index] + added <= team_times[index].limit:
                    options.append((added + len(team_times) * overtime, index, added))
        if not options:
            return None
        _, index, added = min(options)
        routes[index] = team_times[index].detours(routes[index]).inserted(routes[index], site)
        times[index] += added
    return _Split(routes, times, Cost.of(times, others_longest))
