"""What a plan may be, and which of two plans is the better."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dssel_ros.algorithm.constraints.base import Constraint, Finding
from dssel_ros.algorithm.constraints.budgets import Budgets
from dssel_ros.algorithm.constraints.separation import Separation
from dssel_ros.algorithm.plan import Move, Plan, as_plan
from dssel_ros.arrays import Mask
from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.base import Memo, Objective

_BITS = 38  # of a value that count; the rest may be rounding error
NOISE = 1e-11  # a gain of this share of the utility always shows in those bits

_T = TypeVar("_T")


class Score(NamedTuple):
    """How good a plan is. It depends on that plan alone, and the greater tuple is the better."""

    standing: tuple[int, ...]  # minus each constraint's cost
    value: float  # the utility, with a bonus for each goal that is kept
    thrift: int  # minus the number of sensors

    def gain_over(self, other: "Score") -> float:
        """As one number, in which a step in standing outweighs any difference in value."""
        step = 4 * (max(abs(self.value), abs(other.value)) or 1.0)
        return self.value - other.value + step * (sum(self.standing) - sum(other.standing))


@dataclass(frozen=True, eq=False)
class Rules:
    """The objective and the constraints by which every member judges a plan."""

    objective: Objective
    spacing: Spacing
    budgets: Mapping[str, int]
    sensors: Mapping[str, tuple[float, float]]  # range and fov
    fixed: tuple[Placement, ...] = ()  # sensors and sites that count, and that no move changes
    limits: tuple[Constraint, ...] = ()  # the further constraints; an earlier one's cost wins
    preferred: tuple[Placement, ...] = ()  # the sites that members drive to, or have visited
    switch_margin: float = 0.0
    shares_margin: bool = True  # if not, each goal that changes must gain the whole of it

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        return Budgets(), Separation(), *self.limits

    def after_placing(self, sensors: Sequence[Placement]) -> "Rules":
        spent = Counter(sensor.robot for sensor in sensors)
        left = {name: max(budget - spent[name], 0) for name, budget in self.budgets.items()}
        return replace(self, budgets=left, fixed=(*self.fixed, *sensors))

    def taken_by(self, robot: str, site: Placement) -> Placement:
        """That robot's sensor on the same site, with the same heading."""
        sensor_range, fov = self.sensors[robot]
        return site._replace(robot=robot, range=sensor_range, fov=fov)

    def once(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Computes what is the same for every member. Members in one process share the result."""
        return self.objective.shared.get((key, self._identity), compute)

    @cached_property
    def _identity(self) -> str:
        team = self.budgets, self.sensors, self.switch_margin, self.shares_margin, self.spacing
        return repr((team, self.limits, self.fixed, self.preferred))

    # What a plan may be

    @property
    def restricts_sites(self) -> bool:
        return any(constraint.restricts_sites for constraint in self.limits)

    @property
    def needs_relays(self) -> bool:
        return any(constraint.needs_relays for constraint in self.limits)

    def fits(
        self,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int = 0,
    ) -> Mask:
        masks = [each.fits(self, plan, robot, sites, travel, spare) for each in self.constraints]
        return np.asarray(np.all(masks, axis=0))

    def usable(
        self, robots: Sequence[str], sites: Sequence[Placement], travel: TravelModel
    ) -> Mask:
        """False for a site that no plan could give any of these robots, on their one floor."""
        usable, spare = np.zeros(len(sites), dtype=bool), sum(self.budgets.values()) - 1
        for robot in robots:
            if not usable.all():
                usable |= self.fits((), robot, sites, travel, spare)
        return usable

    def allows(self, plan: Plan, move: Move) -> bool:
        if not set(move.remove) <= set(plan):
            return False
        kept = move.kept(plan)
        return all(constraint.allows(self, kept, move.add) for constraint in self.constraints)

    def move(self, old: Plan, new: Plan, gain: float, travel: TravelModel) -> Move | None:
        """The move between them as it must be offered; or None, if it is not allowed."""
        move = Move.between(old, new, gain)
        for constraint in self.constraints:
            if (vouched := constraint.vouched(move, old, new, travel)) is None:
                return None
            move = vouched
        return move if self.allows(old, move) else None

    def feasible(self, choices: Iterable[Placement]) -> Plan:
        """Takes each choice in turn that is still allowed."""
        kept: Plan = ()
        for site in choices:
            if all(constraint.allows(self, kept, (site,)) for constraint in self.constraints):
                kept += (site,)
        return as_plan(kept)

    # Which plan is better

    def utility(self, chosen: Iterable[Placement]) -> float:
        """Of the members' choices together with the fixed sites."""
        return self.objective.value([*self.fixed, *chosen])

    def loss(self, plan: Plan, index: int) -> float:
        """The utility that the plan would lose with that site."""
        return self.objective.loss((*self.fixed, *plan), len(self.fixed) + index)

    def standing(self, plan: Plan, utility: float) -> tuple[int, ...]:
        return tuple([-constraint.cost(self, plan, utility) for constraint in self.constraints])

    def is_enough(self, utility: float) -> bool:
        return any(constraint.is_enough(self, utility) for constraint in self.limits)

    def falls_short(self, plan: Plan) -> bool:
        """Whether a constraint that does not yet have enough has a cost."""
        utility, standing = self.utility(plan), self.score(plan).standing
        pairs = zip(self.constraints, standing, strict=True)
        return any(rank < 0 and not each.is_enough(self, utility) for each, rank in pairs)

    @property
    def switch_penalty(self) -> float:
        """The share of utility that the team gives up to keep one preferred site."""
        shares = max(len(self.budgets), len(self.preferred)) if self.shares_margin else 1
        return self.switch_margin / shares

    def score(self, plan: Plan) -> Score:
        return self._scores.get(plan, lambda: self._score(plan))

    def gain(self, old: Plan, new: Plan) -> float:
        return self.score(new).gain_over(self.score(old))

    def _score(self, plan: Plan) -> Score:
        utility, preferred = self.utility(plan), set(self.preferred)
        # A goal that adds nothing is not worth keeping.
        goals = [index for index, site in enumerate(plan) if site in preferred]
        kept = sum(self.loss(plan, index) > NOISE * abs(utility) for index in goals)
        bonus = min(kept * math.log1p(self.switch_penalty), 500.0)  # short of an overflow
        mantissa, exponent = math.frexp(utility * math.exp(math.copysign(bonus, utility)))
        value = math.ldexp(round(mantissa * 2**_BITS), exponent - _BITS)
        return Score(self.standing(plan, utility), value, -len(plan))

    @cached_property
    def _scores(self) -> Memo:
        return Memo(200)

    def findings(self, plan: Plan, utility: float | None) -> list[Finding]:
        return [constraint.report(self, plan, utility) for constraint in self.constraints]
