"""What Theorem 3.3 promises for a run of Algorithm 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Objective

# Beyond this many candidates, curvature takes too long and the worst case is assumed.
CURVATURE_LIMIT = 400


@dataclass(frozen=True)
class Guarantee:
    """The promise of Theorem 3.3 for one run.

    Expected utility is at least `factor` of the optimum, with at least `probability`.
    """

    curvature: float
    factor: float
    probability: float

    @property
    def empty(self) -> bool:
        return self.factor <= 0 or self.probability <= 0


def curvature(objective: Objective, ground: Sequence[Placement]) -> float:
    """Equation 3. By submodularity a member's least gain is the one on all the others."""
    everything, nothing = objective.value(ground), objective.value([])
    least = 1.0
    for index, placement in enumerate(ground):
        alone = objective.value([placement]) - nothing
        if alone > 0:
            rest = objective.evaluate([*ground[:index], *ground[index + 1 :]])
            least = min(least, (everything - rest) / alone)
            if least <= 0:
                return 1.0
    return 1.0 - least


def theorem_3_3(
    c: float, budget: int, lag: int, rounds: int, candidates: int, samples: int | None
) -> Guarantee:
    """`lag` is the diameter, or 0 with Remark 3.1's merges. `samples` is None when exact."""
    ideal = -math.expm1(-c) / c if c > 0 else 1.0
    factor = ideal * (1 - (2 * c * budget * lag + c * budget / 2 + 1) * budget / rounds)
    if samples is None:
        return Guarantee(c, factor, 1.0)
    return Guarantee(c, factor, 1 - 2 * rounds * candidates * math.exp(-samples / (8 * rounds**2)))
