"""What follows the paper's rounding: the team raises its utility, then shortens its routes."""

import math
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Plan
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.auction import Auction
from dssel_ros.algorithm.refine.certificate import Certificate
from dssel_ros.algorithm.refine.negotiation import Negotiation, StartingPoint, Sweeps
from dssel_ros.algorithm.refine.refinement import refine
from dssel_ros.algorithm.refine.search import Search
from dssel_ros.algorithm.routes.shorten import shorten_routes
from dssel_ros.algorithm.routes.survey import Survey
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.algorithm.rules import Rules
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer


class TeamPlan(NamedTuple):
    """The plan that the team ends with, and its utility, bound and mission time."""

    sites: tuple[Placement, ...]  # the whole team's, the fixed ones too
    utility: float
    upper_bound: float | None
    mission_time: float | None
    chosen: Plan  # the members' new sites, with each limited route in order


class Improvement:
    """One robot's side of all that follows rounding."""

    def __init__(
        self,
        rules: Rules,
        robot: str,
        scorer: Scorer,
        start: StartingPoint,
        traveller: Traveller,
        rng: np.random.Generator,
    ) -> None:
        self._negotiation = Negotiation(rules, robot, start)
        self._scorer, self._traveller, self._rng = scorer, traveller, rng
        self._certificate: Certificate | None = None
        self._mission_time: float | None = None

    @property
    def outcome(self) -> TeamPlan | None:
        """The plan so far. There is none until the referee has sent a utility."""
        negotiation = self._negotiation
        if self._certificate is None or math.isinf(negotiation.utility):
            return None
        # A bound below the plan shows that the objective is not submodular.
        bound = self._certificate.bound + 1e-10 * abs(self._certificate.bound)
        return TeamPlan(
            tuple(sorted((*negotiation.rules.fixed, *negotiation.plan))),
            negotiation.utility,
            bound if negotiation.utility <= bound < math.inf else None,
            self._mission_time,
            negotiation.plan,
        )

    def run(self) -> Sweeps:
        negotiation, scorer, traveller = self._negotiation, self._scorer, self._traveller
        yield from negotiation.open()
        rules, robot = negotiation.rules, negotiation.robot
        usable = rules.usable(negotiation.pool.peers[robot], scorer.candidates, traveller.travel)
        own = Alternatives(rules, robot, scorer, usable)
        self._certificate = Certificate(negotiation, scorer, usable)
        search = Search(rules, own, traveller.travel, self._rng)
        auction, survey = Auction(negotiation, scorer), Survey(negotiation, traveller)
        yield from refine(negotiation, search, self._certificate, auction, survey)
        survey.prepare(negotiation.plan)
        if survey.rules is not rules:
            negotiation.go_by(survey.rules)
            own = Alternatives(negotiation.rules, robot, scorer, usable)
        self._mission_time = yield from shorten_routes(negotiation, own, survey, self._rng)
