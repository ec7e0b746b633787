"""Among plans of equal utility, the one that ends soonest, and then drives least.

Robots measure their own ways to the plan's sites, and then offer trades: the same sites, shared out
anew. A robot with no trade to offer looks for a nearer candidate that is worth as much.
"""

import random
from collections.abc import Generator, Sequence
from functools import partial

import numpy as np

from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.reports import Report
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.algorithm.routes.trades import Trader, costs_nothing
from dssel_ros.algorithm.routes.travel_times import TravelTable, measure
from dssel_ros.geometry.placement import SitePose

_MOST_SWEEPS = 18
_TIDYING = 2  # the last sweeps, in which sites are only dropped


def shorten_routes(
    negotiation: Negotiation, own: Alternatives, traveller: Traveller, rng: np.random.Generator
) -> Generator[Report, Sequence[Report], float | None]:
    """Returns the expected mission time, if every route can be measured."""
    if not all(site.located for site in negotiation.plan):
        return None
    trader = Trader(negotiation, own, traveller, random.Random(int(rng.integers(2**63))))
    times: dict[str, float] = {}
    travel_table: TravelTable | None = None
    measured: list[SitePose] | None = None  # the sites that it is for
    for sweeps_left in reversed(range(_MOST_SWEEPS)):
        plan, draft, pool = negotiation.expect(costs_nothing), negotiation.draft(), negotiation.pool
        site_poses = sorted(site.site_pose for site in plan)
        travel_times = move = None
        if sweeps_left:
            # A site that was as good as the one it replaced may have left another with no use.
            move = own.idle_move(plan)
        if sweeps_left and site_poses != measured:
            travel_times, measured = measure(negotiation, draft, plan, traveller), site_poses
        elif (
            sweeps_left > _TIDYING
            and not move
            and travel_table is not None
            and trader.may_find_offer(plan, times)
        ):
            move = trader.offer(plan, travel_table, times)
        time, offer = (
            trader.time(negotiation.in_order(plan)),
            move and negotiation.offer(draft, move),
        )
        news = None if time == times.get(negotiation.robot) else time
        yield from negotiation.sweep(
            draft.report()._replace(travel_times=travel_times, offer=offer, route_time=news)
        )
        for robot, report in zip(negotiation.rules.budgets, negotiation.reports, strict=True):
            if report.route_time is not None:
                times[robot] = report.route_time
        if any(report.travel_times for report in negotiation.reports):
            rules, reports = negotiation.rules, negotiation.reports
            travel_table = rules.once(
                ("travel_times", negotiation.pool), partial(TravelTable, rules, pool, reports)
            )
        elif not negotiation.has_offers:
            break
    return max(times.values()) if len(times) == len(negotiation.rules.budgets) else None
