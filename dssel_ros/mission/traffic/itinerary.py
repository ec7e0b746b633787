"""Which of its sites a robot drives to next, given the teammates that stand or must pass first."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import Disc, TravelModel
from dssel_ros.mission.traffic import legs, margins
from dssel_ros.mission.traffic.course import Course, layout
from dssel_ros.mission.traffic.drops import Drop, Drops
from dssel_ros.mission.traffic.fixed import is_fixed
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance

_WAY_ROUND = 10.0  # metres; with a longer detour, a lane counts as closed


class Itinerary:
    """Begins a leg to the first site that is neither blocked nor in a teammate's lane."""

    def __init__(self, teammates: Teammates, drops: Drops, keep_out: KeepOut) -> None:
        self.course: Course | None = None
        self.blocked: dict[Placement, tuple[str, ...]] = {}  # and by whom
        self.lets_pass: tuple[str, ...] = ()  # if that is why it has no course
        self.postponed: dict[Placement, Drop] = {}  # since their sensors may not be dropped yet
        self._teammates, self._drops, self._keep_out = teammates, drops, keep_out
        # A place stays blocked while those robots stay, even if it is not wanted for a while.
        self._found_blocked: dict[Placement, tuple[str, ...]] = {}
        self._layout: object = None  # of the parked robots, for which that holds
        self._tried_from: Point = math.inf, math.inf
        self._goes_first: set[Placement] = set()  # to these, it lets nobody pass
        self._sent_off: set[tuple[Placement, str]] = set()  # who left a dock for which site

    @property
    def site(self) -> Placement | None:
        return self._drops.site_of(self.course.destination) if self.course else None

    def clear(self) -> None:
        self.course, self.blocked, self.lets_pass, self._layout = None, {}, (), None
        self.postponed = {}

    def try_afresh(self) -> None:
        """Whether a way past a sensor or a zone can be found depends on where the robot is."""
        for blocked in (self.blocked, self._found_blocked):
            for site in [site for site, names in blocked.items() if all(map(is_fixed, names))]:
                del blocked[site]

    def update(self, travel: TravelModel, me: Intent, sites: Sequence[Placement]) -> None:
        teammates, others = self._teammates, self._teammates.solid
        standing = [other for other in (*others, *teammates.silent) if not other.has_route]
        parked = layout([other for other in others if other.stance is Stance.PARKED])
        if math.dist(me.position, self._tried_from) > margins.MOVED:
            self._tried_from = me.position
            self.try_afresh()
        known = self._found_blocked | self.blocked if parked == self._layout else {}
        self._layout, self._found_blocked = parked, known
        self.blocked = {site: by for site, by in known.items() if site in sites}
        course, current = self.course, self.site
        self.course, self.lets_pass, self.postponed = None, (), {}
        self._goes_first.intersection_update(sites)
        self._sent_off = {pair for pair in self._sent_off if pair[0] in sites}
        # A teammate that has left its dock to make room would be in the way again if it went first.
        if course and current and me.dock is None:
            bound = course.declared(me)
            names = (other.name for other in others if other.dock and bound.has_lent_to(other))
            self._sent_off.update((current, name) for name in names)
        # A robot does not turn back because the way to an earlier site has come free.
        for site in sorted(sites, key=lambda site: site != current):
            if site in self.blocked:
                continue
            if (drop := self._drops.at(site)).objection:
                # Robots that each need the way that the next would close cannot all wait.
                is_in_vain = not drop.is_occupied and _heads_a_cycle(me.name, drop.awaited, others)
                self.postponed[site] = drop._replace(awaited=()) if is_in_vain else drop
                self.lets_pass = self.lets_pass or self.postponed[site].awaited
                self._sent_off.update((site, name) for name in drop.awaited if drop.is_occupied)
                continue
            if passers := self._must_pass(travel, me, site):
                self.lets_pass = self.lets_pass or passers
                continue
            if course is None or drop.goal != course.destination:
                tickets = (o.claim.ticket for o in (*others, *teammates.on_same_start) if o.corners)
                course = Course(
                    drop.goal, Claim(1 + max(tickets, default=0), me.name), self._keep_out
                )
            if blockers := course.update(travel, me, standing):
                self.blocked[site] = blockers.by
            else:
                self.course, self.lets_pass = course, ()
                return

    def _must_pass(self, travel: TravelModel, me: Intent, site: Placement) -> tuple[str, ...]:
        if site in self._goes_first:
            return ()
        others = self._teammates.solid
        passers = tuple(
            other.name
            for other in others
            if other.has_route or other.needs or other.stance is Stance.BUSY
            if other.stance is not Stance.PARKED and (site, other.name) not in self._sent_off
            if (stops := self._teammates.stops_of(other))
            if _would_close(travel, me, site, other, stops)
        )
        if _heads_a_cycle(me.name, passers, others):
            self._goes_first.add(site)
            return ()
        return passers


def _heads_a_cycle(robot: str, awaited: Sequence[str], others: Sequence[Intent]) -> bool:
    """Of robots that each let the next pass, the one with the first name goes."""
    lets_pass = {other.name: other.needs for other in others if other.stance is Stance.FREE}
    reached = list(awaited)
    for name in reached:
        if name > robot:
            reached += [further for further in lets_pass.get(name, ()) if further not in reached]
    return robot in reached


def _would_close(
    travel: TravelModel, me: Intent, site: Placement, other: Intent, stops: list[Point]
) -> bool:
    """Whether a robot on that site would close a lane on the way to the other's `stops`."""
    disc = Disc((site.x, site.y), margins.distance(me, other, margins.PASSING))
    # Positions are rounded, and searches begin at the stops, so that both can be reused.
    here = round(other.position[0] * 2) / 2, round(other.position[1] * 2) / 2
    here = here if _is_on_floor(travel, stops[0], here) else other.position
    return any(_closes(travel, disc, a, b) for a, b in zip(stops, [here, *stops], strict=False))


@lru_cache(maxsize=1024)
def _is_on_floor(travel: TravelModel, origin: Point, point: Point) -> bool:
    return math.isfinite(_length(travel, origin, point))


@lru_cache(maxsize=1024)
def _closes(travel: TravelModel, disc: Disc, origin: Point, target: Point) -> bool:
    route = legs.shortest(travel, origin, target)
    if route is None or route.nearest(disc.centre)[0] >= disc.radius:
        return False
    # One that stands beside the site is about to leave, and the crossings see to that.
    if math.dist(target, disc.centre) < disc.radius:
        return False
    return _length(_without(travel, disc), origin, target) > route.length + _WAY_ROUND


@lru_cache(maxsize=8)
def _without(travel: TravelModel, disc: Disc) -> TravelModel:
    return travel.without([disc])


def _length(travel: TravelModel, origin: Point, target: Point) -> float:
    return float(travel.lengths(origin, np.array([target]))[0])
