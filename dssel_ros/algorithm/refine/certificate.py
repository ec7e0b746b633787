"""Upper bounds on the optimum, to which each robot adds one number.

For any plan S, the optimum is at most f(S) plus each robot's best marginal gains. For objectives
that sum over sources, any price per source can stand in for S. An objective that is not submodular
has only the bound that it states itself.
"""

import math
import zlib
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Plan
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Peers
from dssel_ros.algorithm.refine.prices import Groups, Prices
from dssel_ros.algorithm.refine.reports import Term
from dssel_ros.algorithm.rules import Rules
from dssel_ros.algorithm.stopping import StoppingRule
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer

# The prices move until the gap is this narrow, or until so many batches of steps narrow it less.
_CLOSE_ENOUGH, _PATIENCE, _PROGRESS, _MOST_BATCHES = 0.002, 2, 0.002, 12
_BATCHES_UNDER_LIMITS = 2  # the bound ignores most of such a limit, so it stays loose anyway
_MOST_SWEEPS = 16


class Hints(NamedTuple):
    """Where a search should look."""

    sites: Groups
    demand: Mapping[Hashable, float]  # by a site's key: how often the prices favoured it lately


class _Priced(NamedTuple):
    prices: Prices
    surpluses: Floats  # of one list of candidates
    wanted: list[Placement]  # those of them that the prices should know of


class _List(NamedTuple):
    """The candidates of one group of peers."""

    scorer: Scorer
    usable: Mask
    budget: int

    def priced(self, prices: Prices, known: Sequence[Placement]) -> _Priced:
        """`known` are those that the steps have seen."""
        sites, poses = self.scorer.candidates, {site.site_pose for site in known}
        surpluses = self.scorer.surpluses(prices.relaxation, prices.values) * self.usable
        is_new = np.array([site.site_pose not in poses for site in sites], dtype=bool)
        return _Priced(prices, surpluses, prices.wanted(sites, surpluses, is_new, self.budget))

    def priced_alone(
        self, prices: Prices, known: Sequence[Placement], peers: Peers, utility: float, batches: int
    ) -> _Priced:
        """Takes steps and adds the sites that they lack, until the bound hardly falls."""
        stopping = StoppingRule(_CLOSE_ENOUGH, _PATIENCE, _PROGRESS, batches)
        scale = self.scorer.objective.scale(utility) or 1.0

        def gap(priced: _Priced) -> float:
            bound = priced.prices.total + _sum_of_best(priced.surpluses, self.budget)
            return float(np.float32((bound - utility) / scale))

        best = latest = self.priced(prices, known)
        while stopping.goes_on(gap(best)):
            known = [*known, *latest.wanted]
            prices = latest.prices.improved({peers: known}, [self.budget], utility)
            latest = self.priced(prices, known)
            best = min(latest, best, key=gap)
        return best


class Certificate:
    """One robot's side of the proof of an upper bound on the optimum.

    Each sweep calls `term`, and then `add_up` on everybody's.
    """

    def __init__(self, negotiation: Negotiation, scorer: Scorer, usable: Mask) -> None:
        """A bound that ignores a limit is true. Counting only the `usable` sites tightens it."""
        self.bound = negotiation.stated_bound
        self.wanted: list[Placement] = []  # own candidates that the prices should know of
        self._negotiation, self._scorer, self._usable = negotiation, scorer, usable
        self._peers = negotiation.pool.peers[negotiation.robot]
        self._prices: Prices | None = None
        # Peers know each other's candidates, so a team of them needs no sweep between steps.
        self._is_alone = len(negotiation.pool.known) == 1
        patience = 1 if self._is_alone else _PATIENCE
        self._pricing = StoppingRule(0.0, patience, _PROGRESS, _MOST_SWEEPS)
        self._tried: set[Plan] = set()  # as the S of a bound
        self._sweeps = 0

    def hints(self) -> Hints:
        rules, pool, prices = self._negotiation.rules, self._negotiation.pool, self._prices
        if prices is not None and prices.promising is not None and not rules.restricts_sites:
            return Hints(prices.promising, prices.demand)
        return rules.once(("hints", pool), lambda: Hints(pool.by_peers(rules), {}))

    def term(self, plan: Plan, is_exploring: bool, other: Plan) -> Term | None:
        """`other` is a plan that all members know, and that may give a bound too."""
        rules, self.wanted = self._negotiation.rules, []
        self._sweeps += 1
        is_first, is_early = self._sweeps == 1, self._sweeps <= 2
        if not rules.objective.is_submodular:
            return None
        # The rounded plan is a poor guide to the prices, so they start again from the next one.
        if is_early:
            self._prices = rules.once(("prices", plan), partial(Prices.start, rules, plan))
        if self._prices is None:
            return self._marginal_term([(), plan, other])
        share = self.bound / (self._negotiation.stated_bound or 1.0)
        if is_early or (is_exploring and self._pricing.goes_on(share)):
            return self._priced_term(self._prices, rules.utility(plan), takes_steps=not is_first)
        return None

    def add_up(self) -> None:
        reports = self._negotiation.reports
        terms = [report.term for report in reports if report.term is not None]
        # Terms on different bases prove nothing, so a disagreement ends the prices.
        if len({term.basis for term in terms}) > 1:
            self._prices, self._tried = None, set()
        elif len(terms) == len(reports):
            self.bound = min(self.bound, math.fsum(term.value for term in terms))

    def _priced_term(self, prices: Prices, utility: float, takes_steps: bool) -> Term:
        negotiation, peers = self._negotiation, self._peers
        rules, pool = negotiation.rules, negotiation.pool
        budgets = {group: sum(rules.budgets[robot] for robot in group) for group in pool.known}
        groups = rules.once(("groups", pool), partial(pool.by_peers, rules))
        own = _List(self._scorer, self._usable, budgets[peers])

        def priced() -> _Priced:
            if self._is_alone and takes_steps:
                known = (prices.promising or groups)[peers]
                batches = _BATCHES_UNDER_LIMITS if rules.restricts_sites else _MOST_BATCHES
                return own.priced_alone(prices, known, peers, utility, batches)
            improve = partial(prices.improved, groups, list(budgets.values()), utility)
            improved = rules.once((prices, pool, utility), improve) if takes_steps else prices
            return own.priced(improved, groups[peers])

        # Prices may outlast a plan, and the next one may have other candidates.
        key = prices, pool, utility, peers, negotiation.list_digest, self._usable.tobytes()
        self._prices, surpluses, wanted = rules.once(key, priced)
        if not self._is_alone:
            share = wanted[peers.index(negotiation.robot) :: len(peers)]
            self.wanted = [negotiation.own[site.site_pose] for site in share]
        return self._term(self._prices.total, surpluses, self._prices.digest)

    def _marginal_term(self, plans: Sequence[Plan]) -> Term | None:
        """For the first of them that is not yet tried."""
        plan = next((plan for plan in plans if plan not in self._tried), None)
        if plan is None:
            return None
        self._tried.add(plan)
        rules = self._negotiation.rules
        chosen = (*rules.fixed, *plan)
        gains = self._scorer.gains(chosen) * self._usable
        gains[[site in chosen for site in self._scorer.candidates]] = 0.0
        return self._term(rules.utility(plan), gains, zlib.crc32(repr(plan).encode()))

    def _term(self, base: float, gains: Floats, basis: int) -> Term:
        """Peers cannot take one site twice, so each counts its own stretch of their ranking."""
        negotiation, budgets = self._negotiation, self._negotiation.rules.budgets
        earlier = self._peers[: self._peers.index(negotiation.robot)]
        value = _sum_of_best(gains, budgets[negotiation.robot], sum(budgets[r] for r in earlier))
        return Term(value + (base if negotiation.is_referee else 0.0), basis)


def central_bound(rules: Rules, sites: Sequence[Placement], plan: Plan, count: int) -> float:
    """For any so many of the sites, whoever takes them. It needs all of them in one place."""
    bound = rules.objective.bound(len(rules.fixed) + count)
    if not rules.objective.is_submodular:
        return bound
    scorer = rules.objective.scorer(sites)
    for around in ((), plan):
        gains = scorer.gains((*rules.fixed, *around))
        bound = min(bound, rules.utility(around) + _sum_of_best(gains, count))
    if prices := Prices.start(rules, plan):
        whole = _List(scorer, np.ones(len(sites), dtype=bool), count)
        prices, surpluses, _ = whole.priced_alone(
            prices, plan, (), rules.utility(plan), _MOST_BATCHES
        )
        bound = min(bound, prices.total + _sum_of_best(surpluses, count))
    return bound * (1 + math.copysign(1e-10, bound))


def _sum_of_best(gains: Floats, count: int, skipped: int = 0) -> float:
    return float(np.sort(np.maximum(gains, 0.0))[::-1][skipped : skipped + count].sum())
