"""One plan from one robot's side, as straight-line code that pauses at every exchange."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dssel_ros.agent import frames
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.membership import View
from dssel_ros.algorithm.continuous_greedy import ContinuousGreedy
from dssel_ros.algorithm.plan import Claim, Hold, Outcome, Rules, placements
from dssel_ros.algorithm.refinement import Refinement, Report
from dssel_ros.algorithm.tour import visiting_order
from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.objectives.base import Scorer
from dssel_ros.world.placement import Placement


@dataclass(frozen=True)
class Situation:
    """What has happened to the robot in the field."""

    home: Point | None = None  # its first known position
    pose: Point | None = None
    placed: tuple[Placement, ...] = ()
    pending: tuple[Placement, ...] = ()  # the last plan's sites that are still to visit
    en_route: Placement | None = None
    struck_off: frozenset[Placement] = frozenset()


class Step(NamedTuple):
    """The frame for the next exchange."""

    frame: bytes
    phase: str
    alphas: Mapping[Placement, float]
    relaying: bool = False  # the step after this exchange only passes reports on


class Final(NamedTuple):
    sites: tuple[Placement, ...]
    outcome: Outcome | None  # the team's, known only after refinement


# Is sent what the neighbours' frames of the same exchange hold.
Planner = Generator[Step, Sequence[Any], Final]


def plan(brief: Brief, view: View, situation: Situation) -> Planner:
    roster, settings = frames.roster_of(view.cards), brief.settings
    # A reread scenario may have changed the sensor or lowered the budget.
    placed = [p._replace(range=brief.range, fov=brief.fov) for p in situation.placed][
        : brief.budget
    ]
    own = _own_claims(brief, situation, placed)
    scorer = brief.objective.scorer(placements(own))
    budget = brief.budget - len(placed)

    rounded, alphas = yield from _ascend(brief, view, roster, scorer, placed)
    outcome = None
    if settings.refine:
        held = [claim for claim in own if claim.placement in situation.pending]
        held = sorted(held, key=lambda claim: -claim.hold)[:budget]
        budgets = {card.name: card.budget for card in view.cards}
        sensors = {card.name: (card.range, card.fov) for card in view.cards}
        rules = Rules(brief.objective, brief.spacing, budgets, sensors, settings.switch_margin)
        sweeps = Refinement(rules, brief.robot, scorer, own).run(
            [claim for claim in own if claim.placement in rounded],
            held + [Claim(p, 0, Hold.PLACED) for p in placed],
        )
        outcome = yield from _refine(sweeps, view, roster, roster.index[brief.robot], alphas)
        rounded = [
            p for p in placements(outcome.plan) if p.robot == brief.robot and p not in placed
        ]

    first = [site for site in rounded if site == situation.en_route]
    origin = (first[0].x, first[0].y) if first else situation.pose or brief.start
    rest = visiting_order([site for site in rounded if site not in first], origin, brief.terrain)
    return Final((*placed, *first, *rest), outcome)


def _own_claims(brief: Brief, situation: Situation, placed: Sequence[Placement]) -> list[Claim]:
    # A site that the robot cannot get to is unreachable at every heading.
    struck = {site.spot for site in situation.struck_off}
    return [
        Claim(site, round(100 * travel), Hold.EN_ROUTE if site == situation.en_route else Hold.FREE)
        for site, travel in brief.candidates(situation.home, situation.pose).items()
        if site.spot not in struck and not any(brief.spacing.clash(site, other) for other in placed)
    ]


def _ascend(
    brief: Brief, view: View, roster: frames.Roster, scorer: Scorer, placed: Sequence[Placement]
) -> Generator[Step, Sequence[Any], tuple[list[Placement], Mapping[Placement, float]]]:
    greedy = ContinuousGreedy(
        brief.robot, scorer, brief.budget - len(placed), brief.settings, placed
    )
    writer = frames.EntryWriter(roster)
    for _ in range(brief.settings.rounds):
        greedy.ascend()
        for _ in range(brief.settings.hops(view.diameter)):
            for entries in (
                yield Step(writer.write(greedy.news()), "ascending", greedy.own_alphas())
            ):
                greedy.merge(entries)
    return greedy.rounded(), greedy.own_alphas()


def _refine(
    sweeps: Generator[Report, Sequence[Report], Outcome],
    view: View,
    roster: frames.Roster,
    me: int,
    alphas: Mapping[Placement, float],
) -> Generator[Step, Sequence[Any], Outcome]:
    """Flood each sweep's reports; after as many hops as the diameter, everyone has them all."""
    report = next(sweeps)
    while True:
        unsent = {me: frames.write_report(roster, report)}
        reports = {me: report}
        for hop in range(1, view.diameter + 1):
            heard = yield Step(frames.write_relay(unsent), "refining", alphas, hop < view.diameter)
            unsent = {}
            for relayed in heard:
                for author, (data, report) in relayed.items():
                    if author not in reports:
                        unsent[author], reports[author] = data, report
        if len(reports) < len(view.cards):
            raise PeerError("a report was not passed on")
        try:
            report = sweeps.send([reports[author] for author in range(len(reports))])
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome
