"""What facility location and coverage share: each source counts only its best sensor."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.sparse import Rows, SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import TopTwo


class Nearest(SourceObjective):
    """An objective in which each source counts only its best sensor."""

    twins_are_redundant = True

    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return np.maximum(levels, alone)

    def surplus(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        np.minimum(levels, alone, out=levels)
        return np.subtract(alone, levels, out=levels)

    def surplus_slope(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return (alone > levels).astype(float)

    def ranking(self, plan: tuple[Placement, ...]) -> TopTwo:
        def rank() -> TopTwo:
            return TopTwo.of_rows([self.row(sensor) for sensor in plan], len(self.ceilings))

        return self.shared.get(("ranking", plan), rank)


class NearestScorer(SourceScorer):
    """The scorer of a `Nearest` objective, which works from each source's two best sensors."""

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


def _made_good(rows: Rows, ranking: TopTwo, at_stake: Mask) -> Floats:
    """How much of each sensor's worth (columns) each row would restore if it went."""
    entries = np.flatnonzero(at_stake.take(rows.sources))
    sources, count, width = rows.sources.take(entries), len(rows.lengths), len(ranking.losses)
    capped = np.minimum(rows.values.take(entries), ranking.best.take(sources))
    restored = np.maximum(capped - ranking.second.take(sources), 0.0)
    per_row = np.diff(np.searchsorted(entries, np.cumsum(rows.lengths)), prepend=0)
    cells = np.repeat(np.arange(count) * width, per_row) + ranking.holder.take(sources)
    return np.bincount(cells, restored, count * width).reshape(count, width).astype(float)
