"""The paper's multilinear extension F, from the objective's values alone."""

from collections.abc import Mapping
from itertools import compress, product

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.scenario.model import Scenario

_SETS = 256


class Expectation:
    """The mean utility of a set that holds each placement independently, with its probability.

    It is exact while there are few possible sets, and otherwise the mean over random ones.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._draws: dict[Placement, Floats] = {}

    def of(self, probabilities: Mapping[Placement, float]) -> float:
        certain = [site for site, chance in probabilities.items() if chance >= 1]
        doubtful = {site: chance for site, chance in probabilities.items() if chance < 1}
        chances = np.array(list(doubtful.values()))
        if 2 ** len(doubtful) <= _SETS:
            sets = np.array(list(product((False, True), repeat=len(doubtful))), dtype=bool)
            weights = np.where(sets, chances, 1 - chances).prod(axis=1)
        else:
            sets = np.column_stack([self._draws_for(site) for site in doubtful]) < chances
            weights = np.full(_SETS, 1 / _SETS)
        utility = self._scenario.utility
        return float(weights @ [utility([*certain, *compress(doubtful, row)]) for row in sets])

    def _draws_for(self, site: Placement) -> Floats:
        """They are spread evenly and serve in every round, which keeps noise out of a curve."""
        if site not in self._draws:
            rng = self._scenario.settings.generator(f"expectation/{site!r}")
            self._draws[site] = (rng.permutation(_SETS) + rng.random(_SETS)) / _SETS
        return self._draws[site]
