"""The line from a robot through the places that it has yet to go to."""

import math
import time
from collections.abc import Sequence
from itertools import pairwise

from dssel_ros.arrays import Floats, Point
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel, nearest_floor
from dssel_ros.mission.traffic.legs import shortest

_ASTRAY = 1.0  # metres off a route, or between its end and the stop, within which it still serves
_SEARCH_TIME = 0.02  # seconds of a tick, after which no further search begins


class RouteLine:
    """The legs of a route. Each takes a search of the map, so they are kept, and found in turns."""

    def __init__(self, travel: TravelModel) -> None:
        self._travel = travel
        self._legs: dict[tuple[Point, Point], Route | None] = {}
        self._first: tuple[Point, Point, Route | None] | None = None  # from, to, and the way
        self.is_complete = True

    def through(
        self, here: Point | None, stops: Sequence[Point], declared: Route | None
    ) -> list[Floats]:
        """The legs in order. Those with no way, or that are yet to be found, are left out."""
        ahead = self._ahead(here, stops[0], declared) if here and stops else None
        return [*([] if ahead is None else [ahead]), *self._onward(stops)]

    def _ahead(self, here: Point, stop: Point, declared: Route | None) -> Floats | None:
        """What is left of the way to the next stop, if there is one."""
        if declared and math.dist(declared.corners[-1], stop) < _ASTRAY:
            gap, arc = declared.nearest(here)
            if gap < _ASTRAY:
                return declared.beyond(arc)
        if self._first is not None and self._first[1] == stop:
            origin, _, route = self._first
            gap, arc = route.nearest(here) if route else (math.dist(origin, here), 0.0)
            if gap < _ASTRAY:
                return route.beyond(arc) if route else None
        route = self._search(here, stop)
        self._first = here, stop, route
        return route.corners if route else None

    def _onward(self, stops: Sequence[Point]) -> list[Floats]:
        wanted, deadline = list(pairwise(stops)), time.monotonic() + _SEARCH_TIME
        self._legs = legs = {leg: self._legs[leg] for leg in wanted if leg in self._legs}
        for leg in (leg for leg in wanted if leg not in legs):
            legs[leg] = self._search(*leg)
            if time.monotonic() > deadline:
                break
        self.is_complete = all(leg in legs for leg in wanted)
        return [route.corners for leg in wanted if (route := legs.get(leg))]

    def _search(self, origin: Point, stop: Point) -> Route | None:
        """A dock may be nearer to a wall than a path would go."""
        travel = self._travel
        return shortest(travel, origin, stop) or shortest(
            travel, origin, nearest_floor(travel, stop)
        )
