"""The way to one destination, kept up to date as the robot and its teammates move."""

import math
from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.fixed import A_ZONE
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.legs import TOLERANCE, Blocked, Leg, next_hop, plan_leg
from dssel_ros.mission.traffic.margins import LEAST, STOP
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance, corners_of

HORIZON = 500.0  # metres of a route that are declared
_ASTRAY = 0.25  # metres off the route, after which it is planned again
_AT_GOAL, _HAND_OVER = 0.35, 0.8  # metres from a goal on the way
_LEAD, _HEADWAY = 0.2, 0.3  # metres
_REASON = 1.5  # a robot this near a detour is a reason for it
# The longest hop beside a parked teammate, and the extra berth, in the order in which they are
# tried. A stack strays less on the way to a nearer goal.
_TRIES, _BESIDE = ((math.inf, 0.0), (1.0, 0.0), (0.5, 0.0), (0.5, 0.15)), 2.0


def layout(bodies: Sequence[Intent]) -> list[tuple[object, ...]]:
    """Equal while those robots stand where they are."""
    return [(b.name, b.stance, *(round(5 * x) for x in (*b.position, b.radius))) for b in bodies]


class Course:
    """One leg's route and rank. The route is the navigation stack's own, once that is known."""

    def __init__(
        self, destination: Placement, claim: Claim, keep_out: KeepOut | None = None
    ) -> None:
        self.destination, self._claim, self._keep_out = destination, claim, keep_out
        self._travel: TravelModel | None = None  # on which the leg was planned
        self._path: Route | None = None  # the stack's latest
        self._is_stack_blind = False  # to the zones, as a path of its own has shown
        self.passed: Placement | None = None  # the last goal, if it led straight on to this one
        self._leg: Leg | None = None
        self._corners: tuple[int, ...] = ()
        self._here: Point = 0.0, 0.0
        self._progress = 0.0
        self._layout: object = None
        self._needs: set[str] = set()
        self._tries = list(_TRIES)
        self._left_at_last_try = math.inf  # metres to the destination
        self._is_navigators = self._is_outdated = False

    @property
    def goal(self) -> Placement:
        return self._leg.goal if self._leg else self.destination

    def declared(self, me: Intent) -> Intent:
        return me._replace(
            claim=self._claim,
            corners=self._corners,
            progress=self._progress,
            needs=tuple(sorted(self._needs)),
        )

    def update(self, travel: TravelModel, me: Intent, standing: Sequence[Intent]) -> Blocked | None:
        self._here = me.position
        if travel is not self._travel:  # a task may have brought other zones
            self._travel, self._leg, self._path, self._is_navigators = travel, None, None, False
        if (leg := self._leg) is not None:
            gap, self._progress = leg.route.nearest(me.position, self._progress)
            is_astray = (gap > _ASTRAY and leg.route.length > 0) or self._progress > 0.8 * HORIZON
            is_past = not is_astray and self._may_go_on(travel, me, leg)
            if is_astray or is_past:
                self.needs_new_goal()
                self.passed = leg.goal if is_past else None
            elif not self._is_outdated and layout(standing) == self._layout:
                return None
        suits = leg is not None and self._suits(leg, me, standing)
        is_due, self.passed = self._is_outdated or not suits, self.passed if suits else None
        if is_due and (blocked := self._plan(travel, me, standing, leg if suits else None)):
            return blocked
        self._layout = layout(standing)
        # The route may still come too near a body or a zone, if the stack has planned it.
        while hazards := self._hazards(me, standing):
            if not self._try_otherwise(hazards) or self._plan(travel, me, standing, None):
                return Blocked(hazards, is_on_map=False)
        near = (body for body in standing if margins.obstructs(body, self.declared(me), STOP))
        self._needs.update(body.name for body in near)
        return None

    def ask(self, name: str) -> None:
        """Asks that teammate to make room, whatever the route says, until the layout changes."""
        self._needs.add(name)

    def look_again(self) -> None:
        self._layout = None

    def needs_new_goal(self) -> None:
        self._is_outdated, self._is_navigators = True, False

    def has_stopped(self) -> None:
        """A new goal gets the shortest way from here, which need not be the rest of the old one."""
        if self._progress and not self._is_navigators:
            self.needs_new_goal()

    def take_navigators_route(self, route: Route) -> None:
        leg, is_new, self._path = self._leg, route is not self._path, route
        if not (leg and is_new) or math.dist(route.corners[-1], leg.goal.spot[1:]) > 2 * _AT_GOAL:
            return
        # A path begins in the middle of a cell, at which the robot was a moment ago.
        route = Route(np.vstack([self._here, route.beyond(route.nearest(self._here)[1] + _LEAD)]))
        # Our own route may graze a zone, which counts once the stack is known to do the same.
        is_other = leg.route.project(route.samples)[0].max() > STOP / 2
        if is_other or (self._keep_out and not self._is_navigators):
            onward = leg.route.beyond(leg.route.nearest((leg.goal.x, leg.goal.y))[1])
            self._take(leg, Route(np.vstack([route.simplified(TOLERANCE).corners, onward])))
            self._is_navigators, self._layout = True, None

    def _may_go_on(self, travel: TravelModel, me: Intent, leg: Leg) -> bool:
        """From a goal on the way to the next. A stack stops if it gets the next too late."""
        via = leg.goal.x, leg.goal.y
        if leg.goal == self.destination or (left := math.dist(me.position, via)) >= _HAND_OVER:
            return False
        if left < _AT_GOAL:
            return True
        if leg.detour is None or len(self._tries) < len(_TRIES):
            return False
        onward = next_hop(travel, me, leg, math.inf, self._unknown_zones).goal
        before, after = (leg.detour.nearest(point)[1] for point in (via, (onward.x, onward.y)))
        return after >= before + _HAND_OVER

    @property
    def _unknown_zones(self) -> KeepOut | None:
        """Those that the stack cannot be trusted to go round."""
        zones = self._keep_out
        return zones if zones and (self._is_stack_blind or not zones.sees_paths) else None

    def _hazards(self, me: Intent, standing: Sequence[Intent]) -> tuple[str, ...]:
        """What the rest of the route runs into, and will not move."""
        me, parked = self.declared(me), (b for b in standing if b.stance is Stance.PARKED)
        if names := tuple(body.name for body in parked if margins.obstructs(body, me, STOP)):
            return names
        is_stacks = self._is_navigators or self._unknown_zones
        if not (self._keep_out and is_stacks):
            return ()
        ahead = Route(me.route.beyond(me.progress))
        to_goal = ahead.until(ahead.nearest((self.goal.x, self.goal.y))[1])
        return (
            (A_ZONE,) if self._keep_out.is_entered(to_goal, self.goal == self.destination) else ()
        )

    def _try_otherwise(self, hazards: Sequence[str]) -> bool:
        """Returns whether there is another try. The last is repeated while it gets the robot on."""
        assert self._leg is not None
        left, self.passed = self._leg.route.length - self._progress, None
        if A_ZONE in hazards and not self._unknown_zones:
            self._is_stack_blind = True
        elif len(self._tries) > 1 or left > self._left_at_last_try - _HEADWAY:
            self._tries.pop(0)
        self._left_at_last_try = left
        return bool(self._tries)

    def _plan(
        self, travel: TravelModel, me: Intent, standing: Sequence[Intent], last: Leg | None
    ) -> Blocked | None:
        """`last` is a leg whose detour still holds."""
        gaps = (math.dist(me.position, b.position) for b in standing if b.stance is Stance.PARKED)
        (hop, berth), unknown = self._tries[0], self._unknown_zones
        # A stack that knows of the barrier would only abort, which says nothing of the cause.
        target = self.destination.x, self.destination.y
        if self._keep_out is not None and (barrier := self._keep_out.barrier(me.position, target)):
            return Blocked((barrier,))
        longest_hop = hop if unknown else max(hop, min(gaps, default=math.inf) - _BESIDE)
        # The whole berth may close the only gap, or take in the destination.
        for extra in sorted({berth, berth / 2}, reverse=True):
            wider = me._replace(radius=me.radius + extra)
            if last and last.detour and last.detour.nearest(me.position)[0] < 2 * _ASTRAY:
                found: Leg | Blocked = next_hop(travel, wider, last, longest_hop, unknown)
            else:
                found = plan_leg(travel, wider, self.destination, standing, longest_hop, unknown)
            if isinstance(found, Leg):
                break
        if isinstance(found, Blocked):
            return found
        # The stack keeps its route for as long as it keeps its goal.
        self._is_navigators &= found.goal == self.goal
        if self._is_navigators and self._leg is not None:
            self._leg = found._replace(route=self._leg.route)
        else:
            self._take(found, found.route)
        self._needs, self._is_outdated = set(found.needs), False
        return None

    def _take(self, leg: Leg, route: Route) -> None:
        self._leg = leg._replace(route=route.until(HORIZON))
        self._corners, self._progress = corners_of(self._leg.route), 0.0

    def _suits(self, leg: Leg, me: Intent, standing: Sequence[Intent]) -> bool:
        """Whether the leg is still the right one among the robots that stand."""
        if layout(standing) == self._layout:
            return True
        # A robot that it drives round, or needs to move, may have done so.
        bodies = (body for body in leg.avoided if body.name != A_ZONE)
        reasons = [body for body in bodies if leg.route.nearest(body.position)[0] < _REASON]
        if self._needs or not set(layout(reasons)) <= set(layout(standing)):
            return False
        return not any(margins.obstructs(body, self.declared(me), LEAST) for body in standing)
