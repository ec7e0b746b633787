"""Refinement for one robot: in each sweep it offers a better plan, and its part of a bound."""

from collections.abc import Sequence

from dssel_ros.algorithm.plan import NOISE, Move, Plan, Rules
from dssel_ros.algorithm.refine.certificate import Certificate
from dssel_ros.algorithm.refine.negotiation import Negotiation, Sweeps
from dssel_ros.algorithm.refine.search import Search
from dssel_ros.objectives.facility_location import FacilityLocation

USUAL_SWEEPS = 20
_MOST_SWEEPS = 500
_EXPLORING_SWEEPS = 16
_WARM_UP = 3  # sweeps in which the pool is too small to be worth exploring
# The team stops exploring once the bound is within this share of the plan, or if so many sweeps
# leave so much of the gap.
_CLOSE_ENOUGH = 0.004
_PATIENCE, _SLOW = 3, 0.9


def _helps(rules: Rules, plan: Plan, move: Move, made: Sequence[Move]) -> bool:
    return rules.better(plan, move.made_on(plan))


def refine(negotiation: Negotiation, search: Search, certificate: Certificate) -> Sweeps:
    """While the gap to the bound keeps closing, robots explore. Then they finish their descents."""
    gaps: list[float] = []
    unchanged, exploring = 0, True
    # Without prices a sweep is cheap, and the bound says little about what is left to gain.
    close_enough = _CLOSE_ENOUGH if negotiation.rules.objective.closed_form else NOISE
    for sweep in range(_MOST_SWEEPS):
        before, plan, draft = negotiation.plan, negotiation.expect(_helps), negotiation.draft()
        term = certificate.term(plan, tighten=exploring)
        for site in (*certificate.wanted, *(s for s in plan if s.site_pose in negotiation.own)):
            draft.number(site)
        move = search.offer(
            plan, negotiation.pool, certificate.hints(), exploring and sweep >= _WARM_UP
        )
        offer = move and negotiation.offer(draft, move)
        yield from negotiation.sweep(draft.report()._replace(offer=offer, term=term))
        certificate.add_up()
        gap = _gap(negotiation, certificate)
        if certificate.is_under_way and sweep >= _WARM_UP:
            gaps.append(gap)
        stalled = len(gaps) > _PATIENCE and gap > _SLOW * gaps[-1 - _PATIENCE]
        exploring = exploring and gap > close_enough and not stalled and sweep < _EXPLORING_SWEEPS
        unchanged = unchanged + 1 if negotiation.plan == before else 0
        if not exploring and (not negotiation.has_offers or unchanged > _PATIENCE):
            return


def _gap(negotiation: Negotiation, certificate: Certificate) -> float:
    """How much better a plan could still be, as a share."""
    scale, left = abs(negotiation.utility), certificate.bound - negotiation.utility
    if isinstance(negotiation.rules.objective, FacilityLocation):
        # With a large cutoff any plan looks near the optimum, so judge by distance too.
        scale = min(scale, certificate.first_bound - scale)
    return left / scale if scale > 0 else float(left > 0)
