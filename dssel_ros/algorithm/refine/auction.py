"""The central greedy plan, which the team builds on the side, with one bid each in every sweep.

Where gains have no formula the search is short, and could end below that plan. It never does, since
the plan is then offered like any other.
"""

import numpy as np

from dssel_ros.algorithm.lazy_greedy import LazyGreedy
from dssel_ros.algorithm.plan import Plan, as_plan, sites_of
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Pool, ReportDraft
from dssel_ros.algorithm.refine.reports import Bid
from dssel_ros.algorithm.rules import NOISE
from dssel_ros.objectives.base import Scorer

_MOST_SENSORS = 64  # as each takes a sweep


class Auction:
    """One robot's side of the bidding by which the team builds the central greedy plan."""

    def __init__(self, negotiation: Negotiation, scorer: Scorer) -> None:
        self.plan: Plan = ()
        self.halfway: Plan = ()  # with half of the budget spent, it often gives the tightest bound
        self._negotiation, self._scorer, rules = negotiation, scorer, negotiation.rules
        self._bidders = [robot for robot, budget in rules.budgets.items() if budget]
        is_too_long = sum(rules.budgets.values()) > _MOST_SENSORS
        if rules.objective.closed_form or rules.limits or is_too_long:
            self._bidders = []
        self._greedy = LazyGreedy(len(scorer.candidates), rules.objective.is_submodular)

    @property
    def is_over(self) -> bool:
        return not self._bidders

    def bid(self, draft: ReportDraft) -> Bid | None:
        if self._negotiation.robot not in self._bidders:
            return None
        rules, scorer, greedy = self._negotiation.rules, self._scorer, self._greedy
        chosen = (*rules.fixed, *self.plan)
        greedy.gains[rules.spacing.clashes(scorer.candidates, chosen).any(axis=1)] = -np.inf
        for best in greedy.best(lambda wanted: scorer.gains_of(wanted, chosen)):
            if greedy.gains[best] > NOISE * abs(rules.utility(self.plan)):
                return Bid(float(greedy.gains[best]), draft.number(scorer.candidates[best]))
        return None

    def settle(self, pool: Pool) -> None:
        """`pool` is that from before the sweep."""
        rules = self._negotiation.rules
        reports = dict(zip(rules.budgets, self._negotiation.reports, strict=True))
        bids = {robot: bid for robot in self._bidders if (bid := reports[robot].bid)}
        self._bidders = list(bids)
        if bids:
            winner = max(bids, key=lambda robot: bids[robot].gain)
            site = rules.taken_by(winner, pool.site(bids[winner].site, reports[winner]))
            self.plan = as_plan((*self.plan, site))
            if len(self.plan) == sum(rules.budgets.values()) // 2:
                self.halfway = self.plan
            if len(sites_of(winner, self.plan)) == rules.budgets[winner]:
                self._bidders.remove(winner)
