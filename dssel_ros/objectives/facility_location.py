"""Facility location: each source is served by its nearest sensor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import SortedGradient
from dssel_ros.objectives.nearest import Nearest, NearestRelaxation, NearestScorer
from dssel_ros.objectives.patches import patch_numbers
from dssel_ros.objectives.relaxation import Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceScorer
from dssel_ros.objectives.swaps import NearestTable, SwapTable, exact_unit

_GROWTH = 0.5  # of a source's distance and the mean one, in one batch of the prices' steps


class FacilityLocation(Nearest):
    """The objective that rewards a short distance from each source to its nearest sensor.

    A source gives its weight times how much nearer than its baseline that sensor is.
    """

    def __init__(self, field: Field, baselines: Floats) -> None:
        super().__init__(field, field.weights * baselines)
        self.baselines = baselines
        self._farthest = float(baselines.max())

    def _on(self, field: Field) -> "FacilityLocation":
        return FacilityLocation(field, self.baselines)

    def _alone(self, placement: Placement) -> Row:
        sources, distances = self.field.distances(placement, min(self._farthest, placement.range))
        return sources, self.field.weights[sources] * (self.baselines[sources] - distances)

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _FacilityLocationScorer(self, candidates)

    def relaxation(self, fixed: Sequence[Placement]) -> Relaxation:
        return _DistanceRelaxation(self.levels(fixed), self.ceilings, self.field.weights, self.row)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        above = np.maximum(rows.values - self.levels(beside)[rows.sources], 0.0)
        sources = rows.sources_of(above > 0)
        matrix = rows.as_columns(above, sources, patch_numbers(self.field.points, sources))
        unit = exact_unit(float(matrix.max(axis=1, initial=0).sum()))
        return NearestTable(np.round(matrix / unit).astype(np.float32), unit)

    def scale(self, utility: float) -> float:
        """With a large cutoff any plan looks near the optimum, so the distance counts too."""
        return min(utility, self.whole - utility)

    def common_cutoff(self) -> float:
        return float(self.baselines[0]) if self.field.cutoffs is None else math.inf

    def _quality(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        if self.field.cutoffs is None:
            mean, count = self._mean_distance(sensors)
            return {"mean_distance": mean, "sources_in_mean": count}
        mean = self._mean_cost(sensors)
        return {"mean_cost": mean, "mean_distance": mean, "sources_in_mean": len(self.ceilings)}

    def _mean_cost(self, placements: Sequence[Placement]) -> float | None:
        """Weighted, over all sources. One that is missed costs its baseline."""
        total = float(self.field.weights.sum())
        return float((self.ceilings - self.levels(placements)).sum()) / total if total else None

    def _mean_distance(self, placements: Sequence[Placement]) -> tuple[float | None, int]:
        """Weighted and not capped, over the sources that some sensor senses; and their number."""
        if self.field.is_scored:
            return None, 0
        nearest = np.full(len(self.baselines), math.inf)
        for placement in placements:
            sources, distances = self.field.distances(placement, placement.range)
            nearest[sources] = np.minimum(nearest[sources], distances)
        sensed = np.isfinite(nearest)
        weights = self.field.weights[sensed]
        mean = float(np.average(nearest[sensed], weights=weights)) if weights.any() else None
        return mean, len(weights)


class _DistanceRelaxation(NearestRelaxation):
    def near(self, prices: Floats) -> Relaxation:
        """A price stands for a distance. While that grows only so far, farther sites give none."""
        below_ceiling = self.ceilings - prices
        usual = self.weights * float(np.float32(below_ceiling.sum() / (self.weights.sum() or 1.0)))
        floors = np.maximum(self.floors, prices - _GROWTH * (below_ceiling + usual))
        return self.above(floors).without_entries_below(floors)


class _FacilityLocationScorer(NearestScorer):
    def exact_gradient(self) -> Gradient:
        return SortedGradient(self)
