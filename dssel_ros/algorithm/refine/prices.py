"""A price per source, moved toward the tightest bound by subgradient steps on the pool's sites.

Every robot takes the same steps, so none has to be sent. Sums are rounded to single precision,
which hides how a processor orders them. `digest` shows whether all have come to the same prices.
"""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dssel_ros.algorithm.plan import Plan, Rules
from dssel_ros.algorithm.refine.pool import Hints, Peers
from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.nearest import Nearest
from dssel_ros.objectives.sparse import Rows, SourceObjective

_STEPS = 30  # per sweep
_MOMENTUM = 0.85
_FIRST_PACE = 0.17  # of Polyak's step
_DECAY = 0.995
_PROMISING, _LEAST_PROMISING = 6, 120  # sites per unit of budget, and for the whole team
# Rounding what exp() touched to this grid keeps different processors in step.
_GRID = 2.0**16

Groups = Mapping[Peers, Sequence[Placement]]  # the sites that each can take


@dataclass(frozen=True, eq=False)
class Prices:
    """A price for each source, from which an upper bound on the optimum follows."""

    objective: SourceObjective
    levels: Floats
    floor: Floats  # what the fixed sensors provide
    direction: Floats
    pace: float = _FIRST_PACE
    hints: Hints | None = None

    @classmethod
    def start(cls, objective: SourceObjective, rules: Rules, plan: Plan) -> "Prices":
        scale = np.where(objective.ceilings > 0, objective.ceilings, 1.0) / _GRID
        floor = np.ceil(objective.levels(rules.fixed) / scale) * scale
        floor = np.minimum(floor, objective.ceilings)
        levels = objective.levels([*rules.fixed, *plan])
        if isinstance(objective, Nearest):
            # The best prices tend to lie between a source's two best sensors.
            levels = (levels + objective.ranking((*rules.fixed, *plan)).second) / 2
        levels = np.clip(np.round(levels / scale) * scale, floor, objective.ceilings)
        return cls(objective.relaxed(rules.fixed), levels, floor, np.zeros(len(levels)))

    @cached_property
    def total(self) -> float:
        return math.fsum(self.levels.tolist())

    @cached_property
    def digest(self) -> int:
        return zlib.crc32(self.levels.astype("<f8").tobytes())

    def improved(self, groups: Groups, budgets: Sequence[int], utility: float) -> "Prices":
        """Raise the price of sources that the best sites count twice, and lower the others'."""
        relaxation = _Relaxation(self.objective, groups, budgets)
        levels, direction, pace = self.levels, self.direction, self.pace
        weights, ceilings = self.objective.field.weights, self.objective.ceilings
        best, least = levels, math.inf
        for _ in range(_STEPS):
            surplus, excess = relaxation.buy(levels)
            bound = _rounded(surplus + levels.sum())
            if bound < least:
                best, least = levels, bound
            direction = (1 - _MOMENTUM) * excess + _MOMENTUM * direction
            direction[np.where(direction > 0, levels >= ceilings, levels <= self.floor)] = 0.0
            scaled = direction * weights
            norm = _rounded((direction * scaled).sum())
            if not norm or bound <= utility:
                break
            step = pace * (bound - utility) / norm
            levels, pace = np.clip(levels + step * scaled, self.floor, ceilings), pace * _DECAY
        hints = relaxation.hints(best, self.hints)
        return replace(self, levels=best, direction=direction, pace=pace, hints=hints)


class _Relaxation:
    """The Lagrangian subproblem: each group of peers buys its budget's worth of the best sites."""

    def __init__(self, objective: SourceObjective, groups: Groups, budgets: Sequence[int]) -> None:
        self._objective, self._sites, self._budgets = objective, groups, budgets
        distinct = {objective.key(site): site for sites in self._sites.values() for site in sites}
        self._numbers = {key: number for number, key in enumerate(distinct)}
        self._each = [objective.row(site) for site in distinct.values()]
        self._rows = Rows(self._each)
        # A row of site numbers for each group, padded with a number that is worth nothing.
        widest = max(map(len, self._sites.values()))
        self._options = np.full((len(self._sites), widest), len(distinct))
        for row, sites in zip(self._options, self._sites.values(), strict=True):
            row[: len(sites)] = [self._numbers[objective.key(site)] for site in sites]
        self._affordable = np.arange(widest) < np.array(self._budgets)[:, None]
        self._times_bought, self._steps = np.zeros(len(distinct)), 0

    def buy(self, levels: Floats) -> tuple[float, Floats]:
        """The surplus of what is bought, and how much more than once each source is paid for."""
        surpluses, order = self._ranked(levels)
        bought = np.take_along_axis(self._options, order, axis=1)[self._affordable]
        bought = bought[surpluses[bought] > 0]
        self._times_bought[bought] += 1
        self._steps += 1
        rows = Rows([self._each[number] for number in bought.tolist()])
        slopes = self._objective.surplus_slope(levels[rows.sources], rows.values, rows.sources)
        paid = np.bincount(rows.sources, np.round(slopes * _GRID) / _GRID, len(levels))
        return float(surpluses[bought].sum()), paid.astype(float) - 1

    def hints(self, levels: Floats, earlier: Hints | None) -> Hints:
        promising, orders = {}, self._ranked(levels)[1].tolist()
        each = max(_PROMISING, _LEAST_PROMISING // max(sum(self._budgets), 1))
        for (peers, sites), order, budget in zip(
            self._sites.items(), orders, self._budgets, strict=True
        ):
            promising[peers] = [sites[i] for i in order if i < len(sites)][: each * budget]
        before = earlier.demand if earlier else {}
        lately = zip(self._numbers, (self._times_bought / self._steps).tolist(), strict=True)
        return Hints(promising, {key: (share + before.get(key, 0.0)) / 2 for key, share in lately})

    def _ranked(self, levels: Floats) -> tuple[Floats, Indices]:
        surpluses = np.append(self._objective.surpluses(self._rows, levels), 0.0)
        surpluses = surpluses.astype(np.float32).astype(float)
        return surpluses, np.argsort(-surpluses[self._options], axis=1, kind="stable")


def _rounded(total: float) -> float:
    return float(np.float32(total))
