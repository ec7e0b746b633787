"""Among plans of equal utility, the one that ends soonest, and then drives least.

Robots measure their own ways to the plan's sites, and then offer trades: the same sites, shared out
anew. A robot with no trade to offer looks for a nearer candidate that is worth as much.
"""

import random
from collections.abc import Generator, Sequence

import numpy as np

from dssel_ros.algorithm.plan import Move, sites_of
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.reports import Report
from dssel_ros.algorithm.routes.survey import Survey
from dssel_ros.algorithm.routes.trades import Trader, costs_nothing

_MOST_SWEEPS = 18
_TIDYING = 2  # the last sweeps, in which sites are only dropped


def shorten_routes(
    negotiation: Negotiation, own: Alternatives, survey: Survey, rng: np.random.Generator
) -> Generator[Report, Sequence[Report], float | None]:
    """Returns the expected mission time, if every route can be measured."""
    if not all(site.located for site in negotiation.plan):
        return None
    rules, robot = negotiation.rules, negotiation.robot
    trader = Trader(rules, own, survey, random.Random(int(rng.integers(2**63))))
    for sweeps_left in reversed(range(_MOST_SWEEPS)):
        plan, draft, pool = negotiation.expect(costs_nothing), negotiation.draft(), negotiation.pool
        trades = sweeps_left > _TIDYING
        travel_times = survey.travel_times(draft, plan) if trades else None
        # A site that was as good as the one it replaced may have left another with no use.
        rest, move = without_idle(rules, plan, sites_of(robot, plan)), None
        if sweeps_left and rest != plan:
            move = Move.between(plan, rest, 0.0)
        elif trades and travel_times is None:
            move = trader.offer(plan)
        offer, time = move and negotiation.offer(draft, move), survey.route_time(plan)
        yield from negotiation.sweep(
            draft.report()._replace(travel_times=travel_times, offer=offer, route_time=time)
        )
        survey.read(pool)
        if not any(report.offer or report.travel_times for report in negotiation.reports):
            break
    return max(survey.times.values()) if len(survey.times) == len(rules.budgets) else None
