"""Cheapest insertion: what a site adds to a route, and where in the route it belongs."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Indices, Point
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.travel import TravelModel

Stops = tuple[int, ...]  # one robot's route, with sites known by their places in a list
LengthsFrom = Callable[[Point | None], Floats]  # to each site of such a list


def lengths_to(sites: Sequence[Placement], travel: TravelModel) -> LengthsFrom:
    return cache(partial(travel.lengths, targets=positions(sites)))


class Detours(NamedTuple):
    """A route's length, the least that each site would add to it, and the place for each."""

    length: float
    added: Floats
    places: Indices

    def inserted(self, route: Stops, site: int) -> Stops:
        place = self.places[site]
        return *route[:place], site, *route[place:]


class Ways(NamedTuple):
    """One robot's ways to and among a list of sites, in metres or in seconds."""

    leads: Floats  # from its origin
    legs: Callable[[int], Floats]  # from one of the sites
    tails: Floats  # to the end of its route
    idle: float = 0.0  # the route with no site

    @classmethod
    def among(
        cls,
        sites: Sequence[Placement],
        origin: Point | None,
        end: Point | None,
        lengths_from: LengthsFrom,
    ) -> "Ways":
        tails = np.zeros(len(sites)) if end is None else lengths_from(end)
        legs = cache(lambda stop: lengths_from((sites[stop].x, sites[stop].y)))
        return cls(lengths_from(origin), legs, tails)

    def detours(self, route: Stops) -> Detours:
        rows = np.array([self.leads, *map(self.legs, route), self.tails])
        legs = [rows.item(place, stop) for place, stop in enumerate(route)]
        legs.append(self.tails.item(route[-1]) if route else self.idle)
        if (length := sum(legs)) == np.inf:
            return Detours(length, np.full(len(self.leads), np.inf), np.zeros_like(self.leads, int))
        added = (rows[:-1] + rows[1:]).T - legs
        return Detours(length, np.minimum.reduce(added, axis=1), added.argmin(axis=1))
