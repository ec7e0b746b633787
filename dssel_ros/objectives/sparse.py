"""Objectives that sum over sources, with one sparse row per placement."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from dssel_ros.activity import tracked
from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import FieldObjective, Scorer, chunks
from dssel_ros.objectives.field import Field, Row
from dssel_ros.objectives.relaxation import Relaxation
from dssel_ros.objectives.rows import Rows

_BLOCK = 250_000  # pairs, so that the arrays made on the way stay in the processor's cache
# With this many sources rows take most of the memory, which is worth slower, narrower indices.
_MANY_SOURCES = 100_000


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

    def pairs(self, site: Placement) -> int:
        return len(self.row(site)[0])

    def unservable(self, sites: Sequence[Placement]) -> Mask:
        found: Mask = self.ceilings > 0
        for site in tracked("scoring the sites", list({self.key(s): s for s in sites}.values())):
            found[self.row(site)[0]] = False
        return found

    def served_by(self, sensor: Placement, shares: Floats, least: float) -> Indices:
        sources, alone = self.row(sensor)
        return sources[alone >= least * self.ceilings[sources]]

    def summary(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        counts = {"sources": len(self.ceilings), "unserved": int(self.unservable(sensors).sum())}
        return counts | self._quality(sensors, candidates)

    def _quality(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        if not self.whole:
            return {}
        servable = float(self.ceilings[~self.unservable([*sensors, *candidates])].sum())
        return {
            "covered_share": self.value(sensors) / self.whole,
            "servable_share": servable / self.whole,
        }

    def _new_row(self, placement: Placement) -> Row:
        if self._unscaled is None:
            return (self._scored if self.field.is_scored else self._alone)(placement)
        objective, factors = self._unscaled
        sources, levels = objective.row(placement)
        return sources, levels * factors[sources]

    def _scored(self, placement: Placement) -> Row:
        sources, scores = self.field.scores(placement)
        return sources, self.field.weights[sources] * scores

    def gains(self, rows: Rows, levels: Floats) -> Floats:
        """What each row adds when the sources stand at these levels."""
        return rows.sum_rows(self.rise(levels.take(rows.sources), rows.values, rows.sources))

    @abstractmethod
    def _alone(self, placement: Placement) -> Row: ...

    @abstractmethod
    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        """The levels after adding a sensor whose row is (sources, alone)."""

    @abstractmethod
    def rise(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        """What that sensor adds to the levels. May overwrite `levels`."""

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
        return self.gains_at(self.objective.levels(base))

    def gains_at(self, levels: Floats) -> Floats:
        """What each candidate adds when the sources stand at these levels."""
        return np.concatenate([self.objective.gains(rows, levels) for rows in self.blocks])

    def surpluses(self, relaxation: Relaxation, prices: Floats) -> Floats:
        return np.concatenate([relaxation.surpluses(prices, rows) for rows in self.blocks])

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
                objective.rise(levels.take(columns, axis=1), rows.values, rows.sources)
            )
        return gains
