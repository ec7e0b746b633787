"""The central greedy plan, which the team builds on the side, with one bid each in every sweep.

Where gains have no formula the search is short, and could end below that plan. It never does, since
the plan is then offered like any other.
"""

import heapq
import math

import numpy as np

from dssel_ros.algorithm.baselines.greedy import next_to_choose
from dssel_ros.algorithm.plan import NOISE, Plan, sites_of
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Pool, ReportDraft
from dssel_ros.algorithm.refine.reports import Bid
from dssel_ros.objectives.base import Scorer

_MOST_SENSORS = 64  # as each takes a sweep


class Auction:
    """One robot's side of the bidding by which the team builds the central greedy plan."""

    def __init__(self, negotiation: Negotiation, scorer: Scorer) -> None:
        self.plan: Plan = ()
        self._negotiation, self._scorer, rules = negotiation, scorer, negotiation.rules
        self._bidders = {robot: math.inf for robot, budget in rules.budgets.items() if budget}
        is_too_long = sum(rules.budgets.values()) > _MOST_SENSORS
        if rules.objective.closed_form or rules.has_limits or is_too_long:
            self._bidders = {}
        # Minus each candidate's last known gain. Gains only shrink, so few need a second look.
        self._heap: list[tuple[float, int]] | None = None

    @property
    def is_over(self) -> bool:
        return not self._bidders

    def bid(self, draft: ReportDraft) -> Bid | None:
        if self._negotiation.robot not in self._bidders:
            return None
        rules, scorer = self._negotiation.rules, self._scorer
        chosen, fresh = (*rules.fixed, *self.plan), set[int]()
        if self._heap is None or not rules.objective.is_submodular:
            self._heap = sorted((-gain, i) for i, gain in enumerate(scorer.gains(chosen).tolist()))
            fresh.update(range(len(self._heap)))
        heap = self._heap
        while heap:
            gain, index = -heap[0][0], heap[0][1]
            if any(rules.spacing.clash(scorer.candidates[index], other) for other in chosen):
                heapq.heappop(heap)
            elif index not in fresh:
                fresh.add(index)
                gain = float(scorer.gains_of(np.array([index]), chosen)[0])
                heapq.heapreplace(heap, (-gain, index))
            elif gain > NOISE * abs(rules.utility(self.plan)):
                return Bid(gain, draft.number(scorer.candidates[index]))
            else:
                break
        return None

    def settle(self, pool: Pool) -> None:
        """`pool` is that from before the sweep."""
        rules = self._negotiation.rules
        reports = dict(zip(rules.budgets, self._negotiation.reports, strict=True))
        bids = {robot: report.bid for robot, report in reports.items() if report.bid}
        if not rules.objective.is_submodular:
            self._bidders = dict.fromkeys(self._bidders, math.inf)
        winner = next_to_choose(self._bidders, lambda r: bids[r].gain if r in bids else None)
        if winner is not None:
            self.plan += (rules.taken_by(winner, pool.site(bids[winner].site, reports[winner])),)
            if len(sites_of(winner, self.plan)) == rules.budgets[winner]:
                del self._bidders[winner]
