"""Coverage: a source counts once some sensor has it in range."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import ProductGradient
from dssel_ros.objectives.nearest import Nearest, NearestScorer
from dssel_ros.objectives.sparse import Rows, SourceScorer
from dssel_ros.objectives.swaps import ProductTable, SwapTable, exact_unit


class Coverage(Nearest):
    """The weight of the sources within range of some sensor."""

    def __init__(self, field: Field) -> None:
        super().__init__(field, field.weights)

    def _alone(self, placement: Placement) -> Row:
        sources, _ = self.field.distances(placement, placement.range)
        return sources, self.field.weights[sources]

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _CoverageScorer(self, candidates)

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
        covers: Any = rows.as_incidence(open_sources[first])
        unit = exact_unit(float(weights.sum()))
        return ProductTable(covers, np.round(weights / unit).astype(np.float32), unit)


class _CoverageScorer(NearestScorer):
    def exact_gradient(self) -> Gradient:
        return ProductGradient(self)
