"""How far apart robots keep their centres."""

import math

from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc
from dssel_ros.protocol.facts.intent import Intent

# Metres between two bodies.
STOP = 0.1  # a robot stops rather than come nearer
LEAST = 0.17  # a robot that stands nearer to a route is in the way
PASSING = 0.3  # routes that come nearer are not driven at the same time
ROOMY = 0.55  # for a place that is given as a goal, since a robot stops only near its goal
MOVED = 0.5  # metres; the pose of a robot that stands wanders less
_SLACK, _LEAST_SLACK = 0.05, 0.015  # routes are simplified, and their corners rounded
PARKING = LEAST + _SLACK  # no detour leads to a place that is nearer to a robot


def distance(a: Intent, b: Intent, gap: float) -> float:
    return a.radius + b.radius + gap


def bound(mover: Intent, body: Intent, gap: float, apart: float | None = None) -> float:
    """A robot that is too near already may do anything but come nearer still."""
    apart = math.dist(mover.position, body.position) if apart is None else apart
    slack = min(_SLACK, max((apart - distance(mover, body, 0.0)) / 2, _LEAST_SLACK))
    return min(distance(mover, body, gap), apart - slack)


def disc(mover: Intent, body: Intent, gap: float) -> Disc:
    """A little wider than the bound, since a route is checked against that."""
    apart = math.dist(mover.position, body.position)
    return Disc(body.position, max(min(distance(mover, body, gap) + _SLACK, apart - 0.01), 1e-3))


def obstructs(body: Intent, mover: Intent, gap: float, route: Route | None = None) -> bool:
    """Whether the body is in the way of that route, or else of what is left of the mover's own."""
    route, start = (mover.route, mover.progress) if route is None else (route, 0.0)
    return route.nearest(body.position, start)[0] < bound(mover, body, gap)
