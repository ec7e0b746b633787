"""The way to one destination, kept up to date as the robot and its teammates move."""

import math
from collections.abc import Sequence

import numpy as np

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.legs import TOLERANCE, Blocked, Leg, next_hop, plan_leg
from dssel_ros.mission.traffic.margins import LEAST, STOP
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance, corners_of

HORIZON = 500.0  # metres of a route that are declared
_ASTRAY = 0.25  # metres off the route, after which it is planned again
_AT_GOAL = 0.35
_REASON = 1.5  # a robot this near a detour is a reason for it
# The longest hop beside a parked teammate, and the extra berth, in the order in which they are
# tried. A stack strays less on the way to a nearer goal.
_TRIES, _BESIDE = ((math.inf, 0.0), (1.0, 0.0), (0.5, 0.0), (0.5, 0.15)), 2.0


def layout(bodies: Sequence[Intent]) -> list[tuple[object, ...]]:
    """Equal while those robots stand where they are."""
    return [(b.name, b.stance, round(b.position[0] * 5), round(b.position[1] * 5)) for b in bodies]


class Course:
    """One leg's route and rank. The route is the navigation stack's own, once that is known."""

    def __init__(self, destination: Placement, claim: Claim) -> None:
        self.destination, self._claim = destination, claim
        self._leg: Leg | None = None
        self._corners: tuple[int, ...] = ()
        self._progress = 0.0
        self._layout: object = None
        self._needs: set[str] = set()
        self._tries = list(_TRIES)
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
        if (leg := self._leg) is not None:
            gap, self._progress = leg.route.nearest(me.position, self._progress)
            is_astray = (gap > _ASTRAY and leg.route.length > 0) or self._progress > 0.8 * HORIZON
            is_via = leg.goal != self.destination
            is_at_via = is_via and math.dist(me.position, (leg.goal.x, leg.goal.y)) < _AT_GOAL
            if is_astray or is_at_via:
                self.needs_new_goal()
            elif not self._is_outdated and layout(standing) == self._layout:
                return None
        suits = leg is not None and self._suits(leg, me, standing)
        is_due = self._is_outdated or not suits
        if is_due and (blocked := self._plan(travel, me, standing, leg if suits else None)):
            return blocked
        self._layout = layout(standing)
        # The route may still come too near a teammate, if the stack has planned it.
        while near := [b for b in standing if margins.obstructs(b, self.declared(me), STOP)]:
            if not (parked := [body.name for body in near if body.stance is Stance.PARKED]):
                self._needs.update(body.name for body in near)
                break
            self._tries.pop(0)
            if not self._tries or self._plan(travel, me, standing, None):
                return Blocked(tuple(parked), is_on_map=False)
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
        leg = self._leg
        if leg is None or math.dist(route.corners[-1], (leg.goal.x, leg.goal.y)) > 2 * _AT_GOAL:
            return
        if leg.route.project(route.samples)[0].max() > STOP / 2:
            onward = leg.route.beyond(leg.route.nearest((leg.goal.x, leg.goal.y))[1])
            self._take(leg, Route(np.vstack([route.simplified(TOLERANCE).corners, onward])))
            self._is_navigators, self._layout = True, None

    def _plan(
        self, travel: TravelModel, me: Intent, standing: Sequence[Intent], last: Leg | None
    ) -> Blocked | None:
        """`last` is a leg whose detour still holds."""
        gaps = (math.dist(me.position, b.position) for b in standing if b.stance is Stance.PARKED)
        hop, berth = self._tries[0]
        longest_hop = max(hop, min(gaps, default=math.inf) - _BESIDE)
        me = me._replace(radius=me.radius + berth)
        if last and last.detour and last.detour.nearest(me.position)[0] < 2 * _ASTRAY:
            found: Leg | Blocked = next_hop(travel, me, last, longest_hop)
        else:
            found = plan_leg(travel, me, self.destination, standing, longest_hop)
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
        reasons = [body for body in leg.avoided if leg.route.nearest(body.position)[0] < _REASON]
        if self._needs or not set(layout(reasons)) <= set(layout(standing)):
            return False
        return not any(margins.obstructs(body, self.declared(me), LEAST) for body in standing)
