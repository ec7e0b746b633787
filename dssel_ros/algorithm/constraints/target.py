"""A share of the weight is enough, and the team reaches it with as few sensors as it can."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dssel_ros.algorithm.constraints.base import Constraint, Finding
from dssel_ros.algorithm.plan import Plan
from dssel_ros.objectives.base import Objective

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules


@dataclass(frozen=True)
class Target(Constraint):
    """The constraint under which, of two plans that have enough utility, the smaller wins."""

    share: float
    key = "target"

    def utility(self, objective: Objective) -> float:
        # The slack lets a sum that is rounded down still count as all of the weight.
        return self.share * objective.whole * (1 - 1e-12)

    def cost(self, rules: Rules, plan: Plan, utility: float) -> int:
        return len(plan) if self.is_enough(rules, utility) else sum(rules.budgets.values()) + 1

    def is_enough(self, rules: Rules, utility: float) -> bool:
        return utility >= self.utility(rules.objective)

    def report(self, rules: Rules, plan: Plan, utility: float | None) -> Finding:
        if utility is None:
            return Finding()
        fields = {"target": self.share, "target_reached": self.is_enough(rules, utility)}
        if self.is_enough(rules, utility):
            return Finding(fields)
        share = utility / rules.objective.whole
        return Finding(
            fields,
            f"the plan has {share:.1%} of the weight, short of the target of {self.share:.1%}",
        )
