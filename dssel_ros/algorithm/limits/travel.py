"""How far a robot may still drive, and which sites fit into its route."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.routes.tour import SLACK, SPEED, Traveller
from dssel_ros.arrays import Floats, Indices, Mask, Point
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.travel import TravelModel

Stops = tuple[int, ...]  # one robot's route, with sites known by their places in a list
LengthsFrom = Callable[[Point | None], Floats]


class TravelLimit(NamedTuple):
    """The metres that a robot has left, with all that is needed to measure its route.

    Any teammate on the same floor can measure it.
    """

    metres: float
    origin: Point | None
    end: Point | None
    floor: int  # a digest of its travel model
    visited: tuple[Placement, ...] = ()  # sites of its plan that need no further drive

    @classmethod
    def of(cls, traveller: Traveller) -> "TravelLimit | None":
        if not np.isfinite(traveller.max_travel):
            return None
        floor, visited = _digest(traveller.travel), tuple(traveller.reached)
        return cls(traveller.max_travel, traveller.origin, traveller.end, floor, visited)

    def is_on(self, travel: TravelModel) -> bool:
        return self.floor == _digest(travel)

    def traveller(self, travel: TravelModel) -> Traveller:
        return Traveller(self.origin, SPEED, travel, None, self.visited, self.end, self.metres)

    def reaches(self, sites: Sequence[Placement], travel: TravelModel) -> Mask:
        """Which of the sites a route with no other could visit."""
        return np.isfinite(Detours(self, sites, lengths_to(sites, travel)).added(()))

    def fitted(
        self, first: Sequence[Placement], then: Sequence[Placement], travel: TravelModel
    ) -> list[Placement]:
        """A route with each site in turn that still fits. `first` stays as it is if it can."""
        sites = list(dict.fromkeys([*first, *then]))
        detours = Detours(self, sites, lengths_to(sites, travel))
        route = tuple(range(len(first))) if self.traveller(travel).can_drive(first) else ()
        for site in range(len(route), len(sites)):
            if np.isfinite(detours.added(route)[site]):
                route = detours.inserted(route, site)
        return [sites[index] for index in route]


def lengths_to(sites: Sequence[Placement], travel: TravelModel) -> LengthsFrom:
    return cache(partial(travel.lengths, targets=positions(sites)))


class Detours:
    """What each of some sites would add to one robot's route through others of them."""

    def __init__(
        self, limit: TravelLimit, sites: Sequence[Placement], lengths_from: LengthsFrom
    ) -> None:
        self._limit, self._sites, self._lengths_from = limit, sites, lengths_from
        visited = {site.site_pose for site in limit.visited}
        self._visited = [index for index, site in enumerate(sites) if site.site_pose in visited]
        self._tails = np.zeros(len(sites)) if limit.end is None else lengths_from(limit.end)
        self._insertions = cache(self._cheapest_insertions)

    def added(self, route: Stops) -> Floats:
        """In metres. It is infinite where the route would then be over the limit."""
        return self._insertions(self._to_drive(route))[0]

    def inserted(self, route: Stops, site: int) -> Stops:
        visited, rest = [stop for stop in route if stop in self._visited], self._to_drive(route)
        place = self._insertions(rest)[1][site]
        return *visited, *rest[:place], site, *rest[place:]

    def _to_drive(self, route: Stops) -> Stops:
        return tuple(s for s in route if s not in self._visited) if self._visited else route

    def _cheapest_insertions(self, route: Stops) -> tuple[Floats, Indices]:
        points = [(self._sites[stop].x, self._sites[stop].y) for stop in route]
        rows = [*map(self._lengths_from, (self._limit.origin, *points)), self._tails]
        legs = [row[stop] for row, stop in zip(rows, route, strict=False)]
        legs.append(self._tails[route[-1]] if route else 0.0)
        if not np.isfinite(length := sum(legs)):
            return np.full(len(self._sites), np.inf), np.zeros(len(self._sites), dtype=np.intp)
        detours = np.array([a + b - leg for (a, b), leg in zip(pairwise(rows), legs, strict=True)])
        added = np.maximum(detours.min(axis=0), 0.0)
        added[length + added > self._limit.metres + SLACK / 2] = np.inf
        added[self._visited] = 0.0
        return added, detours.argmin(axis=0)


def _digest(travel: TravelModel) -> int:
    return zlib.crc32(travel.signature.encode())
