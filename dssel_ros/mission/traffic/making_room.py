"""Stepping aside for a teammate: where to, with which rank, and when a robot cannot."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import product
from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import margins, refuges
from dssel_ros.mission.traffic.course import Course
from dssel_ros.mission.traffic.keep_out import KeepOut
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance

ESCAPE = 0  # the ticket of a robot that has no room to step aside but beyond the passer
# Sites run out, but robots could send each other off their docks for ever. So each leaves its dock
# only this often for one teammate's way home.
_DEPARTURES = 2
_AT_REFUGE = 0.1
_AROUND = 5.0  # metres within which a teammate that moves may have made room


class Aside(NamedTuple):
    """The way to a refuge."""

    course: Course
    passer: str
    avoided: frozenset[str]  # the teammates that it must get round; any other makes room
    trip: Hashable  # for whose sake: the teammate that drew the claim, and its stops


class MakingRoom:
    """Takes a robot out of a passer's way, or finds that it is cornered."""

    def __init__(self, teammates: Teammates, keep_out: KeepOut) -> None:
        self.aside: Aside | None = None
        self.has_stepped_aside = False  # since the way home last began
        self._teammates, self._keep_out = teammates, keep_out
        self._cornered_among: dict[str, Point] | None = None  # where the others stood then
        self._escaped: set[Hashable] = set()  # the legs that it has escaped from
        self._departures = Counter[Hashable]()  # for each trip

    @property
    def is_cornered(self) -> bool:
        return self._cornered_among is not None

    def review(self, me: Intent, has_advanced: bool) -> None:
        """A robot that was cornered hopes again once it, or a teammate nearby, has moved."""
        if has_advanced:
            self._cornered_among = None
        for other in self._teammates.solid if self._cornered_among else ():
            before = (self._cornered_among or {}).get(other.name, other.position)
            is_near = min(math.dist(me.position, p) for p in (before, other.position)) < _AROUND
            if is_near and math.dist(before, other.position) > margins.MOVED:
                self._cornered_among = None

    def try_afresh(self) -> None:
        """For a new way home, such as a second recall, for which somebody may have cleared room."""
        self._departures, self._cornered_among = Counter(), None

    def begin(self, travel: TravelModel, me: Intent, passer: Intent, is_docked: bool) -> None:
        """By the gentlest means that works: past nobody, past those of worse rank, past all."""
        others = self._teammates.solid
        borrowed = passer.claim._replace(depth=passer.claim.depth + 1)
        lender = next((other for other in others if other.name == borrowed.robot), passer)
        trip = lender.name, *self._teammates.stops_of(lender)
        fixed = [other for other in others if other.stance is Stance.PARKED]
        passers = [passer, *(o for o in others if o.has_route and o.claim[:2] <= borrowed[:2])]
        tries = [(borrowed, others), (borrowed, fixed + passers)]
        passers_leg = passer.claim, passer.corners[-2:]
        if passer.claim.ticket != ESCAPE and passers_leg not in self._escaped:
            tries.append((Claim(ESCAPE, me.name), fixed))
        if is_docked and self._departures[trip] >= _DEPARTURES:
            tries = []
        # From beyond the lender's dock, the robot would have to send it off again.
        bounds = [[lender._replace(position=lender.dock)], []] if lender.dock else [[]]
        for bound, (claim, obstacles) in product(bounds, tries):
            refuge = refuges.find_refuge(travel, me, passers, others, [*obstacles, *bound])
            if refuge is None:
                continue
            heading = math.atan2(refuge[1] - me.position[1], refuge[0] - me.position[0])
            place = Placement(me.name, f"aside for {passer.name}", *refuge, heading)
            course, avoided = (
                Course(place, claim, self._keep_out),
                frozenset(o.name for o in obstacles),
            )
            if course.update(travel, me, _as_obstacles(others, avoided)) is None:
                self.aside = Aside(course, passer.name, avoided, trip)
                self._escaped.update([passers_leg] if claim.ticket == ESCAPE else [])
                self._departures[trip] += is_docked and lender.dock is not None
                return
        self.end()
        self._corner(passer.name)

    def go_on(self, travel: TravelModel, me: Intent) -> None:
        """Ends the way to the refuge if it is over, or is of no more use."""
        if (aside := self.aside) is None:
            return
        others, refuge = self._teammates.solid, aside.course.destination
        passer = next((other for other in others if other.name == aside.passer), None)
        # A passer that steps aside in turn declares no route for a moment.
        is_needless = passer is None or (passer.stance > Stance.FREE and not passer.corners)
        if is_needless or math.dist(me.position, (refuge.x, refuge.y)) <= _AT_REFUGE:
            self.end()
            return
        lenders = (o.name for o in others if o.has_lent_to(aside.course.declared(me)))
        standing = _as_obstacles(others, aside.avoided.union(lenders))
        if blocked := aside.course.update(travel, me, standing):
            self.end(is_in_vain=not blocked.is_on_map)

    def end(self, is_in_vain: bool = False) -> None:
        """In vain, if the stack cannot get to the refuge. A new search would find the same one."""
        aside, self.aside = self.aside, None
        self.has_stepped_aside |= aside is not None
        if aside and is_in_vain:
            self._departures[aside.trip] = _DEPARTURES
            self._corner(aside.passer)

    def _corner(self, passer: str) -> None:
        others = (other for other in self._teammates.solid if other.name != passer)
        self._cornered_among = {other.name: other.position for other in others}


def _as_obstacles(others: Sequence[Intent], avoided: frozenset[str]) -> list[Intent]:
    """One that drives is no obstacle to plan round, since it will be elsewhere by then."""
    return [
        other._replace(stance=Stance.PARKED) if other.name in avoided else other
        for other in others
        if not other.has_route or (other.name in avoided and other.stance is Stance.WAITING)
    ]
