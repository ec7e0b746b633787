"""Upper bounds on the optimum to which each robot adds one number.

For any plan S, the optimum is at most f(S) plus each robot's best marginal gains. For objectives
that sum over sources, any level per source can stand in for S, and subgradient steps on those
levels tighten the bound.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dssel_ros.arrays import Floats, Indices, top
from dssel_ros.objectives.nearest import Nearest
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.world.placement import Placement

_MOMENTUM = 0.4
_FIRST_STEP = 0.7  # of Polyak's step
_DECAY = 0.97
# Rounding what exp() touched to this grid keeps different processors in step.
_GRID = 2.0**16


def best_gains(gains: Floats, budget: int) -> tuple[float, Indices]:
    """A robot's term of the bound, and the candidates that make it up."""
    best = top(gains, budget)
    best = best[gains[best] > 0]
    return float(gains[best].sum()), best


@dataclass(frozen=True, eq=False)
class Prices:
    """The level per source. Every robot derives it with exactly rounded operations from numbers
    that were sent, and `digest` lets them check that they all hold the same one."""

    objective: SourceObjective
    levels: Floats
    floor: Floats  # what sensors already placed provide
    direction: Floats
    total: float
    digest: int
    steps: int = 0

    @classmethod
    def start(
        cls, objective: SourceObjective, plan: Sequence[Placement], placed: Sequence[Placement]
    ) -> "Prices":
        def build() -> Prices:
            scale = np.where(objective.ceilings > 0, objective.ceilings, 1.0) / _GRID
            floor = np.ceil(objective.levels(placed) / scale) * scale
            levels = objective.levels(plan)
            if isinstance(objective, Nearest):
                # The best prices tend to lie between a source's two best sensors.
                levels = (levels + objective.ranking(tuple(plan)).second) / 2
            levels = np.round(levels / scale) * scale
            return cls._within(objective, levels, floor, np.zeros(len(levels)), 0)

        return objective.shared.get(("prices", tuple(plan), tuple(placed)), build)

    def step(self, picks: tuple[Placement, ...], gap: float) -> "Prices":
        """Raise the level of sources that the robots' picks count twice, and lower the others'."""
        return self.objective.shared.get((self, picks, gap), lambda: self._step(picks, gap))

    def _step(self, picks: Sequence[Placement], gap: float) -> "Prices":
        objective, levels = self.objective, self.levels
        excess = np.full(len(levels), -1.0)
        for pick in picks:
            sources, alone = objective.row(pick)
            slope = objective.surplus_slope(levels[sources], alone, sources)
            excess[sources] += np.round(slope * _GRID) / _GRID
        direction = (1 - _MOMENTUM) * excess + _MOMENTUM * self.direction if self.steps else excess
        stuck = np.where(direction > 0, levels >= objective.ceilings, levels <= self.floor)
        direction[stuck] = 0.0
        scaled = direction * objective.field.weights
        norm = math.fsum((direction * scaled).tolist())
        length = _FIRST_STEP * math.prod([_DECAY] * self.steps) * gap / norm if norm else 0.0
        return self._within(
            objective, levels + length * scaled, self.floor, direction, self.steps + 1
        )

    @classmethod
    def _within(
        cls,
        objective: SourceObjective,
        levels: Floats,
        floor: Floats,
        direction: Floats,
        steps: int,
    ) -> "Prices":
        levels = np.minimum(np.maximum(levels, floor), objective.ceilings)
        digest = zlib.crc32(levels.astype("<f8").tobytes())
        return cls(objective, levels, floor, direction, math.fsum(levels.tolist()), digest, steps)
