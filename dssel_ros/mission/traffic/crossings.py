"""How far a robot may drive along its route, given its teammates' routes and ranks.

A robot waits only for one of better rank, or for one that is moving, and it waits off the routes of
all that rank better. If it cannot, it steps aside. So no cycle of waits can form.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.route import STEP, Route
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.margins import LEAST, PASSING, STOP
from dssel_ros.protocol.intent import Intent, Stance

HEAD_START = 4.0  # seconds by which a robot of worse rank must be through before the other comes
_SLOWER = 1.3  # than its top speed, as a robot also turns
_LOOK_AHEAD = 5.0


class Verdict(NamedTuple):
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
    verdict = min((_short_of_body(me, other) for other in others), key=_room, default=Verdict())
    passed_first = []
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
        if stretch.entry < verdict.room <= stretch.exit + braking_distance(me):
            verdict = verdict._replace(room=stretch.entry)
    return verdict


def braking_distance(me: Intent) -> float:
    """News takes time to come, and a cancel takes time to stop the wheels."""
    return STEP + 0.8 * me.speed


def _room(verdict: Verdict) -> float:
    return verdict.room


def _short_of_body(me: Intent, other: Intent) -> Verdict:
    if math.dist(me.position, other.position) > _LOOK_AHEAD + 2 * braking_distance(me):
        return Verdict()
    route, first = me.route, math.ceil(me.progress / STEP)
    gaps = np.linalg.norm(route.samples[first:] - other.position, axis=1)
    too_near = np.flatnonzero(gaps < margins.bound(me, other, STOP))
    if not len(too_near):
        return Verdict()
    return Verdict(float(route.sample_arcs[first + too_near[0]]) - me.progress, other)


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
