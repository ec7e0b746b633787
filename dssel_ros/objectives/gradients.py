"""Closed forms of the multilinear gradient that keep their state between rounds.

Both leave a candidate's own factor out by dividing by it, so own probabilities must stay below 1,
as they do in every round of Algorithm 1.
"""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.sparse import Rows, SourceScorer

# Stands for log 0. Its exponential vanishes beside 1, yet running sums keep their precision.
_LOG_NEVER = -40.0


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
        self._widths = np.ones(count)
        self._integral: Floats | None = None
        self._at_ends = np.zeros(count + 1)

    def update(self, alphas: Mapping[Placement, float]) -> None:
        new: list[Placement] = []
        for placement, alpha in alphas.items():
            group, before = self._members.get(placement) or (self._join(placement, new), 0.0)
            log = math.log1p(-alpha) if alpha < 1 else _LOG_NEVER
            self._group_logs[group] += log - before
            self._members[placement] = group, log
        if new:
            self._insert(new)
        self._integral = None

    def of(self, wanted: Indices) -> Floats:
        if not self._members:
            return self._scorer.surpluses(np.zeros(len(self._ceilings)))[wanted]
        if self._integral is None:
            self._integral = self._integrate()
            self._at_ends = self._integral.take(self._heads)
        gradient = np.empty(len(wanted))
        for position, index in enumerate(wanted):
            sources, alone = self._scorer.own[index]
            ceilings, ends = self._ceilings.take(sources), self._end.take(sources)
            above = np.interp(ends - alone / ceilings, self._rungs, self._integral)
            own_log = self._members.get(self._scorer.candidates[index], (0, 0.0))[1]
            total = ((self._at_ends.take(ends) - above) * ceilings).sum()
            gradient[position] = total / math.exp(own_log)
        return gradient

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
        self._widths = np.diff(merged_rungs)

    def _integrate(self) -> Floats:
        integral = np.zeros(len(self._rungs))
        if len(self._widths):
            logs = np.array(self._group_logs).take(self._groups[:-1])
            # Each head cancels the segment before it, so one running sum serves all sources.
            logs[self._heads[1:-1]] = -np.add.reduceat(logs, self._heads[:-1])[:-1]
            unbeaten = np.exp(np.cumsum(logs, out=logs), out=logs)
            np.cumsum(np.multiply(unbeaten, self._widths, out=logs), out=integral[1:])
        return integral
