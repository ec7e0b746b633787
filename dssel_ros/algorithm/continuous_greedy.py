"""Algorithm 1 of the paper, from one robot's side. Comments give the paper's line numbers.

    T      settings.rounds        P_i    the scorer's candidates
    kappa  budget                 F_i    information, the robot's information set

A probability alpha is kept as a whole count of 1/T, so adding and MAX are exact.
"""

from collections.abc import Callable, Generator, Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.lazy_greedy import LazyGreedy
from dssel_ros.algorithm.pipage import pipage
from dssel_ros.algorithm.sampling import AveragedGradient, SampledGradient
from dssel_ros.algorithm.settings import SAMPLES, Settings, Slopes
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Gradient, Scorer

InformationSet = dict[Placement, int]


class ContinuousGreedy:
    """One robot's run of Algorithm 1, from an empty information set to its rounded choice."""

    def __init__(
        self,
        robot: str,
        scorer: Scorer,
        budget: int,
        settings: Settings,
        placed: Sequence[Placement] = (),
        fixed: Sequence[Placement] = (),
    ) -> None:
        """`placed` are this robot's sensors. `fixed` are others that every member knows of."""
        self.information: InformationSet = {}  # line 1
        self._robot = robot
        self._candidates = scorer.candidates
        self._budget = min(budget, len(scorer.candidates))
        self._rounds = settings.rounds
        self._rng = settings.generator(robot)
        self._gradient = _gradient(scorer, settings, self._rng)
        # True slopes only fall as probabilities grow. Fresh samples may rise.
        slopes = settings.slopes(scorer.objective.closed_form)
        only_fall = slopes is not Slopes.SAMPLED and scorer.objective.is_submodular
        self._steepest = LazyGreedy(len(scorer.candidates), only_fall, slopes is Slopes.EXACT)
        self._unsent: InformationSet = {}
        self._changed_alphas = dict.fromkeys(fixed, 1.0)
        for placement in placed:
            self._set_count(placement, settings.rounds)

    def run(
        self, hops: int, merged: Callable[[], None] = lambda: None
    ) -> Generator[InformationSet, Sequence[InformationSet], list[Placement]]:
        """Yields each broadcast and is sent the neighbours'. Returns the chosen sites."""
        for _ in range(self._rounds):  # line 2
            self.ascend()  # lines 4 to 9
            for _ in range(hops):  # once, or as often as Remark 3.1 asks
                broadcasts = yield self.news()  # line 10
                for entries in broadcasts:
                    self.merge(entries)  # line 11
                merged()
        return self.rounded()  # line 16

    def ascend(self) -> None:
        """Adds 1/T to the kappa candidates with the steepest slopes."""
        changed, self._changed_alphas = self._changed_alphas, {}
        if not self._budget:
            return
        self._gradient.update(changed)  # line 4: the sets are drawn with these probabilities
        for index in self._steepest.best(self._gradient.of, self._budget):  # lines 5 to 8
            candidate = self._candidates[index]
            self._set_count(candidate, self.information.get(candidate, 0) + 1)  # line 9

    def news(self) -> InformationSet:
        """The entries that grew since the last call. No others can change a neighbour's MAX."""
        news, self._unsent = self._unsent, {}
        return news

    def merge(self, entries: Mapping[Placement, int]) -> None:
        """MAX with a neighbour's entries. By Lemma 3.2 our own are never behind."""
        for placement, count in entries.items():
            if placement.robot != self._robot and count > self.information.get(placement, 0):
                self._set_count(placement, count)

    def rounded(self) -> list[Placement]:
        counts = [self.information.get(candidate, 0) for candidate in self._candidates]
        return [self._candidates[i] for i in pipage(counts, self._rounds, self._rng)]

    def own_alphas(self) -> dict[Placement, float]:
        return {p: n / self._rounds for p, n in self.information.items() if p.robot == self._robot}

    def _set_count(self, placement: Placement, count: int) -> None:
        self.information[placement] = self._unsent[placement] = count
        self._changed_alphas[placement] = count / self._rounds


def _gradient(scorer: Scorer, settings: Settings, rng: np.random.Generator) -> Gradient:
    """Line 6 samples the slopes. Where the objective has a formula for them, that is used."""
    slopes = settings.slopes(scorer.objective.closed_form)
    if slopes is Slopes.EXACT:
        return scorer.exact_gradient()
    if slopes is Slopes.AVERAGED:
        return AveragedGradient(scorer, rng)
    return SampledGradient(scorer, settings.samples or SAMPLES, rng)
