"""Where a robot can stand while others pass."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import legs, margins
from dssel_ros.mission.traffic.crossings import HEAD_START
from dssel_ros.mission.traffic.margins import LEAST, PASSING, ROOMY
from dssel_ros.protocol.intent import Intent

_SEARCHES = (6.0, 20.0, 200.0)  # metres of travel; most refuges are near
_MOST_POINTS = 20_000


def find_refuge(
    travel: TravelModel,
    me: Intent,
    passer: Intent,
    others: Sequence[Intent],
    obstacles: Sequence[Intent],
) -> Point | None:
    """Off the routes of the passer and of all that rank better than `me`, and clear of everybody.

    `me` has the route that the robot would rather drive, if any.
    """
    passers = [o for o in others if o.has_route and (o is passer or o.rank < me.rank)]
    everywhere, all_lengths = legs.reachable(travel, me, obstacles, _SEARCHES[-1])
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
        costs = _seconds_lost(me, passer, points, lengths) + 4 * (room < ROOMY) / me.speed
        costs[room < PASSING + 0.1] = np.inf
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


def free_place_near(
    travel: TravelModel, me: Intent, place: Point, bodies: Sequence[Intent]
) -> Point:
    """The place itself, unless one of the bodies stands on it."""

    def is_free(points: Floats, gap: float) -> Mask:
        free = np.ones(len(points), dtype=bool)
        for body in bodies:
            free &= np.linalg.norm(points - body.position, axis=1) >= margins.distance(
                me, body, gap
            )
        return free

    if is_free(np.array([place]), LEAST)[0]:
        return place
    points, lengths = travel.around(place, _SEARCHES[0])
    costs = lengths + np.linalg.norm(points - me.position, axis=1) / 2
    costs[~is_free(points, PASSING + 0.1)] = np.inf
    if not np.isfinite(costs).any():
        return place
    x, y = points[costs.argmin()].tolist()
    return x, y
