"""Objectives that sum over sources, with one sparse row per placement."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dssel_ros.activity import tracked
from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import FieldObjective, Scorer, chunks
from dssel_ros.objectives.field import Field, Row

_BLOCK = 250_000  # pairs, so that the arrays made on the way stay in the processor's cache
# With this many sources rows take most of the memory, which is worth slower, narrower indices.
_MANY_SOURCES = 100_000


class Rows:
    """Sparse rows laid end to end."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.lengths = np.array([len(sources) for sources, _ in rows], dtype=np.intp)
        self.sources: Indices = np.concatenate([np.zeros(0, np.int32), *(s for s, _ in rows)])
        self.values: Floats = np.concatenate([np.zeros(0), *(v for _, v in rows)])
        self._filled = np.flatnonzero(self.lengths)
        self._starts = (np.cumsum(self.lengths) - self.lengths)[self._filled]

    def sum_rows(self, numbers: Floats) -> Floats:
        """Sum each row of numbers laid out like `values` along the last axis."""
        sums = np.zeros((*numbers.shape[:-1], len(self.lengths)))
        if len(self._starts):
            sums[..., self._filled] = np.add.reduceat(numbers, self._starts, axis=-1)
        return sums

    def each(self) -> Iterator[Row]:
        """The rows again, as views."""
        ends = np.cumsum(self.lengths).tolist()
        for start, end in zip([0, *ends], ends, strict=False):
            yield self.sources[start:end], self.values[start:end]

    def sources_of(self, entries: Mask) -> Indices:
        return np.flatnonzero(np.bincount(self.sources[entries]))

    def as_columns(self, numbers: Floats, sources: Indices, patches: Indices) -> Floats:
        """Numbers laid out like `values`, summed into a matrix with a row for each patch.

        Only these sources count, each in its patch. An empty column follows the last.
        """
        height, width = patches.max(initial=-1) + 1, len(self.lengths) + 1
        patch_of = np.full(self.sources.max(initial=-1) + 1, height)
        patch_of[sources] = patches
        cells = patch_of.take(self.sources) * width + self.row_of_each()
        sums = np.bincount(cells, numbers, (height + 1) * width).astype(float, copy=False)
        return sums.reshape(height + 1, width)[:-1]

    def as_incidence(self, sources: Indices) -> NDArray[np.float32]:
        """Which rows (as columns) hold each of these sources. An empty column follows the last."""
        row_of_source = np.full(self.sources.max(initial=-1) + 1, len(sources))
        row_of_source[sources] = np.arange(len(sources))
        matrix = np.zeros((len(sources) + 1, len(self.lengths) + 1), dtype=np.float32)
        matrix[row_of_source.take(self.sources), self.row_of_each()] = 1
        return matrix[:-1]

    def row_of_each(self) -> Indices:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)


class SourceObjective(FieldObjective):
    """An objective in which a sensor raises the levels of some sources, each by itself."""

    closed_form = True

    def __init__(self, field: Field, ceilings: Floats) -> None:
        super().__init__(field, ceilings)
        self._rows: dict[Hashable, Row] = {}
        self._index: type = np.int32 if len(ceilings) > _MANY_SOURCES else np.intp
        self._unscaled: tuple[SourceObjective, Floats] | None = None

    def scaled(self, factors: Floats) -> FieldObjective:
        """Its rows derive from ours, so that no line of sight is traced again."""
        scaled = super().scaled(factors)
        assert isinstance(scaled, SourceObjective)
        scaled._unscaled = self, factors
        return scaled

    def key(self, placement: Placement) -> Hashable:
        return self.field.key(placement)

    def row(self, placement: Placement) -> Row:
        """The level to which this placement alone brings each source that it helps."""
        key = self.field.key(placement)
        if key not in self._rows:
            sources, levels = self._new_row(placement)
            self._rows[key] = sources[levels > 0].astype(self._index), levels[levels > 0]
        return self._rows[key]

    def blocks(self, placements: Sequence[Placement]) -> tuple[Rows, ...]:
        """The placements' rows in order, some at a time. They are then stored there alone."""
        blocks, members, pairs = [], list[Placement](), 0
        for index, placement in enumerate(tracked("scoring the sites", placements), 1):
            members.append(placement)
            pairs += len(self.row(placement)[0])
            if pairs >= _BLOCK or index == len(placements):
                blocks.append(Rows([self.row(member) for member in members]))
                self._rows.update(zip(map(self.key, members), blocks[-1].each(), strict=True))
                members, pairs = [], 0
        return tuple(blocks) or (Rows([]),)

    def levels(self, placements: Sequence[Placement]) -> Floats:
        levels = np.zeros(len(self.ceilings))
        for placement in placements:
            sources, alone = self.row(placement)
            levels[sources] = self.combine(levels[sources], alone, sources)
        return levels

    def relaxed(self, fixed: Sequence[Placement]) -> "SourceObjective":
        """The objective whose surpluses the certificate's prices use, beside these sensors."""
        return self

    def _new_row(self, placement: Placement) -> Row:
        if self._unscaled is None:
            return (self._scored if self.field.is_scored else self._alone)(placement)
        objective, factors = self._unscaled
        sources, levels = objective.row(placement)
        return sources, levels * factors[sources]

    def _scored(self, placement: Placement) -> Row:
        sources, scores = self.field.scores(placement)
        return sources, self.field.weights[sources] * scores

    def surpluses(self, rows: Rows, levels: Floats) -> Floats:
        """What each row adds when the sources stand at these levels."""
        return rows.sum_rows(self.surplus(levels.take(rows.sources), rows.values, rows.sources))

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
    """The scorer of a `SourceObjective`, which works on blocks of its candidates' sparse rows."""

    objective: SourceObjective

    def __init__(self, objective: SourceObjective, candidates: Sequence[Placement]) -> None:
        super().__init__(objective, candidates)
        keys = tuple(map(objective.key, candidates))
        self.blocks = objective.shared.get(keys, lambda: objective.blocks(candidates))
        self.own = [row for block in self.blocks for row in block.each()]

    def relevant(self) -> Mask:
        """The sources that some candidate helps."""
        found = np.zeros(len(self.objective.ceilings), dtype=bool)
        for block in self.blocks:
            found[block.sources] = True
        return found

    def gains(self, base: Sequence[Placement]) -> Floats:
        return self.surpluses(self.objective.levels(base))

    def surpluses(self, levels: Floats, relaxed: SourceObjective | None = None) -> Floats:
        """What each candidate adds when the sources stand at these levels."""
        objective = relaxed or self.objective
        return np.concatenate([objective.surpluses(rows, levels) for rows in self.blocks])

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
