"""The next few metres of a route, which a robot must have to itself before it drives on them.

Of two robots whose reservations meet, at least one knows of the other's before it moves. That is
because each waits for an answer from every teammate that could have come near since it was last
heard, and an answer shows the teammate's own reservation.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dssel_ros.geometry.route import STEP
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.margins import PASSING, STOP
from dssel_ros.protocol.facts.intent import Intent

_DRIFT = PASSING / 2  # by which a new route may leave a reservation that has been answered
_JUST_NOW = 1.0  # seconds
_NOTICE = 1.0  # seconds before an answer is needed, so that the robot need not stop for it


def braking_distance(robot: Intent) -> float:
    """A tick takes time to come, and a cancel takes time to stop the wheels."""
    return STEP + 0.8 * robot.speed


def longest(robot: Intent) -> float:
    """Enough to drive on while a few messages are lost."""
    return braking_distance(robot) + 0.4 + 1.7 * robot.speed


def room_before(me: Intent, other: Intent, with_reservation: bool) -> float:
    """How far the robot can drive before it is too near the other's body, or its reservation."""
    ahead = longest(me) + STEP
    reach = ahead + other.reserved + margins.distance(me, other, PASSING)
    if math.dist(me.position, other.position) > reach:
        return math.inf
    arcs, points = me.route.sampled(me.progress, ahead)
    is_near = np.hypot(*(points - other.position).T) < margins.bound(me, other, STOP)
    if with_reservation and (theirs := other.reservation) is not None:
        gaps = theirs.project(np.vstack([me.position, points]))[0]
        is_near |= gaps[1:] < margins.bound(me, other, PASSING, apart=float(gaps[0]))
    return float(arcs[is_near.argmax()]) - me.progress if is_near.any() else math.inf


def must_see(me: Intent, others: Sequence[Intent]) -> list[Intent]:
    """The teammates that may soon have reserved some of the robot's reservation, unknown to it."""
    reaches = ((other, _reach(me, other, _NOTICE)) for other in others)
    near = [
        (o, far) for o, far in reaches if math.dist(me.position, o.position) < me.reserved + far
    ]
    ours = me.reservation if near else None
    return [other for other, far in near if ours and ours.nearest(other.position)[0] < far]


def is_answered(
    me: Intent, asked: Sequence[Intent], seen_by: Callable[[Intent], Intent | None]
) -> bool:
    """Whether all of them have seen as much of the reservation as the robot needs to stop."""
    needed = min(braking_distance(me), me.reserved)
    for other in asked:
        seen = seen_by(other)
        # One that stands, and knows that we drive, will ask before it moves. So the stack may
        # change our route without a stop.
        if seen and seen.reserved and not other.reserved and other.age < _JUST_NOW:
            continue
        is_same_route = seen and seen.corners == me.corners and seen.progress <= me.progress
        if seen and is_same_route and me.progress + needed <= seen.progress + seen.reserved:
            continue
        points = me.route.sampled(me.progress, needed)[1]
        is_safe = np.hypot(*(points - other.position).T) >= _reach(me, other)
        if seen and seen.reservation is not None:
            is_safe |= seen.reservation.project(points)[0] <= _DRIFT
        if not is_safe.all():
            return False
    return True


def _reach(me: Intent, other: Intent, lead: float = 0.0) -> float:
    """How far from where it was last heard the other may be in the way, `lead` seconds from now."""
    driven = other.speed * (other.age + lead)
    return driven + longest(other) + margins.distance(me, other, PASSING)
