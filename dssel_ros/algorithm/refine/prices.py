"""A price per source, moved toward the tightest bound by subgradient steps on some of the sites.

Every robot takes the same steps, so none has to be sent. Sums are rounded to single precision,
which hides how a processor orders them. `digest` shows whether all have come to the same prices.
"""

import math
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from dssel_ros.algorithm.lazy_greedy import LazyGreedy
from dssel_ros.algorithm.plan import Plan
from dssel_ros.algorithm.refine.pool import Peers
from dssel_ros.algorithm.rules import Rules
from dssel_ros.arrays import Floats, Indices, Mask, top
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Objective
from dssel_ros.objectives.relaxation import Relaxation
from dssel_ros.objectives.rows import Rows

_STEPS = 60  # at a time
_MOMENTUM = 0.85
_FIRST_PACE = 0.17  # of Polyak's step
_DECAY = 0.995
_PROMISING, _LEAST_PROMISING = 6, 120  # sites per unit of budget, and for the whole team
_NEW_SITES = 4  # that are wanted at a time, per unit of budget
_NEAR_ENOUGH = 0.8  # of the least surplus that is bought
_SPREAD = 0.3  # how much of a new site's worth the next one no longer counts
# Rounding what exp() touched to this grid keeps different processors in step.
_GRID = 2.0**16

Groups = Mapping[Peers, Sequence[Placement]]  # the sites that each can take


@dataclass(frozen=True, eq=False)
class Prices:
    """A price for each source, from which an upper bound on the optimum follows."""

    objective: Objective
    relaxation: Relaxation
    values: Floats
    direction: Floats
    pace: float = _FIRST_PACE
    promising: Groups | None = None  # the sites with the highest surpluses
    demand: Mapping[Hashable, float] = field(default_factory=dict)  # how often each was bought

    @classmethod
    def start(cls, rules: Rules, plan: Plan) -> "Prices | None":
        """None for an objective that has no relaxation."""
        if (relaxation := rules.objective.relaxation(rules.fixed)) is None:
            return None
        ceilings = relaxation.ceilings
        unit = np.where(ceilings > 0, ceilings, 1.0) / _GRID
        floors = np.minimum(np.ceil(relaxation.floors / unit) * unit, ceilings)
        relaxation = relaxation.above(floors)
        guess = np.round(relaxation.first_prices(rules.fixed, plan) / unit) * unit
        return cls(rules.objective, relaxation, np.clip(guess, floors, ceilings), 0 * ceilings)

    @cached_property
    def total(self) -> float:
        return math.fsum(self.values.tolist())

    @cached_property
    def digest(self) -> int:
        return zlib.crc32(self.values.astype("<f8").tobytes())

    def improved(self, groups: Groups, budgets: Sequence[int], utility: float) -> "Prices":
        """Raise the price of sources that the best sites count twice, and lower the others'."""
        relaxation, utility = self.relaxation.near(self.values), _rounded(utility)
        market = _Market(self.objective, relaxation, groups, budgets)
        values, direction, pace = self.values, self.direction, self.pace
        floors, ceilings = relaxation.floors, relaxation.ceilings
        best, least = values, math.inf
        for _ in range(_STEPS):
            surplus, excess = market.buy(values)
            bound = _rounded(surplus + values.sum())
            if bound < least:
                best, least = values, bound
            direction = (1 - _MOMENTUM) * excess + _MOMENTUM * direction
            direction[np.where(direction > 0, values >= ceilings, values <= floors)] = 0.0
            scaled = direction * relaxation.weights
            norm = _rounded((direction * scaled).sum())
            if not norm or bound <= utility:
                break
            values = np.clip(values + pace * (bound - utility) / norm * scaled, floors, ceilings)
            pace *= _DECAY
        demand = {key: (share + self.demand.get(key, 0.0)) / 2 for key, share in market.demand()}
        promising = market.promising(best)
        return replace(
            self, values=best, direction=direction, pace=pace, promising=promising, demand=demand
        )

    def wanted(
        self, sites: Sequence[Placement], surpluses: Floats, is_new: Mask, budget: int
    ) -> list[Placement]:
        """Of one list's sites that the steps have not seen, those that they lack most."""
        surpluses = surpluses.astype(np.float32).astype(float)
        # Sites that are far from being bought cannot matter to the next steps either.
        least = _NEAR_ENOUGH * surpluses[top(surpluses, budget)].min(initial=np.inf)
        is_worthy = is_new & (surpluses > 0) & (surpluses >= least)
        new = list(compress(sites, is_worthy))
        relaxation, values, wanted = self.relaxation, self.values.copy(), list[Placement]()

        def surpluses_of(numbers: Indices) -> Floats:
            rows = Rows([relaxation.row(new[number]) for number in numbers.tolist()])
            return relaxation.surpluses(values, rows).astype(np.float32).astype(float)

        # The best sites often stand side by side. Take them as greedy would, to reach every gap.
        greedy = LazyGreedy(len(new), in_batches=True)
        greedy.gains[:] = surpluses[is_worthy]
        for _ in range(min(_NEW_SITES * budget, len(new))):
            (best,) = greedy.best(surpluses_of)
            greedy.gains[best] = -np.inf
            wanted.append(new[best])
            sources, alone = relaxation.row(new[best])
            values[sources] += _SPREAD * relaxation.surplus(values, sources, alone)
        return wanted


class _Market:
    """The Lagrangian subproblem: each group of peers buys its budget's worth of the best sites."""

    def __init__(
        self, objective: Objective, relaxation: Relaxation, groups: Groups, budgets: Sequence[int]
    ) -> None:
        self._relaxation, self._groups, self._budgets = relaxation, groups, budgets
        distinct = {objective.key(site): site for sites in groups.values() for site in sites}
        self._numbers = {key: number for number, key in enumerate(distinct)}
        self._each = [relaxation.row(site) for site in distinct.values()]
        self._rows = Rows(self._each)
        # A row of site numbers for each group, padded with a number that is worth nothing.
        widest = max(map(len, groups.values()))
        self._options = np.full((len(groups), widest), len(distinct))
        for row, sites in zip(self._options, groups.values(), strict=True):
            row[: len(sites)] = [self._numbers[objective.key(site)] for site in sites]
        self._affordable = np.arange(widest) < np.array(budgets)[:, None]
        self._times_bought, self._steps = np.zeros(len(distinct)), 0

    def buy(self, prices: Floats) -> tuple[float, Floats]:
        """The surplus of what is bought, and how much more than once each source is paid for."""
        surpluses, order = self._ranked(prices)
        bought = self._options[np.arange(len(order))[:, None], order][self._affordable]
        bought = bought[surpluses[bought] > 0]
        self._times_bought[bought] += 1
        self._steps += 1
        rows = Rows([self._each[number] for number in bought.tolist()])
        slopes = self._relaxation.slope(prices, rows.sources, rows.values)
        paid = np.bincount(rows.sources, np.rint(slopes * _GRID), len(prices))
        return float(surpluses[bought].sum()), paid / _GRID - 1

    def demand(self) -> list[tuple[Hashable, float]]:
        """By each site's key, the share of the steps that bought it."""
        return list(zip(self._numbers, (self._times_bought / self._steps).tolist(), strict=True))

    def promising(self, prices: Floats) -> Groups:
        each = max(_PROMISING, _LEAST_PROMISING // max(sum(self._budgets), 1))
        ranked = zip(self._groups.items(), self._ranked(prices)[1], self._budgets, strict=True)
        return {
            peers: [sites[i] for i in order.tolist() if i < len(sites)][: each * budget]
            for (peers, sites), order, budget in ranked
        }

    def _ranked(self, prices: Floats) -> tuple[Floats, Indices]:
        surpluses = np.zeros(len(self._each) + 1, dtype=np.float32)
        surpluses[:-1] = self._relaxation.surpluses(prices, self._rows)
        return surpluses.astype(float), np.argsort(-surpluses[self._options], axis=1, kind="stable")


def _rounded(total: float) -> float:
    return float(np.float32(total))
