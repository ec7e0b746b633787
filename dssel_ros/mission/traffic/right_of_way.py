"""Turns the places that a robot should go to into the goal that it may drive to now, if any."""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import STEP, Route
from dssel_ros.mission.motion import Motion, Stopwatch
from dssel_ros.mission.traffic import crossings, margins, refuges, reservations
from dssel_ros.mission.traffic.course import Course
from dssel_ros.mission.traffic.drops import Drops
from dssel_ros.mission.traffic.fixed import is_fixed
from dssel_ros.mission.traffic.itinerary import Itinerary
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.making_room import MakingRoom
from dssel_ros.mission.traffic.margins import PARKING, ROOMY
from dssel_ros.mission.traffic.sensors import Sensors
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance, corners_of
from dssel_ros.protocol.link.link import Link

LEASE = 30.0  # seconds for which a robot may fail to get on, before it declares itself parked
_RESTART_GAP = 0.3  # metres more that a robot needs to set off again, so that it does not stutter
_SHORTEST_STOP = 1.5  # seconds, for the same reason


class Way(Enum):
    """What teammates, sensors and zones mean for the robot at the moment."""

    CLEAR = auto()
    ANNOUNCED = auto()  # it stands until they have seen its reservation
    YIELDS = auto()
    BLOCKED = auto()


class RightOfWay:
    """One robot's side of the rules that this package's page gives."""

    def __init__(
        self, link: Link, motion: Motion, is_on: bool = True, leaves_sensors: bool = True
    ) -> None:
        """If it is not on, it heeds no teammate's body. Zones and sensors count all the same."""
        self.teammates, self.sensors, self.keep_out = Teammates(link), Sensors(link), KeepOut(link)
        self.drops = Drops(link, motion, self.teammates, self.sensors, leaves_sensors)
        self.itinerary = Itinerary(self.teammates, self.drops, self.keep_out)
        self.making_room = MakingRoom(self.teammates, self.keep_out)
        self.me: Intent | None = None  # with no route; None with no pose, or nothing to heed
        self.dock: Point | None = None  # where it is due to return, and to stay
        self.way = Way.CLEAR
        self.waits_for: tuple[str, ...] = ()  # or steps aside for
        self.delay = Stopwatch()  # by teammates, since it last got nearer to where it is bound
        self.declared = Intent(link.config.robot, (0, 0), 0, 0, Stance.PARKED)  # until it steers
        self._link, self._motion, self._is_on = link, motion, is_on
        self._lease, self._advanced_at = Stopwatch(), motion.advanced_at
        self._nearest: tuple[Placement | None, float] = None, math.inf
        self._leaves_at = -math.inf
        self._given_stance: Stance | None = None

    @property
    def site(self) -> Placement | None:
        return self.itinerary.site

    @property
    def passed_goal(self) -> Placement | None:
        return self._course.passed if self._course else None

    def look(self) -> None:
        """Takes in where the robot and its teammates are. Each tick begins with it."""
        pose, config, self.me = self._motion.pose, self._link.config, None
        self.sensors.read_ledger()
        has_obstacles = self._has_company or self.keep_out or config.workspace.sensor_radius
        if pose is not None and has_obstacles and max(map(abs, pose[:2])) <= limits.MAGNITUDE:
            speed = max(self._link.detector.speed, 0.001)
            self.me = Intent(config.robot, pose[:2], config.radius, speed, Stance.DRIVING)
            if self._has_company:
                self.teammates.look(self.me)
            self.sensors.look(self.me)
            self.teammates.add_sensors(self.sensors.bodies)

    def steer(
        self,
        places: Sequence[Placement],
        stance: Stance | None,
        now: float,
        body: Intent | None = None,
    ) -> Sequence[Placement]:
        """The goals to follow. With a `stance` it only declares that; with no place, makes room.

        A robot that stands declares the `body` as its own, if there is one.
        """
        if (me := self.me) is None:
            return [self.drops.at(place).goal for place in places[:1]]
        me, travel = me._replace(dock=self.dock), self._link.config.travel
        making_room = self.making_room
        self._renew_lease(me, stance)
        if stance is not None:
            making_room.end()
            self.itinerary.clear()
            self.way, self.waits_for = Way.CLEAR, ()
            self._declare((body or me)._replace(stance=stance, dock=self.dock), now)
            return [self.drops.at(place).goal for place in places[:1]]
        self._find_course(me, places)
        while self._course and self.sensors.look(self._course.declared(me)):
            self.teammates.add_sensors(self.sensors.bodies)
            self._find_course(me, places)
        bound, verdict = self._judged(me)
        passer = crossings.passer(bound, verdict, self.teammates.solid)
        if passer and not making_room.is_cornered:
            is_docked = not (self.dock is None or places or making_room.aside)
            making_room.begin(travel, bound, passer, is_docked)
            bound, verdict = self._judged(me)
        me = self._conclude(bound, verdict, now)
        self._declare(me, now)
        self.waits_for = tuple(n for n in self.waits_for if not is_fixed(n))
        may_drive = me.reserved and self.way is not Way.ANNOUNCED
        return [self._course.goal] if may_drive and self._course else []

    def site_behind(self, goal: Placement) -> Placement:
        """The site to which a point on a detour leads. Any other goal stands for itself."""
        course = self.itinerary.course
        return self.drops.site_of(course.destination if course and goal == course.goal else goal)

    def goal_has_ended(self, goal: Placement, is_reached: bool) -> None:
        """For a goal that is no site: a refuge, or a point on a detour."""
        aside = self.making_room.aside
        if aside and (goal == aside.course.destination or not is_reached):
            self.making_room.end(is_in_vain=not is_reached)
        elif course := self._course:
            course.needs_new_goal()

    def take_navigators_route(self, route: Route, goal: Placement | None) -> None:
        if (course := self._course) and course.goal == goal:
            course.take_navigators_route(route)

    def explains_failure(self) -> bool:
        """Whether a teammate may be why the goal failed. One that stands must then move."""
        me, course, teammates = self.declared, self._course, self.teammates
        if course is None:
            return False
        solid = [
            o for o in teammates.solid if margins.obstructs(o, me, ROOMY) and not is_fixed(o.name)
        ]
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
                self.itinerary.blocked[self.drops.site_of(course.destination)] = (other.name,)
        return bool(solid or silent)

    def is_at_a_zone(self) -> bool:
        return self.me is not None and self.keep_out.touches(self.me.position)

    def is_free(self, place: Point) -> bool:
        """Whether the robot could park there."""
        me = self.me
        return me is None or bool(refuges.are_clear(me, [place], self._parked(me), PARKING)[0])

    def is_shared(self, dock: Point) -> bool:
        """Whether a teammate returns there too."""
        radius, others = self._link.config.radius, self.teammates.solid
        return any(o.dock and math.dist(o.dock, dock) < radius + o.radius for o in others)

    def free_place_near(self, place: Point) -> Point:
        if (me := self.me) is None:
            return place
        return refuges.free_place_near(self._link.config.travel, me, place, self._parked(me))

    def _parked(self, me: Intent) -> list[Intent]:
        """The teammates at rest; and those that have an earlier claim to park, as they will."""
        course, bodies = self.itinerary.course, []
        for other in self.teammates.solid:
            is_earlier = course is None or other.rank < course.declared(me).rank
            if not (other.has_route or other.needs):
                bodies.append(other)
            elif is_earlier and other.has_route and other.dock and not other.claim.depth:
                x, y = other.route.corners[-1].tolist()
                bodies.append(other._replace(position=(x, y)))
        return bodies

    def _find_course(self, me: Intent, places: Sequence[Placement]) -> None:
        self.making_room.go_on(travel := self._link.config.travel, me)
        if self.making_room.aside is None:
            self.itinerary.update(travel, me, places)

    @property
    def _has_company(self) -> bool:
        link = self._link
        return self._is_on and bool(len(link.config.team) > 1 or link.former_neighbors)

    @property
    def _course(self) -> Course | None:
        aside = self.making_room.aside
        return aside.course if aside else self.itinerary.course

    @property
    def _is_stuck(self) -> bool:
        return self._lease.seconds > LEASE or self.making_room.is_cornered

    def _renew_lease(self, me: Intent, stance: Stance | None) -> None:
        """By getting somewhere."""
        if stance is not self._given_stance:  # a long wait for a plan is not held against its leg
            self._given_stance, self._lease = stance, Stopwatch()
        if has_advanced := self._motion.advanced_at != self._advanced_at:
            self._advanced_at = self._motion.advanced_at
            self._lease.reset()
        self.making_room.review(me, has_advanced)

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

    def _conclude(self, me: Intent, verdict: crossings.Verdict, now: float) -> Intent:
        """Works the way out. Returns the intent with its reservation, if it may have one."""
        course, itinerary, awaited = self._course, self.itinerary, verdict.waits_for
        if course is None:
            blockers = (name for names in itinerary.blocked.values() for name in names)
            self.waits_for = itinerary.lets_pass or tuple(dict.fromkeys(blockers))
            self.way = Way.BLOCKED if itinerary.blocked else Way.CLEAR
            self.way = Way.YIELDS if itinerary.lets_pass else self.way
            # Teammates step aside only from a route, so an occupied site is declared as one.
            for site, drop in itinerary.postponed.items():
                if drop.is_occupied and drop.awaited == itinerary.lets_pass:
                    spot = corners_of(Route(np.array([(site.x, site.y)])))
                    radius = max(me.radius, self.drops.room - margins.PASSING)
                    return me._replace(corners=spot, claim=Claim(1, me.name), radius=radius)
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
        aside = self.making_room.aside
        self.way, self.waits_for = (Way.YIELDS, (aside.passer,)) if aside else (Way.CLEAR, ())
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
        self.delay.run(now, self.way is not Way.CLEAR)
        # A robot that somebody else drives asks nobody, and teammates still need its position.
        is_moved = not me.reserved and now < self._motion.moved_at + 1.0
        is_urgent = bool(me.asks) or (is_moved and any(o.asks for o in self.teammates.solid))
        stance = Stance.PARKED if self._is_stuck else me.stance
        # A teammate that comes in range must not act on what was asked of its last known place.
        needs = tuple(n for n in me.needs if all(o.name != n for o in self.teammates.silent))
        self.declared = me._replace(stance=stance, is_urgent=is_urgent, needs=needs)
        if self._has_company:
            self._link.declare(self.declared)
