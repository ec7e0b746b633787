"""No two sensors share a site, or stand nearer than `min_separation`. `Spacing` measures that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Constraint, Guide, Routes
from dssel_ros.algorithm.plan import Plan
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules


class Separation(Constraint):
    """The constraint that no new sensor clashes with another."""

    def fits(
        self,
        rules: Rules,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int,
    ) -> Mask:
        return ~np.asarray(rules.spacing.clashes(sites, [*rules.fixed, *plan]).any(axis=1))

    def allows(self, rules: Rules, kept: Plan, added: Sequence[Placement]) -> bool:
        clashes = rules.spacing.clashes(added, [*added, *rules.fixed, *kept])
        np.fill_diagonal(clashes, False)
        return not clashes.any()

    def guide(self, rules: Rules, choices: Choices) -> Guide:
        return _Guide(np.where(choices.clashes, np.inf, 0.0))


class _Guide(Guide):
    def __init__(self, barred: Floats) -> None:
        self._barred = barred

    def costs(self, routes: Routes, held: Sequence[int]) -> Floats:
        costs: Floats = np.add.reduce(self._barred.take(held, axis=0))
        return costs
