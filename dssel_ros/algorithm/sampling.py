"""The gradient estimated from random sets."""

from collections.abc import Hashable, Mapping
from itertools import compress

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer

_REMEMBERED_GAINS = 2_000_000
_REMEMBERED_SETS = 50_000
_SETS_PER_DRAW = 10_000


class AveragedGradient:
    """The gradient estimated from one random set a round.

    It keeps Mokhtari, Hassani and Karbasi's running average over the rounds.
    """

    def __init__(self, scorer: Scorer, rng: np.random.Generator) -> None:
        self._scorer, self._rng = scorer, rng
        self._alphas: dict[Placement, float] = {}
        self._drawn: list[Placement] = []
        self._round = 0
        self._averages = np.zeros(len(scorer.candidates))
        # The weight that each average keeps. It shrinks while a candidate is not looked at.
        self._kept = np.zeros(len(scorer.candidates))

    def update(self, alphas: Mapping[Placement, float]) -> None:
        self._alphas.update(alphas)
        present = self._rng.random(len(self._alphas)) < list(self._alphas.values())
        self._drawn = list(compress(self._alphas, present))
        self._round += 1
        self._kept *= 1 - 4 / (self._round + 8) ** (2 / 3)

    def of(self, wanted: Indices) -> Floats:
        marginals = self._scorer.gains_of(wanted, self._drawn)
        for position, index in enumerate(wanted.tolist()):
            if (candidate := self._scorer.candidates[index]) in self._drawn:
                marginals[position] = self._scorer.objective.loss(
                    tuple(self._drawn), self._drawn.index(candidate)
                )
        kept = self._kept[wanted]
        self._averages[wanted] = kept * self._averages[wanted] + (1 - kept) * marginals
        self._kept[wanted] = 1.0
        return self._averages[wanted]


class SampledGradient:
    """The gradient estimated from fresh random sets in each round, as in Equation 11.

    It evaluates each distinct set once, and remembers it for later rounds.
    """

    def __init__(self, scorer: Scorer, samples: int, rng: np.random.Generator) -> None:
        self._scorer = scorer
        self._samples = samples
        self._rng = rng
        self._alphas: dict[Placement, float] = {}
        self._index = {candidate: i for i, candidate in enumerate(scorer.candidates)}
        # Redundant twins share a column, which makes many more of the drawn sets equal.
        self._columns: dict[Hashable, int] = {}
        self._support: list[Placement] = []
        self._column_of: dict[Placement, int] = {}
        self._known: dict[tuple[int | None, bytes], Floats] = {}

    def update(self, alphas: Mapping[Placement, float]) -> None:
        objective = self._scorer.objective
        for placement in alphas:
            key = objective.key(placement) if objective.twins_are_redundant else placement
            if key not in self._columns:
                self._columns[key] = len(self._support)
                self._support.append(placement)
            self._column_of[placement] = self._columns[key]
        self._alphas.update(alphas)

    def of(self, wanted: Indices) -> Floats:
        alphas = np.array(list(self._alphas.values()))
        total = np.zeros(len(self._index))
        for done in range(0, self._samples, _SETS_PER_DRAW):
            count = min(_SETS_PER_DRAW, self._samples - done)
            total += self.summed_marginals(self._rng.random((count, len(alphas))) < alphas)
        return total[wanted] / self._samples

    def summed_marginals(self, drawn: Mask) -> Floats:
        """Sum f(R + p) - f(R - p) over the sets R, given as rows over the placements so far."""
        copies = np.zeros((len(drawn), len(self._support)), dtype=np.int16)
        for entry, placement in enumerate(self._alphas):
            copies[:, self._column_of[placement]] += drawn[:, entry]
        gains, which = self._gains(copies > 0, None)
        total: Floats = (gains * np.bincount(which)[:, None]).sum(axis=0)
        for entry, placement in enumerate(self._alphas):
            index, present = self._index.get(placement), drawn[:, entry]
            if index is not None and present.any():
                without = copies[present]
                without[:, self._column_of[placement]] -= 1
                own, own_which = self._gains(without > 0, index)
                total[index] = gains[which[~present], index].sum() + own[own_which, 0].sum()
        return total

    def _gains(self, sets: Mask, only: int | None) -> tuple[Floats, Indices]:
        """Gains on each distinct set, and which of them each given set is."""
        wanted = np.arange(len(self._index)) if only is None else np.array([only])
        packed = np.packbits(np.column_stack([sets, np.zeros(len(sets), dtype=bool)]), axis=1)
        # Byte strings drop trailing zeros, so a set keeps its code as the support grows.
        codes = np.ascontiguousarray(packed).view(f"S{packed.shape[1]}").ravel()
        distinct, first, which = np.unique(codes, return_index=True, return_inverse=True)
        keys = [(only, code) for code in distinct.tolist()]
        if len(self._known) > min(_REMEMBERED_SETS, _REMEMBERED_GAINS // len(self._index)):
            self._known.clear()
        new = [i for i, key in enumerate(keys) if key not in self._known]
        if new:
            fresh = self._scorer.batch_gains(self._support, sets[first[new]], wanted)
            self._known.update(zip((keys[i] for i in new), fresh, strict=True))
        return np.array([self._known[key] for key in keys]), which
