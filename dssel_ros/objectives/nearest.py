"""What facility location and coverage share: each source counts only its best sensor."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.relaxation import LinearModel, Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceObjective, SourceScorer
from dssel_ros.objectives.swaps import TopTwo


class Nearest(SourceObjective):
    """An objective in which each source counts only its best sensor."""

    twins_are_redundant = True

    def combine(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        return np.maximum(levels, alone)

    def rise(self, levels: Floats, alone: Floats, sources: Indices) -> Floats:
        np.minimum(levels, alone, out=levels)
        return np.subtract(alone, levels, out=levels)

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        return float(self.ranking(plan).losses[index])

    def linear_model(self, sites: Sequence[Placement], fixed: Sequence[Placement]) -> LinearModel:
        """Each pair of a source and a site is a part."""
        rows, floors = Rows([self.row(site) for site in sites]), self.levels(fixed)
        worth = np.maximum(rows.values - floors[rows.sources], 0.0)
        needs, parts = np.ones(len(worth)), np.arange(len(worth))
        return LinearModel(self.value(fixed), worth, needs, rows.sources, parts, rows.row_of_each())

    def ranking(self, plan: tuple[Placement, ...]) -> TopTwo:
        def rank() -> TopTwo:
            return TopTwo.of_rows([self.row(sensor) for sensor in plan], len(self.ceilings))

        return self._per_plan.get(plan, rank)


class NearestRelaxation(Relaxation):
    """A sensor's surplus is how far it would bring a source above its price."""

    def first_prices(self, fixed: Sequence[Placement], plan: Sequence[Placement]) -> Floats:
        """The best prices tend to lie between a source's two best sensors."""
        ranking = TopTwo.of_rows([*map(self.row, (*fixed, *plan))], len(self.ceilings))
        return (ranking.best + ranking.second) / 2

    def surplus(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        paid = prices.take(sources)
        return np.subtract(alone, np.minimum(paid, alone, out=paid), out=paid)

    def slope(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        return (alone > prices.take(sources)).astype(float)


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
        return self.objective.shared.get(key, lambda: self.gains_at(ranking.best)).copy()


def _made_good(rows: Rows, ranking: TopTwo, at_stake: Mask) -> Floats:
    """How much of each sensor's worth (columns) each row would restore if it went."""
    entries = np.flatnonzero(at_stake.take(rows.sources))
    sources, count, width = rows.sources.take(entries), len(rows.lengths), len(ranking.losses)
    capped = np.minimum(rows.values.take(entries), ranking.best.take(sources))
    restored = np.maximum(capped - ranking.second.take(sources), 0.0)
    per_row = np.diff(np.searchsorted(entries, np.cumsum(rows.lengths)), prepend=0)
    cells = np.repeat(np.arange(count) * width, per_row) + ranking.holder.take(sources)
    return np.bincount(cells, restored, count * width).reshape(count, width).astype(float)
