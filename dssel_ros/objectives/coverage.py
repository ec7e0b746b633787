"""Coverage: a source counts once some sensor has it in range."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.gradients import ProductGradient
from dssel_ros.objectives.nearest import Nearest, NearestRelaxation, NearestScorer
from dssel_ros.objectives.relaxation import LinearModel, Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import ProductTable, SwapTable, exact_unit


class Coverage(Nearest):
    """The objective that counts the weight of the sources within range of some sensor."""

    def __init__(self, field: Field) -> None:
        super().__init__(field, field.weights)

    def _on(self, field: Field) -> "Coverage":
        return Coverage(field)

    def _alone(self, placement: Placement) -> Row:
        sources, _ = self.field.distances(placement, placement.range)
        return sources, self.field.weights[sources]

    def scorer(self, candidates: Sequence[Placement]) -> SourceScorer:
        return _CoverageScorer(self, candidates)

    def gains(self, rows: Rows, levels: Floats) -> Floats:
        return rows.sum_rows((self.ceilings - levels).take(rows.sources))

    def relaxation(self, fixed: Sequence[Placement]) -> Relaxation:
        return _CoverageRelaxation(self.levels(fixed), self.ceilings, self.field.weights, self.row)

    def linear_model(self, sites: Sequence[Placement], fixed: Sequence[Placement]) -> LinearModel:
        return counting_model(self, sites, fixed, np.ones(len(self.ceilings)))

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        rows = Rows([self.row(choice) for choice in choices])
        covers, weights, _, unit = lumped(rows, self.ceilings, self.levels(beside) == 0)
        return ProductTable(covers, weights, unit)


def counting_model(
    objective: SourceObjective,
    sites: Sequence[Placement],
    fixed: Sequence[Placement],
    needs: Floats,
) -> LinearModel:
    """Each source is one part, which all sites in its range help alike."""
    rows, worth = Rows([*map(objective.row, sites)]), objective.ceilings - objective.levels(fixed)
    sources, base = np.arange(len(worth)), objective.value(fixed)
    return LinearModel(base, worth, needs, sources, rows.sources, rows.row_of_each())


def lumped(rows: Rows, weights: Floats, lacking: Any) -> tuple[Any, Any, Any, float]:
    """For a swap table, sources are one if the same choices cover them and they lack as many.

    Gives which choices cover each lump, its weight in whole units, what it lacks, and the unit.
    """
    # Random tags tell which sources those are.
    tags = np.random.default_rng(0).integers(1, 2**40, len(rows.lengths)).astype(float)
    marks = np.bincount(rows.sources, np.repeat(tags, rows.lengths), len(weights))
    short = np.flatnonzero((marks > 0) & (lacking > 0))
    _, first, lump = np.unique(
        marks[short] + lacking[short], return_index=True, return_inverse=True
    )
    sums = np.bincount(lump, weights[short], len(first))
    unit = exact_unit(float(sums.sum()))
    whole_units = np.round(sums / unit).astype(np.float32)
    return rows.as_incidence(short[first]), whole_units, lacking[short[first]], unit


class _CoverageRelaxation(NearestRelaxation):
    def surpluses(self, prices: Floats, rows: Rows) -> Floats:
        return rows.sum_rows((self.ceilings - prices).take(rows.sources))


class _CoverageScorer(NearestScorer):
    def exact_gradient(self) -> Gradient:
        return ProductGradient(self)
