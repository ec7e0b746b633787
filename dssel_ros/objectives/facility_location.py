"""Facility location: each source is served by its nearest sensor."""

import math
from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import SortedGradient
from dssel_ros.objectives.nearest import Nearest, NearestScorer
from dssel_ros.objectives.patches import patch_numbers
from dssel_ros.objectives.sparse import Rows, SourceScorer
from dssel_ros.objectives.swaps import NearestTable, SwapTable, exact_unit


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

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        above = np.maximum(rows.values - self.levels(beside)[rows.sources], 0.0)
        sources = rows.sources_of(above > 0)
        matrix = rows.as_columns(above, sources, patch_numbers(self.field.points, sources))
        unit = exact_unit(float(matrix.max(axis=1, initial=0).sum()))
        return NearestTable(np.round(matrix / unit).astype(np.float32), unit)

    def mean_cost(self, placements: Sequence[Placement]) -> float | None:
        """Weighted, over all sources. One that is missed costs its baseline."""
        total = float(self.field.weights.sum())
        return float((self.ceilings - self.levels(placements)).sum()) / total if total else None

    def mean_distance(self, placements: Sequence[Placement]) -> tuple[float | None, int]:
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


class _FacilityLocationScorer(NearestScorer):
    def exact_gradient(self) -> Gradient:
        return SortedGradient(self)
