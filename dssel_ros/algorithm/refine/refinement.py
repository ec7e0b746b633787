"""Refinement for one robot: in each sweep it offers a better plan, and its part of a bound."""

from collections.abc import Sequence

from dssel_ros.algorithm.plan import NOISE, Move, Plan, Rules
from dssel_ros.algorithm.refine.auction import Auction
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
# The bound ignores most of a limit. The team then explores until so many sweeps in a row gain less
# than this share.
_LIMITED_PATIENCE, _PROGRESS, _MOST_LIMITED_SWEEPS = 3, 0.002, 60
_PRICED_SWEEPS = 6


def _helps(rules: Rules, plan: Plan, move: Move, made: Sequence[Move]) -> bool:
    return rules.better(plan, move.made_on(plan))


def refine(
    negotiation: Negotiation, search: Search, certificate: Certificate, auction: Auction
) -> Sweeps:
    """While that pays, robots explore. Then they finish their descents."""
    has_limits = negotiation.rules.has_limits
    pays = _Headway(negotiation) if has_limits else _ClosingGap(negotiation, certificate)
    unchanged, exploring = 0, True
    for sweep in range(_MOST_SWEEPS):
        before, plan, draft = negotiation.plan, negotiation.expect(_helps), negotiation.draft()
        pool, has_greedy_plan = negotiation.pool, auction.is_over
        term = certificate.term(
            plan, tighten=exploring and not (has_limits and sweep >= _PRICED_SWEEPS)
        )
        relays = search.own.relays(plan, pool) if exploring else ()
        for site in (
            *certificate.wanted,
            *relays,
            *(s for s in plan if s.site_pose in negotiation.own),
        ):
            draft.number(site)
        rivals = (
            [auction.plan] if has_greedy_plan and auction.plan and negotiation.is_referee else []
        )
        explore = exploring and (has_limits or sweep >= _WARM_UP)
        move = search.offer(negotiation.in_order(plan), pool, certificate.hints(), explore, rivals)
        offer, bid = move and negotiation.offer(draft, move), auction.bid(draft)
        yield from negotiation.sweep(draft.report()._replace(offer=offer, term=term, bid=bid))

        certificate.add_up()
        auction.settle(pool)
        exploring = exploring and pays.after(sweep)
        unchanged = unchanged + 1 if negotiation.plan == before and has_greedy_plan else 0
        if (
            has_greedy_plan
            and not exploring
            and (not negotiation.has_offers or unchanged > _PATIENCE)
        ):
            return


class _ClosingGap:
    """Exploring pays while the gap to the bound keeps closing."""

    def __init__(self, negotiation: Negotiation, certificate: Certificate) -> None:
        self._negotiation, self._certificate = negotiation, certificate
        self._gaps: list[float] = []

    def after(self, sweep: int) -> bool:
        gap, gaps = _gap(self._negotiation, self._certificate), self._gaps
        if self._certificate.is_under_way and sweep >= _WARM_UP:
            gaps.append(gap)
        stalled = len(gaps) > _PATIENCE and gap > _SLOW * gaps[-1 - _PATIENCE]
        # Without prices a sweep is cheap, and the bound says little about what is left to gain.
        close_enough = _CLOSE_ENOUGH if self._negotiation.rules.objective.closed_form else NOISE
        return gap > close_enough and not stalled and sweep < _EXPLORING_SWEEPS


class _Headway:
    """Exploring pays while the plan keeps changing in size or, short of a target, in utility."""

    def __init__(self, negotiation: Negotiation) -> None:
        self._negotiation = negotiation
        self._size, self._utility, self._since = -1, 0.0, 0

    def after(self, sweep: int) -> bool:
        size, utility = len(self._negotiation.plan), self._negotiation.utility
        has_changed = abs(utility - self._utility) > _PROGRESS * abs(utility)
        if size != self._size or (has_changed and not self._negotiation.rules.is_enough(utility)):
            self._size, self._utility, self._since = size, utility, sweep
        return sweep < min(self._since + _LIMITED_PATIENCE, _MOST_LIMITED_SWEEPS)


def _gap(negotiation: Negotiation, certificate: Certificate) -> float:
    """How much better a plan could still be, as a share."""
    scale, left = abs(negotiation.utility), certificate.bound - negotiation.utility
    if isinstance(negotiation.rules.objective, FacilityLocation):
        # With a large cutoff any plan looks near the optimum, so judge by distance too.
        scale = min(scale, certificate.first_bound - scale)
    return left / scale if scale > 0 else float(left > 0)
