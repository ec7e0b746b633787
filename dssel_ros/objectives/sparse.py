"""Objectives that sum over sources, with one sparse row per placement."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.objectives.base import Objective, Scorer, chunks
from dssel_ros.objectives.field import Field, Row
from dssel_ros.world.placement import Placement


class Rows:
    """Sparse rows laid end to end."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.lengths = np.array([len(sources) for sources, _ in rows], dtype=np.intp)
        self.sources: Indices = np.concatenate([np.zeros(0, np.intp), *(s for s, _ in rows)])
        self.values: Floats = np.concatenate([np.zeros(0), *(v for _, v in rows)])
        self._filled = np.flatnonzero(self.lengths)
        self._starts = (np.cumsum(self.lengths) - self.lengths)[self._filled]

    def sum_rows(self, numbers: Floats) -> Floats:
        """Sum each row of numbers laid out like `values` along the last axis."""
        sums = np.zeros((*numbers.shape[:-1], len(self.lengths)))
        if len(self._starts):
            sums[..., self._filled] = np.add.reduceat(numbers, self._starts, axis=-1)
        return sums

    def row_of_each(self) -> Indices:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)


class SourceObjective(Objective):
    """Utility is the sum over sources of a `level` that every sensor can raise."""

    closed_form = True

    def __init__(self, field: Field, ceilings: Floats) -> None:
        super().__init__()
        self.field = field
        self.ceilings = ceilings  # the highest level that each source can reach
        self._rows: dict[Hashable, Row] = {}

    def key(self, placement: Placement) -> Hashable:
        return self.field.key(placement)

    def row(self, placement: Placement) -> Row:
        """The level to which this placement alone brings each source that it helps."""
        key = self.field.key(placement)
        if key not in self._rows:
            sources, levels = self._alone(placement)
            self._rows[key] = sources[levels > 0], levels[levels > 0]
        return self._rows[key]

    def levels(self, placements: Sequence[Placement]) -> Floats:
        levels = np.zeros(len(self.ceilings))
        for placement in placements:
            sources, alone = self.row(placement)
            levels[sources] = self.combine(levels[sources], alone, sources)
        return levels

    def evaluate(self, placements: Sequence[Placement]) -> float:
        return float(self.levels(placements).sum())

    @abstractmethod
    def _alone(self, placement: Placement) -> Row: ...

    @abstractmethod
    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        """The levels after adding a sensor whose row is (sources, alone)."""

    @abstractmethod
    def surplus(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        """What that sensor adds to the levels. May overwrite `levels`."""

    @abstractmethod
    def surplus_slope(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        """How fast that surplus falls as the levels rise."""

    @abstractmethod
    def scorer(self, candidates: Sequence[Placement]) -> "SourceScorer": ...


class SourceScorer(Scorer):
    objective: SourceObjective

    def __init__(self, objective: SourceObjective, candidates: Sequence[Placement]) -> None:
        super().__init__(objective, candidates)
        self.own = [objective.row(candidate) for candidate in candidates]
        keys = tuple(map(objective.key, candidates))
        self.rows = objective.shared.get(keys, lambda: Rows(self.own))

    def gains(self, base: Sequence[Placement]) -> Floats:
        return self.surpluses(self.objective.levels(base))

    def surpluses(self, levels: Floats) -> Floats:
        """What each candidate adds when the sources stand at these levels."""
        rows = self.rows
        return rows.sum_rows(
            self.objective.surplus(levels.take(rows.sources), rows.values, rows.sources)
        )

    def batch_gains(self, support: Sequence[Placement], sets: Mask, wanted: Indices) -> Floats:
        objective = self.objective
        rows = Rows([self.own[i] for i in wanted])
        relevant, columns = np.unique(rows.sources, return_inverse=True)
        column_of = np.full(len(objective.ceilings), -1)
        column_of[relevant] = np.arange(len(relevant))
        overlapping = []
        for member, placement in enumerate(support):
            sources, alone = objective.row(placement)
            hit = column_of[sources] >= 0
            if hit.any():
                dense = np.zeros(len(relevant))
                dense[column_of[sources[hit]]] = alone[hit]
                overlapping.append((member, dense))
        gains = np.empty((len(sets), len(wanted)))
        for part in chunks(len(sets), len(columns)):
            levels = np.zeros((len(sets[part]), len(relevant)))
            for member, dense in overlapping:
                present = sets[part, member]
                levels[present] = objective.combine(levels[present], dense, relevant)
            gains[part] = rows.sum_rows(
                objective.surplus(levels.take(columns, axis=1), rows.values, rows.sources)
            )
        return gains
