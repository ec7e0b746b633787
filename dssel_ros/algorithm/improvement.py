"""What follows the paper's rounding: the team raises its utility, then shortens its routes."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Plan, Rules
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.auction import Auction
from dssel_ros.algorithm.refine.certificate import Certificate
from dssel_ros.algorithm.refine.negotiation import Negotiation, StartingPoint
from dssel_ros.algorithm.refine.refinement import refine
from dssel_ros.algorithm.refine.reports import Report
from dssel_ros.algorithm.refine.search import Search
from dssel_ros.algorithm.routes.shorten import shorten_routes
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer


class TeamPlan(NamedTuple):
    """The plan that the team ends with, and its utility, bound and mission time."""

    sites: tuple[Placement, ...]  # the whole team's, the fixed ones too
    utility: float
    upper_bound: float | None
    mission_time: float | None
    chosen: Plan  # the members' new sites, with each limited route in order


def improve(
    rules: Rules,
    robot: str,
    scorer: Scorer,
    start: StartingPoint,
    traveller: Traveller,
    rng: np.random.Generator,
) -> Generator[Report, Sequence[Report], TeamPlan]:
    """Yields this robot's report, and is sent all members' reports in their common order."""
    negotiation = Negotiation(rules, robot, start)
    yield from negotiation.open()
    rules = negotiation.rules
    usable = rules.usable(negotiation.pool.peers[robot], scorer.candidates, traveller.travel)
    own = Alternatives(rules, robot, scorer, usable)
    certificate = Certificate(negotiation, scorer, usable)
    search = Search(rules, own, traveller.travel, rng)
    yield from refine(negotiation, search, certificate, Auction(negotiation, scorer))
    if goals := _goals_to_share_out(rules, negotiation.plan):
        negotiation.stop_preferring(goals)
        own = Alternatives(negotiation.rules, robot, scorer, usable)
        if rules.budgets[robot] == 1:
            traveller = replace(traveller, en_route=None, reached=())
    mission_time = yield from shorten_routes(negotiation, own, traveller, rng)
    # A bound below the plan shows that the objective is not submodular.
    bound = certificate.bound + 1e-10 * abs(certificate.bound)
    is_proof = negotiation.utility <= bound < math.inf
    sites, chosen = (
        tuple(sorted((*rules.fixed, *negotiation.plan))),
        negotiation.in_order(negotiation.plan),
    )
    return TeamPlan(sites, negotiation.utility, bound if is_proof else None, mission_time, chosen)


def _goals_to_share_out(rules: Rules, plan: Plan) -> list[Placement]:
    """Once priorities move one robot, those with a single site may all shift along.

    Else the hindmost would overtake them all, and sense little on its long way.
    """
    if rules.shares_margin or set(rules.preferred) <= set(plan):
        return []
    return [site for site in rules.preferred if rules.budgets[site.robot] == 1]
