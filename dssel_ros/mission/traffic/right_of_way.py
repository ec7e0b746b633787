"""Turns the places that a robot should go to into the goal that it may drive to now, if any."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import STEP, Route
from dssel_ros.mission.motion import Motion, Stopwatch
from dssel_ros.mission.traffic import crossings, margins, refuges, reservations
from dssel_ros.mission.traffic.course import Course
from dssel_ros.mission.traffic.itinerary import Itinerary
from dssel_ros.mission.traffic.margins import PARKING, ROOMY
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance
from dssel_ros.protocol.link.link import Link

LEASE = 30.0  # seconds for which a robot may fail to get on, before it declares itself parked
ESCAPE = 0  # the ticket of a robot that has no room to step aside but beyond the passer
_RESTART_GAP = 0.3  # metres more that a robot needs to set off again, so that it does not stutter
_SHORTEST_STOP = 1.5  # seconds, for the same reason
_AT_REFUGE = 0.1
_AROUND = 5.0  # metres within which a teammate that moves may have made room


class Way(Enum):
    """What the teammates mean for the robot at the moment."""

    CLEAR = auto()
    ANNOUNCED = auto()  # it stands until they have seen its reservation
    YIELDS = auto()
    BLOCKED = auto()


class _Aside(NamedTuple):
    course: Course
    passer: str
    avoided: frozenset[str]  # the teammates that it must get round; any other makes room


class RightOfWay:
    """One robot's side of the rules that this package's page gives."""

    def __init__(self, link: Link, motion: Motion, is_on: bool = True) -> None:
        self.teammates = Teammates(link)
        self.itinerary = Itinerary(self.teammates)
        self.me: Intent | None = None  # with no route; None with no pose, or no teammate
        self.way = Way.CLEAR
        self.waits_for: tuple[str, ...] = ()  # or steps aside for
        self.has_stepped_aside = False  # since the way home last began
        self.delay = Stopwatch()  # by teammates, since it last got nearer to where it is bound
        self.declared = Intent(link.config.robot, (0, 0), 0, 0, Stance.PARKED)  # until it steers
        self._link, self._motion, self._is_on = link, motion, is_on
        self._aside: _Aside | None = None
        self._lease, self._advanced_at = Stopwatch(), motion.advanced_at
        self._cornered_among: dict[str, Point] | None = None  # where the others stood then
        self._escaped: set[tuple[object, ...]] = set()  # the legs that it has escaped from
        self._nearest: tuple[Placement | None, float] = None, math.inf
        self._leaves_at = -math.inf
        self._given_stance: Stance | None = None

    @property
    def site(self) -> Placement | None:
        return self.itinerary.course.destination if self.itinerary.course else None

    def look(self) -> None:
        """Takes in where the robot and its teammates are. Each tick begins with it."""
        pose, config, self.me = self._motion.pose, self._link.config, None
        has_company = self._is_on and (len(config.team) > 1 or self._link.former_neighbors)
        if pose is not None and has_company and max(map(abs, pose[:2])) <= limits.MAGNITUDE:
            speed = max(self._link.detector.speed, 0.001)
            self.me = Intent(config.robot, pose[:2], config.radius, speed, Stance.DRIVING)
            self.teammates.look(self.me)

    def steer(
        self, places: Sequence[Placement], stance: Stance | None, now: float
    ) -> Sequence[Placement]:
        """The goals to follow. With a `stance` it only declares that; with no place, makes room."""
        if (me := self.me) is None:
            return places
        self._renew_lease(me, stance)
        if stance is not None:
            self.itinerary.course = self._aside = None
            self.itinerary.blocked, self.itinerary.lets_pass = {}, ()
            self.way, self.waits_for = Way.CLEAR, ()
            self._declare(me._replace(stance=stance), now)
            return places
        if not self._keeps_stepping_aside(me):
            self.has_stepped_aside |= self._aside is not None
            self._aside = None
            self.itinerary.update(self._link.config.travel, me, places)
        bound, verdict = self._judged(me)
        may_step_aside = self._cornered_among is None
        if may_step_aside and (passer := crossings.passer(bound, verdict, self.teammates.solid)):
            self._step_aside(bound, passer)
            bound, verdict = self._judged(me)
        me = self._conclude(bound, verdict, now)
        self._declare(me, now)
        may_drive = me.reserved and self.way is not Way.ANNOUNCED
        return [self._course.goal] if may_drive and self._course else []

    def site_behind(self, goal: Placement) -> Placement:
        """The site to which a point on a detour leads. Any other goal stands for itself."""
        course = self.itinerary.course
        return course.destination if course and goal == course.goal else goal

    def goal_has_ended(self, goal: Placement, is_reached: bool) -> None:
        """For a goal that is no site: a refuge, or a point on a detour."""
        if self._aside and not is_reached:
            self._park(self._aside.passer)
        elif self._aside and goal == self._aside.course.destination:
            self.has_stepped_aside, self._aside = True, None
        elif course := self._course:
            course.needs_new_goal()

    def take_navigators_route(self, route: Route) -> None:
        if course := self._course:
            course.take_navigators_route(route)

    def explains_failure(self) -> bool:
        """Whether a teammate may be why the goal failed. One that stands must then move."""
        me, course, teammates = self.declared, self._course, self.teammates
        if course is None:
            return False
        solid = [other for other in teammates.solid if margins.obstructs(other, me, ROOMY)]
        silent = [o for o in teammates.silent if margins.obstructs(o, me, ROOMY)]
        for other in silent:
            teammates.take_as_there(other)
        # One that is out of contact may be long gone. Once it is avoided, it excuses nothing more.
        link = self._link
        solid = [o for o in solid if o.age < link.timeout or o.name in link.view.links]
        for other in solid:
            if other.stance is not Stance.PARKED:
                course.ask(other.name)
            elif course is self.itinerary.course:
                self.itinerary.blocked[course.destination] = (other.name,)
        return bool(solid or silent)

    def is_free(self, place: Point) -> bool:
        """Whether the robot could park there."""
        me = self.me
        return me is None or bool(refuges.are_clear(me, [place], self._parked(me), PARKING)[0])

    def free_place_near(self, place: Point) -> Point:
        if (me := self.me) is None:
            return place
        return refuges.free_place_near(self._link.config.travel, me, place, self._parked(me))

    def _parked(self, me: Intent) -> list[Intent]:
        """The teammates that stand; and those that have an earlier claim to park, as they will."""
        course, bodies = self.itinerary.course, []
        for other in self.teammates.solid:
            is_earlier = course is None or other.rank < course.declared(me).rank
            if not other.has_route:
                bodies.append(other)
            elif is_earlier and not (other.claim.depth or self.teammates.stops_of(other.name)):
                x, y = other.route.corners[-1].tolist()
                bodies.append(other._replace(position=(x, y)))
        return bodies

    @property
    def _course(self) -> Course | None:
        return self._aside.course if self._aside else self.itinerary.course

    @property
    def _is_stuck(self) -> bool:
        return self._lease.seconds > LEASE or self._cornered_among is not None

    def _renew_lease(self, me: Intent, stance: Stance | None) -> None:
        """By getting somewhere. A robot that was cornered also hopes again if others have moved."""
        if stance is not self._given_stance:  # a long wait for a plan is not held against its leg
            self._given_stance, self._lease = stance, Stopwatch()
        if self._motion.advanced_at != self._advanced_at:
            self._advanced_at, self._cornered_among = self._motion.advanced_at, None
            self._lease.reset()
        for other in self.teammates.solid if self._cornered_among else ():
            before = (self._cornered_among or {}).get(other.name, other.position)
            is_near = min(math.dist(me.position, p) for p in (before, other.position)) < _AROUND
            if is_near and math.dist(before, other.position) > margins.MOVED:
                self._cornered_among = None

    def _judged(self, me: Intent) -> tuple[Intent, crossings.Verdict]:
        """With its route, if it has one. The verdict names a teammate only if it must stand."""
        if (course := self._course) is None:
            free = me._replace(stance=Stance.FREE, needs=self.itinerary.lets_pass)
            return free, crossings.Verdict()
        me = course.declared(
            me._replace(stance=Stance.PARKED if self._is_stuck else Stance.DRIVING)
        )
        for other in self.teammates.on_same_start:
            if other.has_route and other.rank < me.rank:
                return me, crossings.Verdict(0.0, other)
        verdict = crossings.judge(me, self.teammates.solid)
        has_stood = self.waits_for and not self.declared.reserved
        needed = reservations.braking_distance(me) + STEP + (_RESTART_GAP if has_stood else 0.0)
        return me, verdict if verdict.room < needed else crossings.Verdict(verdict.room)

    def _keeps_stepping_aside(self, me: Intent) -> bool:
        if (aside := self._aside) is None:
            return False
        others, refuge = self.teammates.solid, aside.course.destination
        passer = next((other for other in others if other.name == aside.passer), None)
        # A passer that steps aside in turn declares no route for a moment.
        if passer is None or (passer.stance > Stance.FREE and not passer.corners):
            return False
        if math.dist(me.position, (refuge.x, refuge.y)) <= _AT_REFUGE:
            return False
        lenders = (o.name for o in others if o.has_lent_to(aside.course.declared(me)))
        standing = _as_obstacles(others, aside.avoided.union(lenders))
        blocked = aside.course.update(self._link.config.travel, me, standing)
        if blocked and not blocked.is_on_map:
            self._park(aside.passer)  # a new search would only find that refuge again
        return blocked is None

    def _step_aside(self, me: Intent, passer: Intent) -> None:
        """By the gentlest means that works: past nobody, past those of worse rank, past all."""
        travel, others = self._link.config.travel, self.teammates.solid
        borrowed = passer.claim._replace(depth=passer.claim.depth + 1)
        fixed = [other for other in others if other.stance is Stance.PARKED]
        passers = [passer, *(o for o in others if o.has_route and o.claim[:2] <= borrowed[:2])]
        tries = [(borrowed, others), (borrowed, fixed + passers)]
        passers_leg = passer.claim, passer.corners[-2:]
        if passer.claim.ticket != ESCAPE and passers_leg not in self._escaped:
            tries.append((Claim(ESCAPE, me.name), fixed))
        for claim, obstacles in tries:
            if (refuge := refuges.find_refuge(travel, me, passers, others, obstacles)) is None:
                continue
            heading = math.atan2(refuge[1] - me.position[1], refuge[0] - me.position[0])
            place = Placement(me.name, f"aside for {passer.name}", *refuge, heading)
            course, avoided = Course(place, claim), frozenset(o.name for o in obstacles)
            if course.update(travel, me, _as_obstacles(others, avoided)) is None:
                self._aside = _Aside(course, passer.name, avoided)
                self._escaped.update([passers_leg] if claim.ticket == ESCAPE else [])
                return
        self._park(passer.name)

    def _park(self, passer: str) -> None:
        others = (other for other in self.teammates.solid if other.name != passer)
        self._aside, self._cornered_among = None, {other.name: other.position for other in others}

    def _conclude(self, me: Intent, verdict: crossings.Verdict, now: float) -> Intent:
        """Works the way out. Returns the intent with its reservation, if it may have one."""
        course, itinerary, awaited = self._course, self.itinerary, verdict.waits_for
        if course is None:
            blockers = (name for names in itinerary.blocked.values() for name in names)
            self.waits_for = itinerary.lets_pass or tuple(dict.fromkeys(blockers))
            self.way = Way.BLOCKED if itinerary.blocked else Way.CLEAR
            self.way = Way.YIELDS if itinerary.lets_pass else self.way
            return me
        if awaited is not None and self.declared.reserved:
            self._leaves_at = now + _SHORTEST_STOP
        if awaited is not None or now < self._leaves_at:
            course.has_stopped()
            course.look_again()  # a teammate may stand a little nearer than it was planned for
            self.way, self.waits_for = Way.YIELDS, (awaited.name,) if awaited else self.waits_for
            asked = [awaited.name] if awaited and crossings.must_ask(me, awaited) else []
            needs = tuple(sorted({*me.needs, *asked}))
            return me._replace(stance=max(me.stance, Stance.WAITING), needs=needs)
        metres = min(reservations.longest(me), verdict.room - STEP, me.route.length - me.progress)
        me = me._replace(reserved=max(metres, 0.01))
        asked_now = reservations.must_see(me, self.teammates.linked)
        self.waits_for = (self._aside.passer,) if self._aside else ()
        self.way = Way.YIELDS if self._aside else Way.CLEAR
        if not self._is_granted(me, asked_now):
            course.has_stopped()
            self.way = Way.ANNOUNCED
        return me._replace(asks=(*(other.name for other in asked_now), *self.teammates.unplaced))

    def _is_granted(self, me: Intent, asked: Sequence[Intent]) -> bool:
        """A teammate of worse rank gives up a reservation that meets ours, once it sees that."""
        teammates, needed = self.teammates, min(reservations.braking_distance(me), me.reserved)
        if teammates.unplaced or any(other.reserved for other in teammates.on_same_start):
            return False
        rivals = (other for other in teammates.solid if other.reserved and other.rank > me.rank)
        if any(reservations.room_before(me, other, True) <= needed for other in rivals):
            return False
        return reservations.is_answered(me, asked, self._link.intents.seen_by)

    def _declare(self, me: Intent, now: float) -> None:
        if not (me.corners or me.stance is Stance.BUSY):
            self._lease.reset()
        self._lease.run(now, me.stance is Stance.BUSY or bool(me.reserved))
        distance = (self.site and self._motion.distance_to(self.site)) or 0.0
        if self.site and (self.site != self._nearest[0] or distance < self._nearest[1] - 1):
            self._nearest = self.site, distance
            self.delay.reset()
        self.delay.run(now, self.way in (Way.YIELDS, Way.ANNOUNCED))
        # A robot that somebody else drives asks nobody, and teammates still need its position.
        is_moved = not me.reserved and now < self._motion.moved_at + 1.0
        is_urgent = bool(me.asks) or (is_moved and any(o.asks for o in self.teammates.solid))
        stance = Stance.PARKED if self._is_stuck else me.stance
        # A teammate that comes in range must not act on what was asked of its last known place.
        needs = tuple(n for n in me.needs if all(o.name != n for o in self.teammates.silent))
        self.declared = me._replace(stance=stance, is_urgent=is_urgent, needs=needs)
        self._link.declare(self.declared)


def _as_obstacles(others: Sequence[Intent], avoided: frozenset[str]) -> list[Intent]:
    """One that drives is no obstacle to plan round, since it will be elsewhere by then."""
    return [
        other._replace(stance=Stance.PARKED) if other.name in avoided else other
        for other in others
        if not other.has_route or (other.name in avoided and other.stance is Stance.WAITING)
    ]
