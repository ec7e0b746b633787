"""Whether a robot that stood on a site would close a lane that a teammate has yet to pass."""

import math
from functools import lru_cache

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import Disc, TravelModel
from dssel_ros.mission.traffic import legs, margins
from dssel_ros.protocol.intent import Intent

_WAY_ROUND = 10.0  # metres; with a longer detour, the lane counts as closed


def would_close(
    travel: TravelModel, me: Intent, site: Placement, other: Intent, stops: list[Point]
) -> bool:
    """`stops` are the sites that the other has yet to visit, in order."""
    disc = Disc((site.x, site.y), margins.distance(me, other, margins.PASSING))
    # Positions are rounded, and searches begin at the stops, so that both can be reused.
    here = round(other.position[0] * 2) / 2, round(other.position[1] * 2) / 2
    here = here if _is_on_floor(travel, stops[0], here) else other.position
    return any(_closes(travel, disc, a, b) for a, b in zip(stops, [here, *stops], strict=False))


@lru_cache(maxsize=1024)
def _is_on_floor(travel: TravelModel, origin: Point, point: Point) -> bool:
    return math.isfinite(_length(travel, origin, point))


@lru_cache(maxsize=1024)
def _closes(travel: TravelModel, disc: Disc, origin: Point, target: Point) -> bool:
    route = legs.shortest(travel, origin, target)
    if route is None or route.nearest(disc.centre)[0] >= disc.radius:
        return False
    # One that stands beside the site is about to leave, and the crossings see to that.
    if math.dist(target, disc.centre) < disc.radius:
        return False
    return _length(_without(travel, disc), origin, target) > route.length + _WAY_ROUND


@lru_cache(maxsize=8)
def _without(travel: TravelModel, disc: Disc) -> TravelModel:
    return travel.without([disc])


def _length(travel: TravelModel, origin: Point, target: Point) -> float:
    return float(travel.lengths(origin, np.array([target]))[0])
