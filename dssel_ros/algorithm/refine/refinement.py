"""Refinement for one robot: in each sweep it offers a better plan, and its part of a bound."""

import math
from collections.abc import Sequence

from dssel_ros.algorithm.plan import Move, Plan
from dssel_ros.algorithm.refine.auction import Auction
from dssel_ros.algorithm.refine.certificate import Certificate
from dssel_ros.algorithm.refine.negotiation import Negotiation, Sweeps
from dssel_ros.algorithm.refine.search import Search
from dssel_ros.algorithm.routes.survey import Survey
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.algorithm.stopping import StoppingRule

USUAL_SWEEPS = 10
_MOST_SWEEPS = 500
# A robot explores until the bound is within this share of the plan, or until so many sweeps have
# narrowed the gap by less than that share.
_CLOSE_ENOUGH, _PATIENCE, _PROGRESS = 0.004, 2, 0.002
_PATIENCE_WITH_RELAYS = 4  # a chain over several lists needs some sweeps to become known
_MOST_EXPLORING = 60


def _helps(rules: Rules, plan: Plan, move: Move, made: Sequence[Move]) -> bool:
    return rules.score(move.made_on(plan)) > rules.score(plan)


def refine(
    negotiation: Negotiation,
    search: Search,
    certificate: Certificate,
    auction: Auction,
    survey: Survey,
) -> Sweeps:
    """While that pays, robots explore. It ends with a sweep in which none has more to offer."""
    rules = negotiation.rules
    # Without prices a sweep is cheap, and the bound says little about what is left to gain.
    close_enough = _CLOSE_ENOUGH if rules.objective.closed_form else NOISE
    patience = _PATIENCE_WITH_RELAYS if search.own.shares_relays(negotiation.pool) else _PATIENCE
    exploring, fruitless = StoppingRule(close_enough, patience, _PROGRESS, _MOST_EXPLORING), 0
    for _ in range(_MOST_SWEEPS):
        before, pool = negotiation.plan, negotiation.pool
        plan, draft = negotiation.expect(_helps), negotiation.draft()
        explores = exploring.goes_on(_gap(rules, plan, certificate.bound))
        term = certificate.term(plan, explores, auction.halfway)
        relays = search.own.relays(plan, pool, search.travel) if explores else ()
        substitutes = [site for site in plan if site.site_pose in negotiation.own]
        for site in (*certificate.wanted, *relays, *substitutes):
            draft.number(site)
        has_rival = auction.is_over and auction.plan and negotiation.is_referee
        rivals = [auction.plan] if has_rival else []
        move = search.offer(plan, pool, certificate.hints(), explores, rivals)
        offer, bid = move and negotiation.offer(draft, move), auction.bid(draft)
        is_busy = explores or not auction.is_over
        # If this sweep proves the last, the routes need none for measuring.
        travel_times = time = None
        if not (is_busy or move):
            survey.prepare(plan)
            travel_times, time = survey.travel_times(draft, plan), survey.route_time(plan)
        report = draft.report()._replace(offer=offer, term=term, bid=bid, is_busy=is_busy)
        yield from negotiation.sweep(report._replace(travel_times=travel_times, route_time=time))

        certificate.add_up()
        auction.settle(pool)
        survey.read(pool)
        if not any(report.is_busy for report in negotiation.reports):
            # A robot whose floats differ from the referee's could offer one move for ever.
            fruitless = fruitless + 1 if negotiation.plan == before else 0
            if not negotiation.has_offers or fruitless > _PATIENCE:
                return


def _gap(rules: Rules, plan: Plan, bound: float) -> float:
    """How much better a plan could still be: the constraints' costs, plus a share up to 1."""
    utility, costs = rules.utility(plan), -sum(rules.score(plan).standing)
    if rules.is_enough(utility):
        return costs
    left = bound - utility
    if not 0 < left < math.inf:
        return costs + float(left > 0)
    return costs + left / (left + max(rules.objective.scale(utility), 0.0))
