"""Which of its sites a robot drives to next, given the teammates that stand or must pass first."""

import math
from collections.abc import Sequence

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.mission.traffic import lanes
from dssel_ros.mission.traffic.course import Course, layout
from dssel_ros.mission.traffic.legs import Blocked
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.intent import Intent, Stance

LONGEST_DEFERRAL = 120.0  # seconds that a robot puts a site off, to let teammates pass it


class Itinerary:
    def __init__(self, teammates: Teammates) -> None:
        self.course: Course | None = None
        self.blocked: dict[Placement, tuple[str, ...]] = {}  # and by whom
        self.lets_pass: tuple[str, ...] = ()  # if that is why it has no course
        self._teammates = teammates
        self._layout: object = None  # for which `blocked` holds
        self._deferred_at: dict[Placement, float] = {}

    def update(
        self,
        travel: TravelModel,
        me: Intent,
        sites: Sequence[Placement],
        others: Sequence[Intent],
        now: float,
    ) -> None:
        standing = [other for other in others if not other.has_route]
        self._follow_parked(others)
        self.blocked = {site: by for site, by in self.blocked.items() if site in sites}
        course, self.course, self.lets_pass = self.course, None, ()
        # A robot does not turn back because the way to an earlier site has come free.
        current = course.destination if course else None
        for site in sorted(sites, key=lambda site: site != current):
            if site in self.blocked:
                continue
            if passers := self._must_pass(travel, me, site, others, now):
                self.lets_pass = self.lets_pass or passers
                continue
            if course is None or site != current:
                course = Course(site)
            if isinstance(found := course.update(travel, me, standing), Blocked):
                self.blocked[site] = found.by
            else:
                self.course, self.lets_pass = course, ()
                return

    def block(self, site: Placement, by: Sequence[Intent], others: Sequence[Intent]) -> None:
        """Navigation could not get past them, although the map says that it should."""
        self._follow_parked(others)
        self.blocked[site] = tuple(other.name for other in by)

    def _follow_parked(self, others: Sequence[Intent]) -> None:
        parked = layout([other for other in others if other.stance is Stance.PARKED])
        if parked != self._layout:
            self._layout, self.blocked = parked, {}

    def _must_pass(
        self, travel: TravelModel, me: Intent, site: Placement, others: Sequence[Intent], now: float
    ) -> tuple[str, ...]:
        if now >= self._deferred_at.get(site, math.inf) + LONGEST_DEFERRAL:
            return ()
        passers = tuple(
            other.name
            for other in others
            if other.stance is not Stance.PARKED
            if (stops := self._teammates.stops_of(other.name))
            if lanes.would_close(travel, me, site, other, stops)
        )
        if passers:
            self._deferred_at.setdefault(site, now)
        if _heads_a_cycle(me.name, passers, others):
            self._deferred_at[site] = -math.inf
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
