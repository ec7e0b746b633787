"""Refinement for one robot: sweeps in which every robot publishes one report to all.

Each robot checks the previous sweep's offers itself and reports its verdict, but only the verdict
most robots sent counts, together with the utility sent beside it. So robots agree even if their
floating-point results do not.
"""

import math
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

from dssel_ros.algorithm.certificate import Prices, best_gains
from dssel_ros.algorithm.offers import Search, StandIn, Takers, takers_by_spot
from dssel_ros.algorithm.plan import (
    Claim,
    Hold,
    Move,
    Outcome,
    Plan,
    Rules,
    apply_moves,
    placements,
)
from dssel_ros.errors import PeerError
from dssel_ros.objectives.base import Scorer
from dssel_ros.objectives.nearest import FacilityLocation
from dssel_ros.objectives.sparse import SourceScorer

_PRICE_STEPS = 24
USUAL_SWEEPS = 1 + _PRICE_STEPS
_MAX_SWEEPS = 500
# The team stops once the bound is within this share of the plan.
_CLOSE_ENOUGH = 0.005


class Report(NamedTuple):
    """One robot's contribution to one sweep."""

    picks: tuple[Claim, ...] = ()  # Pipage's in the first sweep, then those behind `priced`
    held: tuple[Claim, ...] = ()  # first sweep only: sensors placed, and the last plan's sites
    verdict: tuple[int, ...] = ()  # the offers accepted; all below refer to the resulting plan
    utility: float = 0.0
    offers: tuple[Move, ...] = ()
    stand_ins: tuple[StandIn, ...] = ()
    marginal: float = 0.0  # this robot's term of the bound around the plan
    priced: float = 0.0  # and of the bound from prices
    prices_digest: int = 0


class Refinement:
    """Descends from Pipage's plan, then from the plans that the prices suggest; keeps the best."""

    def __init__(self, rules: Rules, robot: str, scorer: Scorer, own: Sequence[Claim]) -> None:
        self._rules, self._robot, self._scorer, self._own = rules, robot, scorer, own
        self._budget = rules.budgets[robot]
        self._placed: list[Claim] = []
        self._prices: Prices | None = None
        self._suggested: list[Claim] = []
        self._bound = math.inf
        self._highest = -math.inf
        self._sweeps = 0
        self._search: tuple[Plan, Search] | None = None
        self.best: Outcome | None = None

    def run(
        self, rounded: Sequence[Claim], held: Sequence[Claim]
    ) -> Generator[Report, Sequence[Report], Outcome]:
        """Yields this robot's report, and is sent all members' reports in their common order."""
        reports = yield Report(picks=tuple(rounded), held=tuple(held))
        previous = [claim for report in reports for claim in report.held]
        self._placed = [claim for claim in previous if claim.hold == Hold.PLACED]
        self._budget = max(self._budget - sum(claim.hold == Hold.PLACED for claim in held), 0)
        start = self._start_from([claim for report in reports for claim in report.picks])
        if isinstance(self._scorer, SourceScorer):
            self._bound = math.fsum(self._scorer.objective.ceilings.tolist())
            immovable = (*self._rules.fixed, *placements(self._placed))
            self._prices = Prices.start(self._scorer.objective, placements(start), immovable)
        if len(previous) > len(self._placed):
            yield from self._descend(self._start_from(previous))
        before = self._sweeps
        yield from self._descend(start)
        # Further descents ride on the sweeps that the prices need anyway.
        last_start = _PRICE_STEPS - (self._sweeps - before) + 2
        assert self.best is not None
        while self._prices is not None and not self._proven():
            if self._sweeps <= last_start:
                yield from self._descend(self._start_from(self._suggested, self.best.plan))
            else:
                self._tighten((yield self._with_prices(Report())))
        # A bound below the plan shows that the objective is not submodular.
        bound = self._bound + 1e-10 * abs(self._bound)
        return self.best._replace(upper_bound=bound if self._highest <= bound < math.inf else None)

    def _start_from(self, *choices: Sequence[Claim]) -> Plan:
        claims = tuple(map(tuple, (self._placed, *choices)))
        return self._rules.once(claims, lambda: self._rules.feasible(*claims))

    def _takers(self, plan: Plan, offered: Mapping[str, tuple[StandIn, ...]]) -> Takers:
        key = plan, *offered.items()
        return self._rules.once(key, lambda: takers_by_spot(self._rules, plan, offered))

    def _descend(self, plan: Plan) -> Generator[Report, Sequence[Report], None]:
        """Sweep until nobody can improve the plan, knowing every stand-in for it."""
        offers: tuple[Move, ...] = ()
        takers: Takers = {}
        unchanged = -1
        while True:
            reports = yield self._report(plan, offers, takers)
            verdict = Counter(report.verdict for report in reports).most_common(1)[0][0]
            if verdict and verdict[-1] >= len(offers):
                raise PeerError("a verdict names an offer that was not made")
            named = zip(self._rules.budgets, reports, strict=True)
            by_robot = {robot: report for robot, report in named if report.verdict == verdict}
            agreeing = list(by_robot.values())
            plan, utility = apply_moves(plan, [offers[i] for i in verdict]), agreeing[0].utility
            if self.best is None or self._rules.better(plan, utility, *self.best[:2]):
                self.best = Outcome(plan, utility, None)
            self._highest = max(self._highest, utility)
            offers = tuple(sorted((m for r in agreeing for m in r.offers), key=lambda m: -m.gain))
            takers = self._takers(plan, {name: r.stand_ins for name, r in by_robot.items()})
            self._tighten(reports)
            if len(agreeing) == len(reports):
                self._bound = min(self._bound, utility + math.fsum(r.marginal for r in reports))
            unchanged = 0 if verdict else unchanged + 1
            settled = unchanged > (1 if offers else 0)
            if settled or self._sweeps >= _MAX_SWEEPS:
                return

    def _report(self, plan: Plan, offers: tuple[Move, ...], takers: Takers) -> Report:
        verdict = self._rules.verdict(plan, offers)
        plan = apply_moves(plan, [offers[i] for i in verdict])
        if self._search is None or self._search[0] != plan:
            self._search = plan, Search(self._rules, self._robot, self._scorer, self._own, plan)
        search = self._search[1]
        return self._with_prices(
            Report(
                verdict=verdict,
                utility=search.utility,
                offers=search.offers(takers),
                stand_ins=search.stand_ins(),
                marginal=best_gains(search.gains, self._budget)[0],
            )
        )

    def _with_prices(self, report: Report) -> Report:
        if self._prices is None or not isinstance(self._scorer, SourceScorer):
            return report
        priced, best = best_gains(self._scorer.surpluses(self._prices.levels), self._budget)
        picks = tuple(self._own[i] for i in best)
        return report._replace(picks=picks, priced=priced, prices_digest=self._prices.digest)

    def _tighten(self, reports: Sequence[Report]) -> None:
        self._sweeps += 1
        prices, self._prices = self._prices, None
        # Terms taken at different prices prove nothing, so a disagreement ends this bound.
        if prices is None or any(report.prices_digest != prices.digest for report in reports):
            return
        bound = prices.total + math.fsum(report.priced for report in reports)
        self._bound = min(self._bound, bound)
        self._suggested = [claim for report in reports for claim in report.picks]
        if prices.steps + 1 < _PRICE_STEPS:
            self._prices = prices.step(placements(self._suggested), bound - self._highest)

    def _proven(self) -> bool:
        objective, scale = self._rules.objective, self._highest
        if isinstance(objective, FacilityLocation):
            # With a large cutoff any plan looks near the optimum, so judge by distance too.
            scale = min(scale, math.fsum(objective.ceilings.tolist()) - scale)
        return self._bound - self._highest <= _CLOSE_ENOUGH * scale
