"""The way to one destination, kept up to date as the robot and its teammates move."""

import math
from collections.abc import Sequence

import numpy as np

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.legs import TOLERANCE, Blocked, Leg, next_hop, plan_leg
from dssel_ros.protocol.intent import Intent, corners_of

HORIZON = 500.0  # metres of a route that are declared
_ASTRAY = 0.25  # metres off the route, after which it is planned again
_AT_GOAL = 0.35
_REASON = 1.5  # a robot this near a detour is a reason for it
_SHORT_HOP, _SHORT_HOPS_WITHIN = 1.0, 3.0


def layout(bodies: Sequence[Intent]) -> list[tuple[object, ...]]:
    """Equal while those robots stand where they are."""
    return [(b.name, b.stance, round(b.position[0] * 5), round(b.position[1] * 5)) for b in bodies]


class Course:
    def __init__(self, destination: Placement) -> None:
        self.destination = destination
        self._leg: Leg | None = None
        self._corners: tuple[int, ...] = ()
        self._progress = 0.0
        self._layout: object = None
        self._is_navigators = False  # the route is the navigation stack's own
        self._needs_short_hops = self._is_outdated = False

    @property
    def goal(self) -> Placement:
        return self._leg.goal if self._leg else self.destination

    def declared(self, me: Intent) -> Intent:
        needs = self._leg.needs if self._leg else ()
        return me._replace(corners=self._corners, progress=self._progress, needs=needs)

    def update(self, travel: TravelModel, me: Intent, standing: Sequence[Intent]) -> Blocked | None:
        leg = self._leg
        if leg is not None:
            gap, self._progress = leg.route.nearest(me.position, self._progress)
            is_astray = (gap > _ASTRAY and leg.route.length > 0) or self._progress > 0.8 * HORIZON
            is_via = leg.goal != self.destination
            is_at_via = is_via and math.dist(me.position, (leg.goal.x, leg.goal.y)) < _AT_GOAL
            self._is_outdated |= is_astray or is_at_via
        holds = leg is not None and self._suits(leg, me, standing)
        if holds and not self._is_outdated:
            return None
        near = (math.dist(me.position, body.position) < _SHORT_HOPS_WITHIN for body in standing)
        longest_hop = _SHORT_HOP if self._needs_short_hops and any(near) else math.inf
        if holds and leg and leg.detour and leg.detour.nearest(me.position)[0] < 2 * _ASTRAY:
            found: Leg | Blocked = next_hop(travel, me, leg, longest_hop)
        else:
            found = plan_leg(travel, me, self.destination, standing, longest_hop)
        if isinstance(found, Blocked):
            self._leg = None
            return found
        self._take(found, is_navigators=False)
        self._layout = layout(standing)
        return None

    def needs_new_goal(self) -> None:
        self._is_outdated = True

    def has_stopped(self) -> None:
        """A new goal gets the shortest way from here, which need not be the rest of the old one."""
        if self._progress and not self._is_navigators:
            self.needs_new_goal()

    def take_navigators_route(self, route: Route) -> None:
        leg = self._leg
        if leg is None or math.dist(route.corners[-1], (leg.goal.x, leg.goal.y)) > 2 * _AT_GOAL:
            return
        if leg.route.project(route.samples)[0].max() > _ASTRAY / 2:
            onward = leg.route.beyond(leg.route.nearest((leg.goal.x, leg.goal.y))[1])
            whole = Route(np.vstack([route.simplified(TOLERANCE).corners, onward]))
            self._take(leg._replace(route=whole), is_navigators=True)

    def _take(self, leg: Leg, is_navigators: bool) -> None:
        self._leg = leg._replace(route=leg.route.until(HORIZON))
        self._corners, self._progress = corners_of(self._leg.route), 0.0
        self._is_navigators, self._is_outdated, self._layout = is_navigators, False, None

    def _suits(self, leg: Leg, me: Intent, standing: Sequence[Intent]) -> bool:
        """Whether the leg is still the right one among the robots that stand."""
        if layout(standing) == self._layout:
            return True
        self._layout, me = layout(standing), self.declared(me)
        # A robot that it drives round, or needs to move, may have done so.
        reasons = [body for body in leg.avoided if leg.route.nearest(body.position)[0] < _REASON]
        if leg.needs or not set(layout(reasons)) <= set(layout(standing)):
            return False
        is_obstructed = any(margins.obstructs(body, me, margins.LEAST) for body in standing)
        self._needs_short_hops |= is_obstructed and self._is_navigators
        return not is_obstructed
