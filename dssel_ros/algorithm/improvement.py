"""What follows the paper's rounding: the team raises its utility, then shortens its routes."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Rules
from dssel_ros.algorithm.refine.alternatives import Alternatives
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
    sites: tuple[Placement, ...]  # the whole team's, the fixed ones too
    utility: float
    upper_bound: float | None
    mission_time: float | None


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
    own, certificate = (
        Alternatives(negotiation.rules, robot, scorer),
        Certificate(negotiation, scorer),
    )
    yield from refine(negotiation, Search(negotiation.rules, own, rng), certificate)
    mission_time = yield from shorten_routes(negotiation, own, traveller, rng)
    # A bound below the plan shows that the objective is not submodular.
    bound = certificate.bound + 1e-10 * abs(certificate.bound)
    is_proof = negotiation.utility <= bound < math.inf
    sites = tuple(sorted((*negotiation.rules.fixed, *negotiation.plan)))
    return TeamPlan(sites, negotiation.utility, bound if is_proof else None, mission_time)
