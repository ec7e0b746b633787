"""Refinement for one robot: the team raises its utility and lowers its bound, then its routes."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.alternatives import Alternatives
from dssel_ros.algorithm.certificate import Certificate
from dssel_ros.algorithm.negotiation import Negotiation, Start, Sweeps
from dssel_ros.algorithm.plan import NOISE, Move, Plan, Rules
from dssel_ros.algorithm.reports import Report
from dssel_ros.algorithm.routes import shorten_routes
from dssel_ros.algorithm.search import Search
from dssel_ros.algorithm.tour import Traveller
from dssel_ros.objectives.base import Scorer
from dssel_ros.objectives.nearest import FacilityLocation
from dssel_ros.world.placement import Placement

USUAL_SWEEPS = 20
_MOST_SWEEPS = 500
_EAGER_SWEEPS = 16
_WARM_UP = 3  # sweeps in which the pool is too small to be worth exploring
# The team stops exploring once the bound is within this share of the plan, or if so many sweeps
# leave so much of the gap.
_CLOSE_ENOUGH = 0.004
_PATIENCE, _SLOW = 3, 0.9


class Outcome(NamedTuple):
    sites: tuple[Placement, ...]  # the whole team's, the fixed ones too
    utility: float
    upper_bound: float | None
    mission_time: float | None


def refine(
    rules: Rules,
    robot: str,
    scorer: Scorer,
    start: Start,
    traveller: Traveller,
    rng: np.random.Generator,
) -> Generator[Report, Sequence[Report], Outcome]:
    """Yields this robot's report, and is sent all members' reports in their common order."""
    talks = Negotiation(rules, robot, start)
    yield from talks.open()
    own, certificate = Alternatives(talks.rules, robot, scorer), Certificate(talks, scorer)
    yield from _raise_utility(talks, Search(talks.rules, own, rng), certificate)
    mission_time = yield from shorten_routes(talks, own, traveller, rng)
    # A bound below the plan shows that the objective is not submodular.
    bound = certificate.bound + 1e-10 * abs(certificate.bound)
    sites = tuple(sorted((*talks.rules.fixed, *talks.plan)))
    return Outcome(
        sites, talks.utility, bound if talks.utility <= bound < math.inf else None, mission_time
    )


def _helps(rules: Rules, plan: Plan, move: Move, made: Sequence[Move]) -> bool:
    return rules.better(plan, move.made_on(plan))


def _raise_utility(talks: Negotiation, search: Search, certificate: Certificate) -> Sweeps:
    """While the gap to the bound keeps closing, robots explore. Then they finish their descents."""
    gaps: list[float] = []
    unchanged, eager = 0, True
    # Without prices a sweep is cheap, and the bound says little about what is left to gain.
    close_enough = _CLOSE_ENOUGH if talks.rules.objective.closed_form else NOISE
    for sweep in range(_MOST_SWEEPS):
        before, plan, draft = talks.plan, talks.expect(_helps), talks.draft()
        term = certificate.term(plan, tighten=eager)
        for site in (*certificate.wanted, *(s for s in plan if s.stance in talks.own)):
            draft.number(site)
        move = search.offer(plan, talks.pool, certificate.hints(), eager and sweep >= _WARM_UP)
        offer = move and talks.offer(draft, move)
        yield from talks.sweep(draft.report()._replace(offer=offer, term=term))
        certificate.add_up()
        gap = _gap(talks, certificate)
        if certificate.is_under_way and sweep >= _WARM_UP:
            gaps.append(gap)
        stalled = len(gaps) > _PATIENCE and gap > _SLOW * gaps[-1 - _PATIENCE]
        eager = eager and gap > close_enough and not stalled and sweep < _EAGER_SWEEPS
        unchanged = unchanged + 1 if talks.plan == before else 0
        if not eager and (not talks.has_offers or unchanged > _PATIENCE):
            return


def _gap(talks: Negotiation, certificate: Certificate) -> float:
    """How much better a plan could still be, as a share."""
    scale, left = abs(talks.utility), certificate.bound - talks.utility
    if isinstance(talks.rules.objective, FacilityLocation):
        # With a large cutoff any plan looks near the optimum, so judge by distance too.
        scale = min(scale, certificate.first_bound - scale)
    return left / scale if scale > 0 else float(left > 0)
