"""Redundant coverage: a source counts in full with k sensors, and by 1/k for each with fewer."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.coverage import counting_model, lumped
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.relaxation import LinearModel, Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import CountTable, SwapTable

_FULL = 1 - 1e-9  # k parts of a weight may add up to a little less than it
_MOST_ERROR_GROWTH = 1e6


class RedundantCoverage(SourceObjective):
    """The objective in which a source counts in full only once `redundancy` sensors cover it."""

    is_graded = True

    def __init__(self, field: Field, redundancy: int) -> None:
        super().__init__(field, field.weights)
        self.redundancy = redundancy

    def _on(self, field: Field) -> "RedundantCoverage":
        return RedundantCoverage(field, self.redundancy)

    def _alone(self, placement: Placement) -> Row:
        sources, _ = self.field.distances(placement, placement.range)
        return sources, self.field.weights[sources] / self.redundancy

    def _scored(self, placement: Placement) -> Row:
        sources, levels = super()._scored(placement)
        return sources, levels / self.redundancy

    def lacking(self, placements: Sequence[Placement]) -> Floats:
        """How many more sensors each source needs."""
        return np.maximum(self.redundancy - self._counts(placements), 0).astype(float)

    def _counts(self, placements: Sequence[Placement]) -> Indices:
        return np.bincount(Rows([*map(self.row, placements)]).sources, None, len(self.ceilings))

    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        raised, ceilings = levels + alone, self.ceilings[sources]
        return np.where(raised >= _FULL * ceilings, ceilings, raised)

    def rise(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return np.minimum(alone, self.ceilings[sources] - levels)

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        counts = self._per_plan.get(plan, lambda: self._counts(plan))
        sources, alone = self.row(plan[index])
        return float(alone[counts[sources] <= self.redundancy].sum())

    def relaxation(self, fixed: Sequence[Placement]) -> Relaxation:
        return _EvenRelaxation(self.levels(fixed), self.ceilings, self.field.weights, self.row)

    def linear_model(self, sites: Sequence[Placement], fixed: Sequence[Placement]) -> LinearModel:
        return counting_model(self, sites, fixed, self.lacking(fixed))

    def _quality(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        shares = super()._quality(sensors, candidates)
        full = float(self.ceilings[self.lacking(sensors) == 0].sum())
        return shares and shares | {"fully_covered_share": full / self.whole}

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        return CountTable(*lumped(rows, self.ceilings / self.redundancy, self.lacking(beside)))

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _RedundancyScorer(self, candidates)


class _EvenRelaxation(Relaxation):
    """Surpluses that fall evenly from a source's floor to its ceiling.

    A level is the lesser of the ceiling, and the floor plus the sensors' parts. So it is at most
    any weighted mean of the two, and a price picks the mean. This reaches the linear bound.
    """

    def first_prices(self, fixed: Sequence[Placement], plan: Sequence[Placement]) -> Floats:
        rows = Rows([*map(self.row, plan)])
        return self.floors + np.bincount(rows.sources, rows.values, len(self.floors))

    def surplus(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        return alone * ((self.ceilings - prices) * self._per_room).take(sources)

    def slope(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        return alone * self._per_room.take(sources)

    @cached_property
    def _per_room(self) -> Floats:
        room = self.ceilings - self.floors
        return np.divide(1.0, room, out=np.zeros(len(room)), where=room > 0)


class _RedundancyScorer(SourceScorer):
    objective: RedundantCoverage

    def exact_gradient(self) -> Gradient:
        return _CountGradient(self)


class _CountGradient:
    """A candidate adds its part wherever fewer than k others are drawn."""

    def __init__(self, scorer: _RedundancyScorer) -> None:
        self._scorer, self._objective = scorer, scorer.objective
        self._alphas: dict[Placement, float] = {}
        self._chances = self._count_chances(None)

    def update(self, alphas: Mapping[Placement, float]) -> None:
        self._alphas.update(alphas)
        self._chances = self._count_chances(None)

    def of(self, wanted: Indices) -> Floats:
        gradient = np.empty(len(wanted))
        for position, index in enumerate(wanted):
            sources, alone = self._scorer.own[index]
            chances = self._without(self._scorer.candidates[index], sources)
            gradient[position] = (chances.sum(axis=0) * alone).sum()
        return gradient

    def _count_chances(self, left_out: Placement | None) -> Floats:
        """The chance of 0 to k - 1 sensors (rows) on each source."""
        chances = np.zeros((self._objective.redundancy, len(self._objective.ceilings)))
        chances[0] = 1.0
        for placement, alpha in self._alphas.items():
            if placement != left_out:
                sources = self._objective.row(placement)[0]
                before = chances.take(sources, axis=1)
                after = (1 - alpha) * before
                after[1:] += alpha * before[:-1]
                chances[:, sources] = after
        return chances

    def _without(self, candidate: Placement, sources: Indices) -> Floats:
        """Undoes the candidate's own step, unless that would magnify rounding errors too much."""
        alpha, chances = self._alphas.get(candidate, 0.0), self._chances.take(sources, axis=1)
        if not alpha:
            return chances
        if (1 - alpha) ** len(chances) * _MOST_ERROR_GROWTH < alpha ** len(chances):
            return self._count_chances(candidate).take(sources, axis=1)
        for count, row in enumerate(chances):
            row -= alpha * chances[count - 1] if count else 0.0
            row /= 1 - alpha
        return chances
