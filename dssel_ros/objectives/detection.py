"""The expected weight detected by independent sensors."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import ProductGradient
from dssel_ros.objectives.patches import patch_numbers
from dssel_ros.objectives.relaxation import Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import ProductTable, SwapTable
from dssel_ros.objectives.tangents import TangentRelaxation, exposure_of, summed_exposure

# Beyond this many ranges the probability is below 1e-15, which a double cannot add to 1.
_HORIZON = 8.5
_FAINT = 1e-6  # a chance that a search may overlook


class Detection(SourceObjective):
    """The objective that counts the weight which independent sensors are expected to detect.

    A sensor's chance falls from `peak` as a Gaussian of the distance, with its range as the width.
    """

    is_graded = True

    def __init__(self, field: Field, peak: float) -> None:
        super().__init__(field, field.weights)
        self._peak = peak
        self._per_weight = 1 / np.where(field.weights > 0, field.weights, 1.0)

    def _on(self, field: Field) -> "Detection":
        return Detection(field, self._peak)

    def _alone(self, placement: Placement) -> Row:
        sources, distances = self.field.distances(placement, _HORIZON * placement.range)
        probabilities = self._peak * np.exp(-0.5 * (distances / placement.range) ** 2)
        return sources, self.field.weights[sources] * probabilities

    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return levels + self.rise(levels, alone, sources)

    def rise(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return alone * (1 - levels * self._per_weight[sources])

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        exposure = self._per_plan.get(plan, lambda: self._exposure(plan))
        sources, alone = self.row(plan[index])
        own = exposure_of(alone * self._per_weight[sources])
        return float((alone * np.exp(own - exposure[sources])).sum())

    def _exposure(self, placements: Sequence[Placement]) -> Floats:
        return summed_exposure(Rows([*map(self.row, placements)]), self._per_weight)

    def relaxation(self, fixed: Sequence[Placement]) -> Relaxation:
        floors = self.levels(fixed)
        return TangentRelaxation(floors, self.ceilings, self.ceilings - floors, self.row)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        chances = rows.values * self._per_weight[rows.sources]
        missed = self.ceilings - self.levels(beside)
        sources = rows.sources_of((chances > _FAINT) & (missed[rows.sources] > 0))
        patches = patch_numbers(self.field.points, sources)
        weights = np.bincount(patches, missed[sources]).astype(float)
        found = rows.as_columns(chances * missed[rows.sources], sources, patches)
        return ProductTable(found / weights[:, None], weights, 1.0)

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _DetectionScorer(self, candidates)


class _DetectionScorer(SourceScorer):
    def exact_gradient(self) -> Gradient:
        return ProductGradient(self)
