"""Among plans of equal utility, the one that ends soonest, and then drives least.

Robots measure their own ways to the plan's sites, and then offer trades: the same sites, shared out
anew. A robot with no trade to offer looks for a nearer candidate that is worth as much.
"""

import random
from collections.abc import Generator, Sequence
from functools import partial

import numpy as np

from dssel_ros.algorithm.alternatives import Alternatives
from dssel_ros.algorithm.negotiation import Negotiation
from dssel_ros.algorithm.reports import Report
from dssel_ros.algorithm.tour import Traveller
from dssel_ros.algorithm.trades import Trader, is_free
from dssel_ros.algorithm.ways import Timetable, measure
from dssel_ros.world.placement import Stance

_MOST_SWEEPS = 16


def shorten_routes(
    talks: Negotiation, own: Alternatives, traveller: Traveller, rng: np.random.Generator
) -> Generator[Report, Sequence[Report], float | None]:
    """Returns the expected mission time, if every route can be measured."""
    if not all(site.located for site in talks.plan):
        return None
    trader = Trader(talks, own, traveller, random.Random(int(rng.integers(2**63))))
    times: dict[str, float] = {}
    timetable: Timetable | None = None
    measured: list[Stance] | None = None  # the sites that it is for
    for sweeps_left in reversed(range(_MOST_SWEEPS)):
        plan, draft, pool = talks.expect(is_free), talks.draft(), talks.pool
        stances = sorted(site.stance for site in plan)
        ways = move = None
        if sweeps_left and stances != measured:
            ways, measured = measure(talks, draft, plan, traveller), stances
        elif sweeps_left and timetable is not None and trader.has_cause(plan, times):
            move = trader.offer(plan, timetable, times)
        time, offer = trader.time(plan), move and talks.offer(draft, move)
        news = None if time == times.get(talks.robot) else time
        yield from talks.sweep(draft.report()._replace(ways=ways, offer=offer, route_time=news))
        for robot, report in zip(talks.rules.budgets, talks.reports, strict=True):
            if report.route_time is not None:
                times[robot] = report.route_time
        if any(report.ways for report in talks.reports):
            rules, reports = talks.rules, talks.reports
            timetable = rules.once(("ways", talks.pool), partial(Timetable, rules, pool, reports))
        elif not talks.has_offers:
            break
    return max(times.values()) if len(times) == len(talks.rules.budgets) else None
