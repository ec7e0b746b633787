"""Closed forms of the multilinear gradient that keep their state between rounds.

Both leave a candidate's own factor out by dividing by it, so own probabilities must stay below 1,
as they do in every round of Algorithm 1.
"""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.sparse import SourceScorer

# Stands for log 0. Its exponential vanishes beside 1, yet running sums keep their precision.
_LOG_NEVER = -40.0
_FEW = 8  # to ask for one candidate in so many takes as long as to ask for all


class ProductGradient:
    """The exact gradient of coverage and detection.

    A source is missed with a plain product of probabilities.
    """

    def __init__(self, scorer: SourceScorer) -> None:
        self._scorer = scorer
        self._weights = scorer.objective.ceilings
        self._missed = np.ones(len(self._weights))
        self._relevant = scorer.relevant()
        self._overlaps: dict[Placement, tuple[Indices, Floats]] = {}
        self._alphas: dict[Placement, float] = {}

    def update(self, alphas: Mapping[Placement, float]) -> None:
        for placement, alpha in alphas.items():
            sources, chance = self._overlap(placement)
            if len(sources):
                before = self._alphas.get(placement, 0.0)
                self._missed[sources] *= (1 - alpha * chance) / (1 - before * chance)
            self._alphas[placement] = alpha

    def of(self, wanted: Indices) -> Floats:
        gradient = np.empty(len(wanted))
        for position, index in enumerate(wanted):
            sources, alone = self._scorer.own[index]
            missed = self._missed.take(sources)
            if alpha := self._alphas.get(self._scorer.candidates[index]):
                missed /= 1 - alpha * alone / self._weights[sources]
            gradient[position] = (missed * alone).sum()
        return gradient

    def _overlap(self, placement: Placement) -> tuple[Indices, Floats]:
        if placement not in self._overlaps:
            sources, alone = self._scorer.objective.row(placement)
            hit = self._relevant[sources]
            self._overlaps[placement] = sources[hit], alone[hit] / self._weights[sources[hit]]
        return self._overlaps[placement]


class SortedGradient:
    """The exact gradient of facility location.

    A candidate gains the integral, up to its own level, of the probability that no sensor stands
    above that level.

    All sources lie on one sorted axis. The k-th source that this robot can help owns [k, k + 1),
    from its ceiling at k down to level 0, with a rung for each sensor in the support. A round only
    inserts the new sensors' rungs, and takes running products of 1 - alpha down the rungs.
    """

    def __init__(self, scorer: SourceScorer) -> None:
        self._scorer = scorer
        self._ceilings = scorer.objective.ceilings
        relevant = scorer.relevant()
        count = int(relevant.sum())
        self._end = np.where(relevant, np.cumsum(relevant), 0)  # of each source's segment, if any
        self._rungs = np.arange(count + 1.0)
        self._heads = np.arange(count + 1)
        # Twins share a group, and so a set of rungs. Group 0 marks the head of each segment.
        self._groups = np.zeros(count + 1, dtype=np.intp)
        self._group_of: dict[Hashable, int] = {}
        self._group_logs = [0.0]
        self._members: dict[Placement, tuple[int, float]] = {}
        self._widths = self._ceilings[relevant]  # between the rungs, in utility
        self._integral: Floats | None = None
        self._of_all: Floats | None = None
        self._numbers = {candidate: index for index, candidate in enumerate(scorer.candidates)}
        self._own_misses = np.ones(len(scorer.candidates))
        self._heights = self._ceilings[relevant]  # of the segments

    def update(self, alphas: Mapping[Placement, float]) -> None:
        new: list[Placement] = []
        for placement, alpha in alphas.items():
            group, before = self._members.get(placement) or (self._join(placement, new), 0.0)
            log = math.log1p(-alpha) if alpha < 1 else _LOG_NEVER
            self._group_logs[group] += log - before
            self._members[placement] = group, log
            if placement in self._numbers:
                self._own_misses[self._numbers[placement]] = math.exp(log)
        if new:
            self._insert(new)
        self._integral = self._of_all = None

    def of(self, wanted: Indices) -> Floats:
        scorer = self._scorer
        if not self._members:
            return scorer.gains([])[wanted]
        if self._integral is None:
            self._integral = self._integrate()
        if self._of_all is None and len(wanted) * _FEW < len(scorer.candidates):
            rows = Rows([scorer.own[index] for index in wanted.tolist()])
            totals = self._totals(self._integral, rows, self._points(rows), rows.row_of_each())
        else:
            if self._of_all is None:
                self._of_all = np.concatenate(
                    [self._totals(self._integral, *block) for block in self._sorted_blocks]
                )
            totals = self._of_all[wanted]
        return totals / self._own_misses[wanted]

    def _points(self, rows: Rows) -> Floats:
        """Where each entry lies on the axis."""
        return self._end.take(rows.sources) - rows.values / self._ceilings.take(rows.sources)

    @cached_property
    def _sorted_blocks(self) -> list[tuple[Rows, Floats, Indices]]:
        """Points in order are found on the axis many times faster."""
        return self._scorer.objective.shared.get(("axis", self._scorer.blocks), self._sort)

    def _sort(self) -> list[tuple[Rows, Floats, Indices]]:
        blocks = []
        for rows in self._scorer.blocks:
            order = np.argsort(points := self._points(rows))
            row_numbers = rows.row_of_each().astype(np.min_scalar_type(len(rows.lengths)))
            blocks.append((rows, points.take(order), row_numbers.take(order)))
        return blocks

    def _totals(self, integral: Floats, rows: Rows, points: Floats, row_numbers: Indices) -> Floats:
        at_ends = integral.take(self._heads).take(self._end)
        above = np.bincount(
            row_numbers, np.interp(points, self._rungs, integral), len(rows.lengths)
        )
        return rows.sum_rows(at_ends.take(rows.sources)) - above

    def _join(self, placement: Placement, new: list[Placement]) -> int:
        key = self._scorer.objective.key(placement)
        if key not in self._group_of:
            self._group_of[key] = len(self._group_logs)
            self._group_logs.append(0.0)
            new.append(placement)
        return self._group_of[key]

    def _insert(self, new: list[Placement]) -> None:
        rows = Rows([self._scorer.objective.row(p) for p in new])
        ends = self._end.take(rows.sources)
        rungs = ends - rows.values / self._ceilings.take(rows.sources)
        kept = np.flatnonzero((ends > 0) & (rungs < ends))
        if not len(kept):
            return
        kept = kept[np.argsort(rungs[kept], kind="stable")]
        rungs, groups = rungs[kept], rows.row_of_each()[kept] + len(self._group_logs) - len(new)
        at = np.searchsorted(self._rungs, rungs, side="right") + np.arange(len(kept))
        old = np.ones(len(self._rungs) + len(kept), dtype=bool)
        old[at] = False
        merged_rungs, merged_groups = np.empty(len(old)), np.empty(len(old), dtype=np.intp)
        merged_rungs[at], merged_rungs[old] = rungs, self._rungs
        merged_groups[at], merged_groups[old] = groups, self._groups
        self._rungs, self._groups = merged_rungs, merged_groups
        self._heads += np.cumsum(np.bincount(ends[kept], minlength=len(self._heads)))
        self._widths = np.diff(merged_rungs) * np.repeat(self._heights, np.diff(self._heads))

    def _integrate(self) -> Floats:
        integral = np.zeros(len(self._rungs))
        if len(self._widths):
            logs = np.array(self._group_logs).take(self._groups[:-1])
            # Each head cancels the segment before it, so one running sum serves all sources.
            logs[self._heads[1:-1]] = -np.add.reduceat(logs, self._heads[:-1])[:-1]
            unbeaten = np.exp(np.cumsum(logs, out=logs), out=logs)
            np.cumsum(np.multiply(unbeaten, self._widths, out=logs), out=integral[1:])
        return integral
