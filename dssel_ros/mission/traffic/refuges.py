"""Where a robot can stand while others pass."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import legs, margins
from dssel_ros.mission.traffic.crossings import HEAD_START
from dssel_ros.mission.traffic.margins import PARKING, PASSING, ROOMY
from dssel_ros.protocol.facts.intent import Intent

_SEARCHES = (6.0, 20.0, 200.0)  # metres of travel; most refuges are near
_MOST_POINTS, _MOST_PLACES = 20_000, 2_000
_SHORTEST_STEP = 0.4  # a stack takes a nearer goal as reached


def find_refuge(
    travel: TravelModel,
    me: Intent,
    passers: Sequence[Intent],
    others: Sequence[Intent],
    obstacles: Sequence[Intent],
) -> Point | None:
    """Off the routes of the passers, of whom the first has asked, and clear of everybody.

    `me` has the route that the robot would rather drive, if any.
    """
    everywhere, all_lengths = legs.past(travel, me, obstacles).around(me.position, _SEARCHES[-1])
    for limit in _SEARCHES:
        chosen = np.flatnonzero(all_lengths <= limit)
        chosen = chosen[:: len(chosen) // _MOST_POINTS + 1]
        points, lengths = everywhere[chosen], all_lengths[chosen]
        room = np.full(len(points), np.inf)
        for other in others:
            gaps = np.linalg.norm(points - other.position, axis=1)
            if other in passers:
                gaps = np.minimum(gaps, other.route.project(points, other.progress)[0])
            room = np.minimum(room, gaps - margins.distance(me, other, 0.0))
        # A tight place is better than one much farther away.
        costs = _seconds_lost(me, passers[0], points, lengths) + 4 * (room < ROOMY) / me.speed
        costs[(room < PASSING + 0.1) | (lengths < _SHORTEST_STEP)] = np.inf
        if np.isfinite(costs).any():
            x, y = points[costs.argmin()].tolist()
            return x, y
    return None


def _seconds_lost(me: Intent, passer: Intent, points: Floats, lengths: Floats) -> Floats:
    """Up to a constant. A refuge on the robot's own way is best, if it gets there in time."""
    there = lengths / me.speed
    if not me.has_route:
        return there
    passed = (passer.route.project(points, passer.progress)[1] - passer.progress) / passer.speed
    gaps, arcs = me.route.project(points, me.progress)
    is_late = there + HEAD_START > passed - margins.distance(me, passer, ROOMY) / passer.speed
    onward = np.where(is_late, lengths, gaps - (arcs - me.progress)) / me.speed
    waiting = np.where(is_late, 2 * there + passed.max(initial=0), np.maximum(there, passed))
    return np.asarray(waiting + onward + there / 10)


def are_clear(me: Intent, places: ArrayLike, bodies: Sequence[Intent], gap: float) -> Mask:
    points = np.asarray(places)
    clear = np.ones(len(points), dtype=bool)
    for body in bodies:
        clear &= np.hypot(*(points - body.position).T) >= margins.distance(me, body, gap)
    return clear


def free_place_near(
    travel: TravelModel, me: Intent, place: Point, bodies: Sequence[Intent]
) -> Point:
    """The best place near this one that is clear of the bodies; or else this one."""
    nearby, lengths = travel.around(place, _SEARCHES[0])
    costs = lengths + np.linalg.norm(nearby - me.position, axis=1) / 2
    fitting = np.flatnonzero(are_clear(me, nearby, bodies, PASSING + 0.1))
    points = nearby[fitting[np.argsort(costs[fitting])]]
    if are_clear(me, [place], bodies, PARKING)[0] or not len(points):
        points = np.vstack([place, points])
    # A place among parked robots would send some of them off, and back again.
    is_open = np.isfinite(legs.past(travel, me, bodies).lengths(me.position, points[:_MOST_PLACES]))
    x, y = points[is_open.argmax()].tolist()
    return x, y
