"""Routes round bodies that stand, and the goals that make a navigation stack follow them.

A stack takes the shortest way to its goal, and may not know of a teammate, a sensor or a zone. So a
detour is given as a series of goals, each of which has a clear shortest way.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import JOG, Route
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.fixed import A_ZONE, is_fixed
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.margins import LEAST, PASSING, ROOMY, STOP
from dssel_ros.protocol.facts.intent import Intent, Stance

TOLERANCE = 0.03  # by which a route is simplified
_WORTH_A_DETOUR = 5.0  # metres, to spare a teammate that could move
_SHORTEST_HOP, _HOPS_TRIED = 0.5, 12
_NEAREST_GOAL = _SHORTEST_HOP - TOLERANCE  # a stack takes a nearer one as reached
_FARTHEST_WAY_OUT = 1.0
LEEWAY = 0.01  # metres by which a way out may near a sensor, as one along a wall does
_MOVES = 4
_SIDEWAYS, _NO_WAY = 3.0, 1e6  # as costs, in metres


class Leg(NamedTuple):
    """A route to a destination, and the next goal on it."""

    destination: Placement
    route: Route
    goal: Placement  # for the navigation stack: the destination, or a point on the way there
    needs: tuple[str, ...] = ()  # teammates on the route, which must move
    detour: Route | None = None  # that the goals follow
    avoided: Sequence[Intent] = ()  # by that detour


class Blocked(NamedTuple):
    """There is no way past these parked teammates, sensors or zones."""

    by: tuple[str, ...]
    is_on_map: bool = True  # or else the map has a way, and the navigation stack strays from it


def shortest(travel: TravelModel, origin: Point, target: Point) -> Route | None:
    corners = travel.route(origin, target)
    return None if corners is None else Route(corners).without_jogs().simplified(TOLERANCE)


def plan_leg(
    travel: TravelModel,
    me: Intent,
    destination: Placement,
    standing: Sequence[Intent],
    longest_hop: float = math.inf,
    unknown: KeepOut | None = None,
) -> Leg | Blocked:
    """The stack is taken not to know of the `unknown` zones."""
    target = destination.x, destination.y
    # With no way on the map, the navigation stack must find out what is wrong.
    direct = shortest(travel, me.position, target) or Route(np.array([me.position]))
    stacks = _stacks_way(travel, me, target, unknown) if unknown else direct
    in_the_way = [body for body in standing if margins.obstructs(body, me, LEAST, stacks)]
    is_trespass = unknown is not None and unknown.is_entered(stacks, True)
    if not (in_the_way or is_trespass) and longest_hop >= stacks.length:
        return Leg(destination, stacks, destination)
    parked = [body for body in standing if body.stance is Stance.PARKED]
    avoided, route = standing, detour(travel, me, target, standing)
    movable = [body for body in standing if body.stance is not Stance.PARKED]
    # A stack strays from the shortest way, so a teammate that can move is not passed closely.
    is_easy = route is not None and route.length <= direct.length + _WORTH_A_DETOUR
    is_close = any(margins.obstructs(b, me, PASSING, route) for b in movable if is_easy)
    if is_close or (movable and not is_easy):
        avoided, route = parked, detour(travel, me, target, parked)
    if route is None:
        blockers = [body for body in in_the_way if body in parked] or parked
        is_by_zones = is_trespass and not direct.length
        return Blocked(
            (A_ZONE,) if is_by_zones or not blockers else tuple(b.name for b in blockers)
        )
    if unknown:
        avoided, route = _with_berth(travel, me, route, avoided, unknown)
    others = [body for body in movable if body not in avoided]
    needs = tuple(body.name for body in others if margins.obstructs(body, me, PASSING, route))
    leg = Leg(destination, route, destination, needs, route, avoided)
    return next_hop(travel, me, leg, longest_hop, unknown)


def _with_berth(
    travel: TravelModel, me: Intent, route: Route, avoided: Sequence[Intent], zones: KeepOut
) -> tuple[Sequence[Intent], Route]:
    """Moves a detour off the zones where there is room. Each move may bring it to another."""
    posts: list[Intent] = []
    longest, (x, y) = route.length + _WORTH_A_DETOUR, route.corners[-1].tolist()
    for _ in range(_MOVES):
        if not (further := zones.posts(me, route, posts)):
            break
        roomier = detour(travel, me, (x, y), [*avoided, *posts, *further])
        if roomier is None or roomier.length > longest:
            break
        posts, route = posts + further, roomier
    return [*avoided, *posts], route


def _stacks_way(travel: TravelModel, me: Intent, goal: Point, unknown: KeepOut | None) -> Route:
    known = unknown.blind_travel if unknown else travel
    return shortest(known, me.position, goal) or Route(np.array([me.position, goal]))


def detour(
    travel: TravelModel, me: Intent, target: Point, bodies: Sequence[Intent]
) -> Route | None:
    """As far from the bodies as is of use, unless that costs much more than a tight pass."""
    if (clear := _way_out(travel, me, target, bodies)) is not None:
        onward = detour(travel, me._replace(position=clear), target, bodies)
        return onward and Route(np.vstack([me.position, onward.corners]))
    tight = shortest(past(travel, me, bodies, LEAST), me.position, target)
    if tight is None or not bodies:
        return tight
    for gap in (ROOMY, PASSING):
        route = shortest(past(travel, me, bodies, gap), me.position, target)
        if route is not None and route.length < tight.length + 2:
            return route
    return tight


def _way_out(
    travel: TravelModel, me: Intent, target: Point, bodies: Sequence[Intent]
) -> Point | None:
    """For a robot that stands too near a body to pass it: a clear place, straight away from it."""
    gaps = [math.dist(me.position, body.position) for body in bodies]
    if all(gap >= margins.distance(me, b, LEAST) for gap, b in zip(gaps, bodies, strict=True)):
        return None
    points, headings, lengths = steps_from(travel, me.position, _FARTHEST_WAY_OUT)
    costs = lengths.copy()
    for body, gap in zip(bodies, gaps, strict=True):
        ahead = headings @ np.subtract(body.position, me.position)
        passing = passing_distances(gap, ahead, lengths)
        least = margins.distance(me, body, LEAST if is_fixed(body.name) else ROOMY)
        costs[passing < min(gap - (LEEWAY if is_fixed(body.name) else 1e-9), least)] = np.inf
        left = np.linalg.norm(points - body.position, axis=1)
        costs[left < margins.distance(me, body, PASSING)] = np.inf
        if is_fixed(body.name) and gap < least:
            costs += _SIDEWAYS * (ahead > -gap / 2)  # a stack strays from a line that only grazes
    if not np.isfinite(costs).any():
        return None
    if any(is_fixed(body.name) for body in bodies):
        # A body that will never move must not end up between the robot and its target.
        onward = past(travel, me._replace(position=target), bodies).lengths(target, points)
        costs += np.minimum(onward, _NO_WAY)
    x, y = points[costs.argmin()].tolist()
    return x, y


def steps_from(travel: TravelModel, origin: Point, limit: float) -> tuple[Floats, Floats, Floats]:
    """The goals to which a stack would drive straight, with the heading and distance of each."""
    points, lengths = travel.around(origin, limit)
    straight = np.linalg.norm(points - origin, axis=1)
    is_step = (straight >= _SHORTEST_HOP) & (lengths < 1.1 * straight + 2 * JOG)
    points, straight = points[is_step], straight[is_step]
    return points, (points - origin) / straight[:, None], straight


def passing_distances(gap: float, ahead: Floats, lengths: Floats) -> Floats:
    """How near straight steps come to a body that is `gap` away, and so far `ahead` on each."""
    nearest = np.clip(ahead, 0, lengths)  # along each step
    return np.asarray(np.sqrt(np.maximum(gap**2 - 2 * ahead * nearest + nearest**2, 0)))


def past(
    travel: TravelModel, me: Intent, bodies: Sequence[Intent], gap: float = LEAST
) -> TravelModel:
    """The floor that these bodies leave to the robot."""
    return travel.without([margins.disc(me, body, gap) for body in bodies])


def next_hop(
    travel: TravelModel, me: Intent, leg: Leg, longest: float, unknown: KeepOut | None = None
) -> Leg:
    """With the farthest goal on the detour to which the shortest way is as clear as the detour."""
    assert leg.detour is not None
    route = Route(leg.detour.beyond(leg.detour.nearest(me.position)[1]))
    bounds = [
        max(
            min(route.nearest(body.position)[0] - 0.05, margins.bound(me, body, PASSING)),
            margins.bound(me, body, STOP) + 0.01,
        )
        for body in leg.avoided
    ]
    is_far = np.linalg.norm(route.samples - me.position, axis=1) >= _NEAREST_GOAL
    nearest = route.sample_arcs[is_far].min(initial=route.length)
    farthest = max(min(route.length, longest), nearest)
    arcs = np.geomspace(farthest, nearest, _HOPS_TRIED) if nearest else [0.0]
    for arc in map(float, arcs):
        x, y = route.at(arc).tolist()
        if nearest < arc < route.length and math.dist(me.position, (x, y)) < _NEAREST_GOAL:
            continue  # the detour comes back past the robot
        hop = _stacks_way(travel, me, (x, y), unknown)
        gaps = (hop.nearest(body.position)[0] for body in leg.avoided)
        is_clear = all(gap >= least for gap, least in zip(gaps, bounds, strict=True))
        if is_clear and not (unknown and unknown.is_entered(hop, arc >= route.length)):
            break
    if arc >= route.length - 1e-9:
        return leg._replace(route=hop, goal=leg.destination, detour=route)
    dx, dy = route.at(arc + _SHORTEST_HOP) - (x, y)
    goal = Placement(me.name, f"on the way to {leg.destination.name}", x, y, math.atan2(dy, dx))
    whole = Route(np.vstack([hop.corners, route.beyond(arc)[1:]]))
    return leg._replace(route=whole, goal=goal, detour=route)
