"""Upper bounds on the optimum, to which each robot adds one number.

For any plan S, the optimum is at most f(S) plus each robot's best marginal gains. For objectives
that sum over sources, any price per source can stand in for S. An objective that is not submodular
states a bound of its own.
"""

import heapq
import math
import zlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from dssel_ros.algorithm.plan import Plan, Rules
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Hints, Pool
from dssel_ros.algorithm.refine.prices import Prices
from dssel_ros.algorithm.refine.reports import Term
from dssel_ros.arrays import Floats, Mask, top
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer
from dssel_ros.objectives.sparse import SourceScorer

_NEW_SITES = 3  # for the pool, per sweep and unit of budget
_CENTRAL_SWEEPS = 4
_NEAR_ENOUGH = 0.8  # of the least surplus that is bought
_SPREAD = 0.3  # how much of a new site's worth the next one no longer counts


class Certificate:
    """One robot's side of the proof of an upper bound on the optimum.

    Each sweep calls `term`, and then `add_up` on everybody's. The first bound is that every source
    is served, or else the one around the empty plan.
    """

    def __init__(self, negotiation: Negotiation, scorer: Scorer, usable: Mask) -> None:
        """A bound that ignores a limit is true. Counting only the `usable` sites tightens it."""
        self.bound = self.first_bound = math.inf
        self.wanted: list[Placement] = []  # own candidates that the prices should know of
        self._negotiation, self._scorer, self._usable = negotiation, scorer, usable
        self._prices: Prices | None = None
        self._around: Plan | None = None
        if isinstance(scorer, SourceScorer):
            start = partial(Prices.start, scorer.objective, negotiation.rules, negotiation.plan)
            self._prices = negotiation.rules.once(("prices", negotiation.plan), start)

    @property
    def is_under_way(self) -> bool:
        """Prices take a few sweeps to get below the first bound."""
        return self._prices is None or self.bound < self.first_bound

    def hints(self) -> Hints:
        rules, pool = self._negotiation.rules, self._negotiation.pool
        if (
            self._prices is not None
            and self._prices.hints is not None
            and not rules.restricts_sites
        ):
            return self._prices.hints
        return rules.once(("hints", pool), lambda: Hints(pool.by_peers(rules), {}))

    def term(self, plan: Plan, tighten: bool) -> Term | None:
        self.wanted = []
        if not self._negotiation.rules.objective.is_submodular:
            return self._stated_term() if math.isinf(self.first_bound) else None
        if self._prices is not None and isinstance(self._scorer, SourceScorer):
            return self._priced_term(self._prices, self._scorer) if tighten else None
        return self._marginal_term(plan if math.isfinite(self.first_bound) else ())

    def add_up(self) -> None:
        terms = [report.term for report in self._negotiation.reports if report.term is not None]
        # Terms on different bases prove nothing, so a disagreement ends the prices.
        if (
            len(terms) == len(self._negotiation.reports)
            and len({term.basis for term in terms}) == 1
        ):
            self.bound = min(self.bound, math.fsum(term.value for term in terms))
        elif terms:
            self._prices = None
        if math.isinf(self.first_bound):
            self.first_bound = self.bound

    def _priced_term(self, prices: Prices, scorer: SourceScorer) -> Term:
        negotiation, rules, pool = (
            self._negotiation,
            self._negotiation.rules,
            self._negotiation.pool,
        )
        is_first = math.isinf(self.first_bound)
        if not is_first:
            improve = partial(_improved, prices, rules, pool, negotiation.utility)
            self._prices = prices = rules.once((prices, pool, negotiation.utility), improve)
        peers = pool.peers[negotiation.robot]
        budget = sum(rules.budgets[robot] for robot in peers)
        # Prices may outlast a plan, and the next one may have other candidates.
        key = prices, peers, pool, scorer.blocks, self._usable.tobytes()
        surpluses, new = rules.once(
            key, partial(_priced, scorer, self._usable, prices, pool, budget)
        )
        self.wanted = [
            scorer.candidates[i] for i in new[peers.index(negotiation.robot) :: len(peers)]
        ]
        if is_first:
            return self._term(float(scorer.objective.ceilings.sum()), np.zeros(0), 0)
        return self._term(prices.total, surpluses, prices.digest)

    def _stated_term(self) -> Term:
        rules = self._negotiation.rules
        count = len(rules.fixed) + sum(rules.budgets.values())
        return Term(rules.objective.bound(count) if self._negotiation.is_referee else 0.0, 0)

    def _marginal_term(self, plan: Plan) -> Term | None:
        if plan == self._around:
            return None
        self._around, rules = plan, self._negotiation.rules
        chosen = (*rules.fixed, *plan)
        gains = self._scorer.gains(chosen) * self._usable
        gains[[site in chosen for site in self._scorer.candidates]] = 0.0
        return self._term(rules.utility(plan), gains, zlib.crc32(repr(plan).encode()))

    def _term(self, base: float, gains: Floats, basis: int) -> Term:
        """Peers cannot take one site twice, so each counts its own stretch of their ranking."""
        negotiation, budgets = self._negotiation, self._negotiation.rules.budgets
        peers = negotiation.pool.peers[negotiation.robot]
        first = sum(budgets[robot] for robot in peers[: peers.index(negotiation.robot)])
        ranked = np.sort(np.maximum(gains, 0.0))[::-1]
        value = float(ranked[first : first + budgets[negotiation.robot]].sum())
        return Term(value + (base if negotiation.is_referee else 0.0), basis)


def central_bound(rules: Rules, sites: Sequence[Placement], plan: Plan, count: int) -> float:
    """For any so many of the sites, whoever takes them. It needs all of them in one place."""
    if not rules.objective.is_submodular:
        return rules.objective.bound(len(rules.fixed) + count)
    scorer = rules.objective.scorer(sites)

    def best(gains: Floats) -> float:
        return float(np.maximum(gains[top(gains, count)], 0.0).sum())

    bound = min(rules.utility(p) + best(scorer.gains((*rules.fixed, *p))) for p in ((), plan))
    if isinstance(scorer, SourceScorer):
        prices = Prices.start(scorer.objective, rules, plan)
        for _ in range(_CENTRAL_SWEEPS):
            prices = prices.improved({(): sites}, [count], rules.utility(plan))
        priced = prices.total + best(scorer.surpluses(prices.levels, prices.objective))
        bound = min(bound, priced, float(scorer.objective.ceilings.sum()))
    return bound * (1 + math.copysign(1e-10, bound))


def _improved(prices: Prices, rules: Rules, pool: Pool, utility: float) -> Prices:
    budgets = [sum(rules.budgets[robot] for robot in peers) for peers in pool.known]
    return prices.improved(pool.by_peers(rules), budgets, utility)


def _priced(
    scorer: SourceScorer, usable: Mask, prices: Prices, pool: Pool, budget: int
) -> tuple[Floats, list[int]]:
    """Each candidate's surplus, and those that the pool lacks most."""
    objective, sites, levels = prices.objective, scorer.candidates, prices.levels.copy()
    surpluses = scorer.surpluses(levels, objective) * usable
    ranked = [i for i in top(surpluses, len(sites)).tolist() if surpluses[i] > 0]
    # Sites that are far from being bought cannot matter to the next steps either.
    least = _NEAR_ENOUGH * surpluses[ranked[budget - 1]] if 0 < budget <= len(ranked) else 0.0
    new = [
        i for i in ranked if surpluses[i] >= least and not pool.can_take(sites[i].robot, sites[i])
    ]
    # The best sites often stand side by side. Take them as greedy would, to reach every gap.
    queue, wanted = [(-float(surpluses[i]), i) for i in new], list[int]()
    while queue and len(wanted) < _NEW_SITES * budget:
        index = heapq.heappop(queue)[1]
        sources, alone = scorer.own[index]
        left = float(objective.surplus(levels[sources], alone, sources).sum())
        if queue and left < -queue[0][0]:
            heapq.heappush(queue, (-left, index))
        else:
            wanted.append(index)
            raised = objective.combine(levels[sources], alone, sources)
            levels[sources] += _SPREAD * (raised - levels[sources])
    return surpluses, wanted
