"""No robot takes more sites than it has sensors. This is the paper's partition matroid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Constraint, Guide, Routes
from dssel_ros.algorithm.plan import Plan, sites_of
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules


class Budgets(Constraint):
    """The constraint that keeps each robot within its budget."""

    def fits(
        self,
        rules: Rules,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int,
    ) -> Mask:
        return np.full(len(sites), len(sites_of(robot, plan)) < rules.budgets[robot])

    def allows(self, rules: Rules, kept: Plan, added: Sequence[Placement]) -> bool:
        counts = Counter([site.robot for site in (*kept, *added)])
        return all(counts[site.robot] <= rules.budgets[site.robot] for site in added)

    def guide(self, rules: Rules, choices: Choices) -> Guide:
        return _Guide([rules.budgets[robot] for robot in choices.robots])


class _Guide(Guide):
    def __init__(self, budgets: Sequence[int]) -> None:
        self._budgets = budgets

    def costs(self, routes: Routes, held: Sequence[int]) -> Floats:
        pairs = zip(routes, self._budgets, strict=True)
        costs = [0.0 if len(route) < budget else np.inf for route, budget in pairs]
        return np.array(costs)[:, None]
