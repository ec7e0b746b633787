"""How far a robot may drive along its route, given its teammates, and who must make room."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.route import STEP, Route
from dssel_ros.mission.traffic import margins, reservations
from dssel_ros.mission.traffic.margins import LEAST, PASSING, ROOMY, STOP
from dssel_ros.protocol.facts.intent import Intent, Stance

HEAD_START = 4.0  # seconds by which a robot of worse rank must be through before the other comes
_SLOWER = 1.3  # than its top speed, as a robot also turns


class Verdict(NamedTuple):
    """How far the teammates let a robot drive."""

    room: float = math.inf  # metres that the robot may drive on
    waits_for: Intent | None = None  # who limits that
    is_head_on: bool = False  # that robot ranks better, and each is in the other's way


class _Stretch(NamedTuple):
    """Where our route runs near another's, in metres from where each robot is now."""

    other: Intent
    entry: float
    exit: float
    their_entry: float
    same_way: bool


def judge(me: Intent, others: Sequence[Intent]) -> Verdict:
    verdict, passed_first = Verdict(), []
    for other in others:
        if (room := reservations.room_before(me, other, other.rank < me.rank)) < verdict.room:
            verdict = Verdict(room, other)
    for stretch in (s for other in others if other.has_route for s in _stretches(me, other)):
        other, is_inside = stretch.other, stretch.entry <= 1.5 * STEP
        is_in_our_way = stretch.their_entry <= 1.5 * STEP and margins.obstructs(other, me, PASSING)
        is_in_their_way = is_inside and margins.obstructs(me, other, LEAST)
        if other.rank > me.rank:
            # One that is on its way out need not be driven back.
            is_coming_out = is_in_our_way and other.stance is Stance.DRIVING
            must_wait = is_coming_out and not (stretch.same_way or is_in_their_way)
        elif is_in_our_way and is_in_their_way:
            return Verdict(0.0, other, is_head_on=True)
        elif is_in_their_way or (is_in_our_way and stretch.same_way):
            must_wait = False
        else:
            must_wait = is_in_our_way or not _is_through_first(me, stretch)
            passed_first += [] if must_wait else [stretch]
        if must_wait and stretch.entry < verdict.room:
            verdict = Verdict(stretch.entry, other)
    # A robot that will have to stop must not do so on a better route.
    for stretch in sorted(passed_first, key=lambda stretch: -stretch.entry):
        if stretch.entry < verdict.room <= stretch.exit + reservations.braking_distance(me):
            verdict = verdict._replace(room=stretch.entry)
    return verdict


def must_ask(me: Intent, awaited: Intent) -> bool:
    """Whether the teammate for which a robot stands would not move unless it is asked to."""
    is_waiting = awaited.stance is Stance.WAITING and awaited.rank > me.rank
    return (is_waiting or awaited.stance is Stance.FREE) and margins.obstructs(awaited, me, STOP)


def passer(me: Intent, verdict: Verdict, others: Sequence[Intent]) -> Intent | None:
    """The teammate for which a robot must step aside. There is none if it may drive on."""
    awaited = verdict.waits_for
    if me.corners and awaited is None:
        return None
    if awaited and verdict.is_head_on and not me.has_lent_to(awaited):
        return awaited
    # Behind one that moves, the wait ends by itself.
    is_brief = awaited is not None and awaited.stance is Stance.DRIVING
    for other in sorted((other for other in others if other.corners), key=lambda o: o.rank):
        has_no_say = other.rank > me.rank or me.has_lent_to(other)
        if me.corners and (has_no_say or (is_brief and other is not awaited)):
            continue
        if me.name in other.needs and margins.obstructs(me, other, ROOMY):
            return other
        if me.corners and other.has_route and margins.obstructs(me, other, LEAST):
            return other
    return None


def _is_through_first(me: Intent, stretch: _Stretch) -> bool:
    ours = stretch.entry if stretch.same_way else stretch.exit
    return _SLOWER * ours / me.speed + HEAD_START < stretch.their_entry / stretch.other.speed


def _stretches(me: Intent, other: Intent) -> Iterator[_Stretch]:
    width = margins.distance(me, other, PASSING)
    for ours, theirs in _overlaps(me.route, other.route, width):
        ahead = (ours >= me.progress) & (theirs >= other.progress - width)
        if ahead.any():
            ours, theirs = ours[ahead] - me.progress, theirs[ahead] - other.progress
            same_way = theirs[-1] - theirs[0] > (ours[-1] - ours[0]) / 2
            yield _Stretch(other, ours[0], ours[-1], theirs.min() - width, same_way)


@lru_cache(maxsize=256)
def _overlaps(ours: Route, theirs: Route, width: float) -> list[tuple[Floats, Floats]]:
    """For each run of our samples that is near their route: our arcs, and their nearest ones."""
    gaps, arcs = theirs.project(ours.samples)
    near = np.flatnonzero(gaps < width)
    runs = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
    return [(ours.sample_arcs[run], arcs[run]) for run in runs if len(run)]
