"""One plan from one robot's side, as straight-line code that pauses at every exchange."""

import hashlib
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.agent import frames, report_frames
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.membership import View
from dssel_ros.agent.struck_off import StruckOff
from dssel_ros.algorithm.continuous_greedy import ContinuousGreedy, InformationSet
from dssel_ros.algorithm.negotiation import Start
from dssel_ros.algorithm.plan import Rules
from dssel_ros.algorithm.refinement import Outcome, refine
from dssel_ros.algorithm.reports import Report
from dssel_ros.algorithm.settings import Settings
from dssel_ros.algorithm.tour import SPEED, Traveller
from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.world.placement import Placement, Spacing


@dataclass(frozen=True)
class Situation:
    """What has happened to the robot in the field."""

    home: Point | None = None  # its first known position
    pose: Point | None = None
    placed: tuple[Placement, ...] = ()
    pending: tuple[Placement, ...] = ()  # the last plan's sites that are still to visit
    en_route: Placement | None = None
    struck_off: StruckOff = StruckOff()
    fixed: tuple[Placement, ...] = ()  # the sensors and sites of teammates outside the plan


class Step(NamedTuple):
    """The frame for the next exchange."""

    frame: bytes
    phase: str
    alphas: Mapping[Placement, float]
    relaying: bool = False  # the step after this exchange only passes reports on


class Final(NamedTuple):
    sites: tuple[Placement, ...]
    route_length: float | None
    outcome: Outcome | None  # the team's, known only after refinement


# Is sent what the neighbours' frames of the same exchange hold.
Planner = Generator[Step, Sequence[Any], Final | None]


def plan(brief: Brief, view: View, situation: Situation) -> Planner:
    roster, settings = frames.roster_of(view.cards), brief.settings
    separation = max(card.separation for card in view.planners.values())
    brief = replace(brief, spacing=replace(brief.spacing, separation=separation))
    placed = situation.placed[: view.planners[brief.robot].budget]
    fixed = (*brief.existing, *situation.fixed)
    origin, reachable = brief.outset(situation.home, situation.pose)
    own = _still_free(reachable, brief.spacing, [*fixed, *placed], situation.struck_off)
    scorer = brief.objective.scorer(own)
    budget = max(brief.budget - len(placed), 0)
    traveller = Traveller(origin, brief.speed or SPEED, brief.terrain, situation.en_route)

    greedy = ContinuousGreedy(brief.robot, scorer, budget, settings, placed, fixed)
    yield from _ascend(greedy, settings, view, roster)
    chosen, outcome = greedy.rounded(), None
    if settings.refine:
        held = [site for site in situation.pending if site in own][:budget]
        en_route = situation.en_route if situation.en_route in held else None
        start = Start(own, _list_digest(brief, own), chosen, held, en_route, placed)
        budgets = {name: card.budget for name, card in view.planners.items()}
        sensors = {name: (card.range, card.fov) for name, card in view.planners.items()}
        margin = settings.switch_margin
        rules = Rules(brief.objective, brief.spacing, budgets, sensors, margin, fixed)
        rng = settings.generator(f"{brief.robot}/search")
        sweeps = refine(rules, brief.robot, scorer, start, traveller, rng)
        me = roster.index[brief.robot]
        outcome = yield from _refine(sweeps, view, roster, me, greedy.own_alphas())
        chosen = [p for p in outcome.sites if p.robot == brief.robot and p not in placed]
    route = traveller.route(chosen)
    return Final((*placed, *route), traveller.length(route), outcome)


def relay(brief: Brief, view: View) -> Planner:
    """The part of a robot that takes no sites. It never calls the objective."""
    roster, settings = frames.roster_of(view.cards), brief.settings
    writer, known = frames.EntryWriter(roster), InformationSet()
    news = InformationSet()
    for _ in range(settings.rounds * settings.hops(view.diameter)):
        heard = yield Step(writer.write(news), "ascending", {}, relaying=True)
        news = {}
        for entries in heard:
            for site, count in entries.items():
                if count > known.get(site, 0):
                    known[site] = news[site] = count
    # Only the planners can tell which sweep is the last; their records will say so.
    while settings.refine:
        yield from _flood({}, view, {})
    return None


def _still_free(
    sites: Sequence[Placement], spacing: Spacing, taken: Sequence[Placement], struck_off: StruckOff
) -> list[Placement]:
    free = compress(sites, np.logical_not(spacing.clashes(sites, taken).any(axis=1)))
    return [site for site in free if not struck_off.covers(site)]


def _list_digest(brief: Brief, own: Sequence[Placement]) -> int:
    """Equal for robots that could take each other's sites, to the same effect, by the same ways."""
    # Where sites may be shared, two robots on one are not the same as one.
    who = brief.robot if brief.spacing.share_sites else ""
    sites = [(site.stance, brief.objective.key(site)) for site in own]
    text = repr((who, brief.terrain.signature, sites))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "big")


def _ascend(
    greedy: ContinuousGreedy, settings: Settings, view: View, roster: frames.Roster
) -> Generator[Step, Sequence[Any], None]:
    writer = frames.EntryWriter(roster)
    for _ in range(settings.rounds):
        greedy.ascend()
        for _ in range(settings.hops(view.diameter)):
            heard = yield Step(writer.write(greedy.news()), "ascending", greedy.own_alphas())
            for entries in heard:
                greedy.merge(entries)


def _refine(
    sweeps: Generator[Report, Sequence[Report], Outcome],
    view: View,
    roster: frames.Roster,
    me: int,
    alphas: Mapping[Placement, float],
) -> Generator[Step, Sequence[Any], Outcome]:
    authors = [roster.index[name] for name in view.planners]
    report = next(sweeps)
    while True:
        own = {me: (report_frames.write_report(report), report)}
        reports = yield from _flood(own, view, alphas)
        if reports.keys() != set(authors):
            raise PeerError("a report was not passed on")
        try:
            report = sweeps.send([reports[author] for author in authors])
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome


def _flood(
    own: Mapping[int, tuple[bytes, Report]], view: View, alphas: Mapping[Placement, float]
) -> Generator[Step, Sequence[Any], dict[int, Report]]:
    """One sweep's reports by author. After as many hops as the diameter, everyone has them all."""
    unsent = {author: data for author, (data, _) in own.items()}
    reports = {author: report for author, (_, report) in own.items()}
    for hop in range(1, view.diameter + 1):
        heard = yield Step(
            report_frames.write_relay(unsent), "refining", alphas, hop < view.diameter
        )
        unsent = {}
        for relayed in heard:
            for author, (data, report) in relayed.items():
                if author not in reports:
                    unsent[author], reports[author] = data, report
    return reports
