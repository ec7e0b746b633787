"""Facility location and coverage: each source counts only its best sensor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import ProductGradient, SortedGradient
from dssel_ros.objectives.patches import patch_numbers
from dssel_ros.objectives.sparse import Rows, SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import NearestTable, ProductTable, SwapTable
from dssel_ros.world.placement import Placement


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Per source, the two best levels in a plan and who gives the best; per sensor, its worth."""

    best: Floats
    second: Floats
    holder: Indices
    losses: Floats


class Nearest(SourceObjective):
    twins_are_redundant = True

    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return np.maximum(levels, alone)

    def surplus(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        np.minimum(levels, alone, out=levels)
        return np.subtract(alone, levels, out=levels)

    def surplus_slope(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return (alone > levels).astype(float)

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _NearestScorer(self, candidates)

    def ranking(self, plan: tuple[Placement, ...]) -> _Ranking:
        return self.shared.get(("ranking", plan), lambda: self._rank(plan))

    def _rank(self, plan: tuple[Placement, ...]) -> _Ranking:
        best, second = np.zeros((2, len(self.ceilings)))
        holder = np.full(len(best), len(plan))
        for index, placement in enumerate(plan):
            sources, alone = self.row(placement)
            before = best[sources]
            second[sources] = np.maximum(second[sources], np.minimum(before, alone))
            best[sources] = np.maximum(before, alone)
            holder[sources[alone > before]] = index
        losses = np.bincount(holder, best - second, len(plan) + 1).astype(float)
        return _Ranking(best, second, holder, losses)


class FacilityLocation(Nearest):
    """Weight times how much nearer than its baseline a source's nearest sensor is."""

    def __init__(self, field: Field, baselines: Floats) -> None:
        super().__init__(field, field.weights * baselines)
        self.baselines = baselines
        self._farthest = float(baselines.max())

    def _alone(self, placement: Placement) -> Row:
        sources, distances = self.field.distances(placement, min(self._farthest, placement.range))
        return sources, self.field.weights[sources] * (self.baselines[sources] - distances)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        above = np.maximum(rows.values - self.levels(beside)[rows.sources], 0.0)
        sources = rows.sources_of(above > 0)
        matrix = rows.as_columns(above, sources, patch_numbers(self.field.points, sources))
        unit = _unit(float(matrix.max(axis=1, initial=0).sum()))
        return NearestTable(np.round(matrix / unit).astype(np.float32), unit)

    def mean_distance(self, placements: Sequence[Placement]) -> tuple[float | None, int]:
        """Weighted and not capped, over the sources that some sensor senses; and their number."""
        nearest = np.full(len(self.baselines), math.inf)
        for placement in placements:
            sources, distances = self.field.distances(placement, placement.range)
            nearest[sources] = np.minimum(nearest[sources], distances)
        sensed = np.isfinite(nearest)
        weights = self.field.weights[sensed]
        mean = float(np.average(nearest[sensed], weights=weights)) if weights.any() else None
        return mean, len(weights)


class Coverage(Nearest):
    """The weight of the sources within range of some sensor."""

    def __init__(self, field: Field) -> None:
        super().__init__(field, field.weights)

    def _alone(self, placement: Placement) -> Row:
        sources, _ = self.field.distances(placement, placement.range)
        return sources, self.field.weights[sources]

    def surpluses(self, rows: Rows, levels: Floats) -> Floats:
        return rows.sum_rows((self.ceilings - levels).take(rows.sources))

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows, count = Rows([self.row(choice) for choice in choices]), len(self.ceilings)
        # Sources that the same choices cover are one. Random tags tell which those are.
        tags = np.random.default_rng(0).integers(1, 2**40, len(choices)).astype(float)
        marks = np.bincount(rows.sources, np.repeat(tags, rows.lengths), count)
        open_sources = np.flatnonzero((marks > 0) & (self.levels(beside) == 0))
        _, first, kind = np.unique(marks[open_sources], return_index=True, return_inverse=True)
        weights = np.bincount(kind, self.ceilings[open_sources], len(first))
        covers = rows.as_columns(
            np.ones(len(rows.values)), open_sources[first], np.arange(len(first))
        )
        unit = _unit(float(weights.sum()))
        return ProductTable(
            covers.astype(np.float32), np.round(weights / unit).astype(np.float32), unit
        )


def _unit(total: float) -> float:
    """A power of two in which sums up to `total` are exact in single precision."""
    return math.ldexp(1.0, math.frexp(total)[1] - 23)


class _NearestScorer(SourceScorer):
    objective: Nearest

    def swap_gains(self, plan: tuple[Placement, ...], removable: Sequence[int]) -> Floats:
        """p's gain, less r's loss, plus the part of that loss that p makes good."""
        ranking, columns = self.objective.ranking(plan), list(removable)
        may_go = np.zeros(len(ranking.losses), dtype=bool)
        may_go[columns] = True
        at_stake = may_go.take(ranking.holder) & (ranking.best > ranking.second)
        made_good = np.vstack([_made_good(rows, ranking, at_stake) for rows in self.blocks])
        swaps: Floats = (made_good - ranking.losses)[:, columns] + self.gains(plan)[:, None]
        return swaps

    def gains(self, base: Sequence[Placement]) -> Floats:
        ranking = self.objective.ranking(tuple(base))
        key = "gains", self.blocks, ranking
        return self.objective.shared.get(key, lambda: self.surpluses(ranking.best)).copy()

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        return float(self.objective.ranking(plan).losses[index])

    def exact_gradient(self) -> Gradient:
        if isinstance(self.objective, Coverage):
            return ProductGradient(self)
        return SortedGradient(self)


def _made_good(rows: Rows, ranking: _Ranking, at_stake: Mask) -> Floats:
    """How much of each sensor's worth (columns) each row would restore if it went."""
    entries = np.flatnonzero(at_stake.take(rows.sources))
    sources, count, width = rows.sources.take(entries), len(rows.lengths), len(ranking.losses)
    capped = np.minimum(rows.values.take(entries), ranking.best.take(sources))
    restored = np.maximum(capped - ranking.second.take(sources), 0.0)
    per_row = np.diff(np.searchsorted(entries, np.cumsum(rows.lengths)), prepend=0)
    cells = np.repeat(np.arange(count) * width, per_row) + ranking.holder.take(sources)
    return np.bincount(cells, restored, count * width).reshape(count, width).astype(float)
