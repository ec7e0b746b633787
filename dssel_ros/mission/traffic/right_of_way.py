"""Turns the sites that a robot should visit into the goal that it may drive to now, if any.

Each robot declares its route and a rank. `itinerary` picks the site, `crossings` says how far the
robot may drive, and `refuges` where it stands if it is in the way. It has no I/O.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import Route
from dssel_ros.mission.motion import Motion
from dssel_ros.mission.traffic import crossings, margins, refuges
from dssel_ros.mission.traffic.course import Course
from dssel_ros.mission.traffic.itinerary import Itinerary
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link

_NEAR, _URGENT = 1.5, 3.0  # metres, and seconds of driving towards each other, to a teammate
_ANNOUNCE, _ANNOUNCE_WITHIN = 0.5, 3.0  # seconds before a robot sets off, and metres to a teammate
_FIRST_NEWS = 1.0  # seconds for a teammate to say where it is, if it has a pose
_BUSY, _STALLED = 15.0, 30.0  # seconds, after which a robot that stands declares itself parked
_PATIENCE = 45.0  # for a teammate that does not move
_SHORTEST_STOP = 1.5  # so that a robot behind another does not stop and start all the time
_SEARCH_AGAIN = 1.0
_MOST_STEPS_ASIDE = 4  # on the way to one site, before the robot claims the first rank
_AT_REFUGE = 0.1


class _Aside(NamedTuple):
    course: Course
    passer: str
    avoided: frozenset[str]  # the teammates that it must get round; any other makes room
    ticket: int
    depth: int


class RightOfWay:
    def __init__(self, link: Link, motion: Motion) -> None:
        self.teammates = Teammates(link)
        self.itinerary = Itinerary(self.teammates)
        self.waits_for: tuple[str, ...] = ()  # or steps aside for
        self._link, self._motion = link, motion
        self._ticket = self._steps_aside = 0
        self._ticket_for: Placement | None = None
        self._aside: _Aside | None = None
        self._declared: Intent | None = None
        self._standing_since = self._leaves_at = self._searched_at = -math.inf
        self._driving_since = math.inf
        self._stood_for: tuple[Intent, float] | None = None  # as that teammate was then, and when
        self._asked_stance: Stance | None = None

    @property
    def site(self) -> Placement | None:
        return self.itinerary.course.destination if self.itinerary.course else None

    @property
    def me(self) -> Intent | None:
        """With no route. A robot with no pose, or no teammate, takes no part."""
        pose, config = self._motion.pose, self._link.config
        is_alone = len(config.team) < 2 and not self._link.former_neighbors
        if pose is None or is_alone or max(map(abs, pose[:2])) > limits.MAGNITUDE:
            return None
        speed = self._link.detector.speed
        return Intent(config.robot, pose[:2], config.radius, speed, Stance.DRIVING, self._ticket)

    def stand(self, stance: Stance, now: float) -> None:
        """For a robot that cannot be sent anywhere: BUSY or PARKED."""
        self.itinerary.course = self._aside = self._ticket_for = self._stood_for = None
        self.itinerary.blocked, self.itinerary.lets_pass, self.waits_for = {}, (), ()
        self._driving_since = math.inf
        if stance is not self._asked_stance:
            self._asked_stance, self._standing_since = stance, now
        if me := self.me:
            stance = Stance.PARKED if now > self._standing_since + _BUSY else stance
            self._declare(me._replace(stance=stance), now)

    def steer(self, sites: Sequence[Placement], now: float) -> Placement | None:
        """With no site, the robot only steps aside. It must have a pose."""
        me, travel = self.me, self._link.config.travel
        assert me is not None
        others, self._asked_stance = self.teammates.solid(me), None
        if not self._keeps_stepping_aside(me, others):
            self._aside = None
            self.itinerary.update(travel, me, sites, others, now)
            self._draw_ticket(me, now)
        me = self._on_course(me)
        verdict = crossings.judge(me, others) if me.has_route else crossings.Verdict()
        must_stop = verdict.room < crossings.braking_distance(me) + 0.3 * bool(self._stood_for)
        awaited = verdict.waits_for if must_stop else None
        passer = self._passer(me, others, verdict, awaited)
        if passer and now >= self._searched_at + _SEARCH_AGAIN:
            self._step_aside(me, passer, others, now)
            me = self._on_course(me)
        if me.has_route and not self._aside:
            awaited = awaited or self.teammates.leaving_first(me)
        return self._conclude(me, awaited, now)

    def goal_has_ended(self, goal: Placement) -> None:
        """For a goal that is no site: a refuge, or a point on a detour."""
        if self._aside and goal == self._aside.course.destination:
            self._aside = None
        elif course := self._course:
            course.needs_new_goal()

    def take_navigators_route(self, route: Route) -> None:
        if course := self._course:
            course.take_navigators_route(route)

    def explains_failure(self) -> bool:
        """Whether a teammate may be why the goal failed. One that stands is then avoided."""
        me, site = self._declared, self.site
        if me is None or not me.corners:
            return False
        known, silent = self.teammates.all_known(), self._link.intents.last_known
        suspects = [other for other in known if margins.obstructs(other, me, margins.ROOMY)]
        # One that is out of contact may be long gone. Once it is avoided, it excuses nothing more.
        suspects = [o for o in suspects if not (o in silent and self.teammates.is_stuck(o))]
        if standing := [other for other in suspects if other in silent or not other.has_route]:
            for other in standing:
                self.teammates.take_as_parked(other)
            if site is not None and not any(other in silent for other in standing):
                self.itinerary.block(site, standing, self.teammates.solid(me))
        return bool(suspects)

    def free_place_near(self, place: Point) -> Point:
        if (me := self.me) is None:
            return place
        standing = [other for other in self.teammates.solid(me) if not other.has_route]
        return refuges.free_place_near(self._link.config.travel, me, place, standing)

    @property
    def _course(self) -> Course | None:
        return self._aside.course if self._aside else self.itinerary.course

    def _on_course(self, me: Intent) -> Intent:
        ticket, depth = self._aside[3:] if self._aside else (self._ticket, 0)
        if (course := self._course) is None:
            return me._replace(stance=Stance.FREE, needs=self.itinerary.lets_pass)
        return course.declared(me._replace(stance=Stance.DRIVING, ticket=ticket, depth=depth))

    def _draw_ticket(self, me: Intent, now: float) -> None:
        if self.site in (None, self._ticket_for):
            self._ticket_for = self.site
            return
        known = self._link.intents.current
        self._ticket_for, self._steps_aside = self.site, 0
        self._ticket = self._last_ticket()
        if self._link.view.links.keys() - {me.name, *(other.name for other in known)}:
            self._leaves_at = now + _FIRST_NEWS
        elif any(math.dist(me.position, other.position) < _ANNOUNCE_WITHIN for other in known):
            self._leaves_at = now + _ANNOUNCE

    def _last_ticket(self) -> int:
        return 1 + max((o.ticket for o in self._link.intents.current if o.has_route), default=0)

    def _keeps_stepping_aside(self, me: Intent, others: Sequence[Intent]) -> bool:
        if (aside := self._aside) is None:
            return False
        refuge, standing = aside.course.destination, _as_obstacles(others, aside.avoided)
        passer = next((other for other in others if other.name == aside.passer), None)
        # A passer that steps aside in turn declares no route for a moment.
        if passer is None or passer.stance > Stance.FREE:
            return False
        if math.dist(me.position, (refuge.x, refuge.y)) <= _AT_REFUGE:
            return False
        return aside.course.update(self._link.config.travel, me, standing) is None

    def _passer(
        self,
        me: Intent,
        others: Sequence[Intent],
        verdict: crossings.Verdict,
        awaited: Intent | None,
    ) -> Intent | None:
        """The teammate for which the robot must step aside."""
        if verdict.is_head_on:
            return verdict.waits_for
        movers = sorted((other for other in others if other.has_route), key=lambda o: o.rank)
        if not me.has_route:
            movers = [other for other in movers if me.name in other.needs]
        elif awaited or self.teammates.leaving_first(me):
            # Behind one that moves, the wait ends by itself.
            is_brief = awaited is not None and awaited.stance is Stance.DRIVING
            movers = [o for o in movers if o.rank < me.rank and (o is awaited or not is_brief)]
        else:
            return None
        return next((o for o in movers if margins.obstructs(me, o, margins.LEAST)), None)

    def _step_aside(self, me: Intent, passer: Intent, others: Sequence[Intent], now: float) -> None:
        """By the gentlest means that works: past nobody, past those of worse rank, past all."""
        travel, self._searched_at = self._link.config.travel, now
        first = min(other.ticket for other in others) - 1
        behind = me._replace(ticket=passer.ticket, depth=passer.depth + 1)
        fixed = [other for other in others if other.stance > Stance.FREE]
        better = [other for other in others if other.has_route and other.rank < behind.rank]
        tries = [(behind, list(others)), (behind, fixed + better)]
        self._steps_aside += self._aside is None
        if self.site is None:
            tries.append((me._replace(ticket=first, depth=0), fixed))
        elif self._steps_aside > _MOST_STEPS_ASIDE:
            tries = []
        for ranked, obstacles in tries:
            if (refuge := refuges.find_refuge(travel, ranked, passer, others, obstacles)) is None:
                continue
            heading = math.atan2(refuge[1] - me.position[1], refuge[0] - me.position[0])
            course = Course(Placement(me.name, f"aside for {passer.name}", *refuge, heading))
            avoided = frozenset(other.name for other in obstacles)
            if course.update(travel, me, _as_obstacles(others, avoided)) is None:
                self._aside = _Aside(course, passer.name, avoided, ranked.ticket, ranked.depth)
                return
        self._aside, self._ticket, self._steps_aside = None, first, 0
        self._searched_at = now + crossings.HEAD_START  # the other needs time to find its refuge

    def _conclude(self, me: Intent, awaited: Intent | None, now: float) -> Placement | None:
        course, itinerary = self._course, self.itinerary
        if awaited is not None:
            self.waits_for = (awaited.name,)
        elif self._aside is not None:
            self.waits_for = (self._aside.passer,)
        else:
            blockers = (name for names in itinerary.blocked.values() for name in names)
            self.waits_for = () if course else itinerary.lets_pass or tuple(dict.fromkeys(blockers))
        if awaited is not None and self._driving_since < math.inf:
            self._leaves_at = now + _SHORTEST_STOP
        self._keep_patience(me, awaited, now)
        is_driving = course is not None and awaited is None and now >= self._leaves_at
        self._driving_since = min(self._driving_since, now) if is_driving else math.inf
        if course is not None and awaited is not None:
            course.has_stopped()
            me = me._replace(stance=Stance.WAITING)
        elif now > max(self._driving_since, self._motion.advanced_at) + _STALLED:
            # Its stack gets nowhere, so nobody should wait for it. If it moves again, it is last.
            me, self._ticket = me._replace(stance=Stance.PARKED), self._last_ticket()
        self._declare(me, now)
        return course.goal if course and is_driving else None

    def _keep_patience(self, me: Intent, awaited: Intent | None, now: float) -> None:
        before = self._stood_for
        if awaited is None:
            self._stood_for = None
        elif before is None or math.dist(before[0].position, awaited.position) > 0.5:
            self._stood_for = awaited, now
        elif now > before[1] + _PATIENCE:
            self.teammates.take_as_parked(awaited)
            if awaited.stance is Stance.PARKED and self.site and now > before[1] + 2 * _PATIENCE:
                self.itinerary.block(self.site, [awaited], self.teammates.solid(me))
                self._aside = None

    def _declare(self, me: Intent, now: float) -> None:
        is_moving = now < self._motion.moved_at + 1.0
        is_near = (
            math.dist(me.position, other.position) < _NEAR + _URGENT * (me.speed + other.speed)
            for other in self._link.intents.current
            if other.has_route
        )
        self._declared = me
        self._link.intents.declare(me._replace(is_urgent=is_moving and any(is_near)))


def _as_obstacles(others: Sequence[Intent], avoided: frozenset[str]) -> list[Intent]:
    """One that drives is no obstacle to plan round, since it will be elsewhere by then."""
    return [
        other._replace(stance=Stance.PARKED) if other.name in avoided else other
        for other in others
        if not other.has_route or (other.name in avoided and other.stance is Stance.WAITING)
    ]
