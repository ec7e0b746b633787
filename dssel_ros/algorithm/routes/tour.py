"""A short order in which to visit a robot's sites."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, permutations

import numpy as np

from dssel_ros.arrays import Floats, Indices, Point
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.travel import TravelModel

SPEED = 0.5  # in m/s, for a robot that gives none
_EXACT_UP_TO = 7
SLACK = 1e-6  # metres by which two sums of the same legs may differ


@dataclass(frozen=True)
class Traveller:
    """One robot as it sets out. From an unknown origin, a route begins at its first site."""

    origin: Point | None
    speed: float
    travel: TravelModel
    en_route: Placement | None = None  # stays first, if the robot keeps it
    reached: Collection[Placement] = ()  # left out of every route
    end: Point | None = None  # to which it drives after its last site
    max_travel: float = math.inf  # metres that are left

    def route(self, sites: Sequence[Placement]) -> list[Placement]:
        """In a short order; or as they are given, if only that order is within `max_travel`."""
        sites = [site for site in sites if site not in self.reached]
        first = [site for site in sites if site == self.en_route]
        origin = (first[0].x, first[0].y) if first else self.origin
        rest = sorted(site for site in sites if site != self.en_route)  # so that ties fall alike
        route = [*first, *visiting_order(rest, origin, self.travel, self.end)]
        return sites if not self.can_drive(route) and self.can_drive(sites) else route

    def can_drive(self, route: Sequence[Placement]) -> bool:
        if self.max_travel == math.inf:
            return True
        length = self.length([site for site in route if site not in self.reached])
        return length is not None and length <= self.max_travel + SLACK

    def tails(self, points: Floats) -> Floats:
        """The way from each to the route's end."""
        return np.zeros(len(points)) if self.end is None else self.travel.lengths(self.end, points)

    def length(self, route: Sequence[Placement]) -> float | None:
        """None if a site has no position, or no way leads there."""
        if not all(site.located for site in route):
            return None
        stops = [self.origin, *((site.x, site.y) for site in route)]
        length = sum(self.travel.lengths(a, np.array([b]))[0] for a, b in pairwise(stops))
        length += self.tails(positions(route[-1:])).sum()
        return float(length) if np.isfinite(length) else None


def visiting_order(
    sites: Sequence[Placement], origin: Point | None, travel: TravelModel, end: Point | None = None
) -> list[Placement]:
    """The shortest path from `origin` for a few sites; nearest-first and 2-opt for more."""
    if len(sites) < 2 or not all(site.located for site in sites):
        return list(sites)
    points = positions(sites)
    legs = np.array([travel.lengths(p, points) for p in [*((s.x, s.y) for s in sites), origin]])
    tails = np.zeros(len(sites)) if end is None else travel.lengths(end, points)
    return [sites[i] for i in shortest_order(np.minimum(legs, 1e18), np.minimum(tails, 1e18))]


def shortest_order(legs: Floats, tails: Floats) -> list[int]:
    """`legs` has a row from each site, and a last one from the origin. `tails` lead to the end."""
    count = legs.shape[1]
    if count < 2:
        return list(range(count))
    if count > _EXACT_UP_TO:
        return _two_opt(legs.tolist(), tails.tolist())
    orders = _orders(count)
    lengths = legs[-1, orders[:, 0]] + legs[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    return list(orders[(lengths + tails[orders[:, -1]]).argmin()].tolist())


@cache
def _orders(count: int) -> Indices:
    return np.array(list(permutations(range(count))))


def _two_opt(legs: Sequence[Sequence[float]], tails: Sequence[float]) -> list[int]:
    count = len(legs) - 1
    path, left = [count], list(range(count))
    while left:
        path.append(min(left, key=legs[path[-1]].__getitem__))
        left.remove(path[-1])
    for _ in range(count):
        before = list(path)
        for i in range(1, count):
            for j in range(i + 1, count + 1):
                change = legs[path[i - 1]][path[j]] - legs[path[i - 1]][path[i]]
                if j < count:
                    change += legs[path[i]][path[j + 1]] - legs[path[j]][path[j + 1]]
                else:
                    change += tails[path[i]] - tails[path[j]]
                if change < -1e-9:
                    path[i : j + 1] = reversed(path[i : j + 1])
        if path == before:
            break
    return path[1:]
