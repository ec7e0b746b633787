"""Algorithm 1 for one robot. Probabilities are whole counts of 1/T, so MAX is exact."""

import heapq
from collections.abc import Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.pipage import pipage
from dssel_ros.algorithm.sampling import AveragedGradient, SampledGradient
from dssel_ros.algorithm.settings import SAMPLES, Settings, Slopes
from dssel_ros.objectives.base import Gradient, Scorer
from dssel_ros.world.placement import Placement

InformationSet = dict[Placement, int]


class ContinuousGreedy:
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
        self.information: InformationSet = {}
        self._robot = robot
        self._candidates = scorer.candidates
        self._budget = min(budget, len(scorer.candidates))
        self._rounds = settings.rounds
        self._rng = settings.generator(robot)
        self._slopes = settings.slopes(scorer.objective.closed_form)
        self._gradient: Gradient
        if self._slopes is Slopes.EXACT:
            self._gradient = scorer.exact_gradient()
        elif self._slopes is Slopes.AVERAGED:
            self._gradient = AveragedGradient(scorer, self._rng)
        else:
            self._gradient = SampledGradient(scorer, settings.samples or SAMPLES, self._rng)
        self._queue: list[tuple[float, int]] = []  # minus the last known slope, and the candidate
        self._unsent: InformationSet = {}
        self._unscored = dict.fromkeys(fixed, 1.0)
        for placement in placed:
            self._record(placement, settings.rounds)

    def ascend(self) -> None:
        """Add 1/T to the best candidates, as many as the budget (lines 4 to 9)."""
        changed, self._unscored = self._unscored, {}
        if self._budget:
            self._gradient.update(changed)
            for index in self._steepest():
                candidate = self._candidates[index]
                self._record(candidate, self.information.get(candidate, 0) + 1)

    def news(self) -> InformationSet:
        """The entries that grew since the last call: all that a neighbour's MAX can use."""
        news, self._unsent = self._unsent, {}
        return news

    def merge(self, entries: Mapping[Placement, int]) -> None:
        """MAX with a neighbour's entries (line 11). By Lemma 3.2 our own are never behind."""
        for placement, count in entries.items():
            if placement.robot != self._robot and count > self.information.get(placement, 0):
                self._record(placement, count)

    def own_alphas(self) -> dict[Placement, float]:
        return {p: n / self._rounds for p, n in self.information.items() if p.robot == self._robot}

    def rounded(self) -> list[Placement]:
        counts = [self.information.get(candidate, 0) for candidate in self._candidates]
        return [self._candidates[i] for i in pipage(counts, self._rounds, self._rng)]

    def _record(self, placement: Placement, count: int) -> None:
        self.information[placement] = self._unsent[placement] = count
        self._unscored[placement] = count / self._rounds

    def _steepest(self) -> list[int]:
        queue = self._queue
        if self._slopes is Slopes.SAMPLED or not queue:
            slopes = self._gradient.of(np.arange(len(self._candidates)))
            queue[:] = sorted(zip((-slopes).tolist(), range(len(slopes)), strict=True))
            return [index for _, index in queue[: self._budget]]
        # True slopes only fall as probabilities grow, so an old slope bounds the new one, and
        # only candidates that could still be among the best need a fresh look.
        fresh, best = set(), list[tuple[float, int]]()
        while len(best) < self._budget:
            index = queue[0][1]
            if index in fresh:
                best.append(heapq.heappop(queue))
            else:
                fresh.add(index)
                heapq.heapreplace(queue, (-float(self._gradient.of(np.array([index]))[0]), index))
        for entry in best:
            heapq.heappush(queue, entry)
        return [index for _, index in best]
