"""The line from a robot through the places that it has yet to go to."""

import math
import time
from collections.abc import Sequence
from itertools import pairwise

from dssel_ros.arrays import Floats, Point
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel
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

    def ahead(self, here: Point, stop: Point, declared: Route | None) -> Floats | None:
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
        route = shortest(self._travel, here, stop)
        self._first = here, stop, route
        return route.corners if route else None

    def onward(self, stops: Sequence[Point]) -> list[Floats]:
        """The legs between the stops, as far as they have been found."""
        wanted, deadline = list(pairwise(stops)), time.monotonic() + _SEARCH_TIME
        self._legs = legs = {leg: self._legs[leg] for leg in wanted if leg in self._legs}
        for leg in (leg for leg in wanted if leg not in legs):
            legs[leg] = shortest(self._travel, *leg)
            if time.monotonic() > deadline:
                break
        self.is_complete = all(leg in legs for leg in wanted)
        return [route.corners for leg in wanted if (route := legs.get(leg))]
