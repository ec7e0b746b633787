"""A team's plan, the moves that change it, and the rules that every member keeps."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dssel_ros.algorithm.limits.sensor_network import SensorNetwork
from dssel_ros.algorithm.limits.travel import TravelLimit
from dssel_ros.arrays import Mask
from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.base import Memo, Objective

# Utilities closer than this share of their size are equal.
NOISE = 1e-11

_T = TypeVar("_T")

Plan = tuple[Placement, ...]  # the members' choices: sorted, or with each route in order


def sites_of(robot: str, plan: Iterable[Placement]) -> Plan:
    return tuple([site for site in plan if site.robot == robot])


def without(site: Placement, plan: Iterable[Placement]) -> Plan:
    return tuple([other for other in plan if other != site])


class Move(NamedTuple):
    """A change to a plan. `gain` is an estimate, which only decides the order of offers."""

    gain: float
    remove: tuple[Placement, ...]
    add: tuple[Placement, ...]

    @classmethod
    def between(cls, old: Iterable[Placement], new: Iterable[Placement], gain: float) -> "Move":
        before, after = set(old), set(new)
        return cls(gain, tuple(sorted(before - after)), tuple(sorted(after - before)))

    def made_on(self, plan: Plan) -> Plan:
        return tuple(sorted([*(site for site in plan if site not in self.remove), *self.add]))


@dataclass(frozen=True, eq=False)
class Rules:
    """The objective, budgets and limits by which every member judges a plan."""

    objective: Objective
    spacing: Spacing
    budgets: Mapping[str, int]
    sensors: Mapping[str, tuple[float, float]]  # range and fov
    switch_margin: float = 0.0
    shares_margin: bool = True  # if not, each goal that changes must gain the whole of it
    fixed: tuple[Placement, ...] = ()  # sensors and sites that count, and that no move changes
    preferred: tuple[Placement, ...] = ()  # the sites that members drive to, or have visited
    travel_limits: Mapping[str, TravelLimit] = field(default_factory=dict)
    network: SensorNetwork | None = None
    target: float | None = None  # the utility that is enough

    @property
    def restricts_sites(self) -> bool:
        """Whether a site may be ruled out by more than a clash and the budgets."""
        return bool(self.travel_limits or self.network)

    @property
    def has_limits(self) -> bool:
        return self.restricts_sites or self.target is not None

    def after_placing(self, sensors: Sequence[Placement]) -> "Rules":
        spent = Counter(sensor.robot for sensor in sensors)
        left = {name: max(budget - spent[name], 0) for name, budget in self.budgets.items()}
        return replace(self, budgets=left, fixed=(*self.fixed, *sensors))

    def taken_by(self, robot: str, site: Placement) -> Placement:
        """That robot's sensor on the same site, with the same heading."""
        sensor_range, fov = self.sensors[robot]
        return site._replace(robot=robot, range=sensor_range, fov=fov)

    def feasible(self, choices: Iterable[Placement]) -> Plan:
        """Takes each choice in turn that budgets and spacing still allow."""
        kept: list[Placement] = []
        for site in choices:
            if self._has_room(site, kept):
                kept.append(site)
        return tuple(sorted(kept))

    def allows(self, plan: Plan, move: Move) -> bool:
        """A robot with a travel limit gets a site only by a move that states its whole route.

        The author has measured that route, and no other move of the sweep can lengthen it.
        """
        kept, restated = [site for site in plan if site not in move.remove], self._limited(move.add)
        if not set(move.remove) <= set(plan) or any(site.robot in restated for site in kept):
            return False
        for site in move.add:
            if not self._has_room(site, kept):
                return False
            kept.append(site)
        return True

    def move(self, old: Plan, new: Plan, gain: float) -> Move:
        """In `new`, each limited route must be in an order that its robot can drive."""
        move = Move.between(old, new, gain)
        restated = self._limited(move.add)

        def with_routes(changed: Plan, plan: Plan) -> Plan:
            others = (site for site in changed if site.robot not in restated)
            return *others, *(site for site in plan if site.robot in restated)

        return Move(gain, with_routes(move.remove, old), with_routes(move.add, new))

    def vouched(self, plan: Plan, move: Move, travel: TravelModel) -> Move | None:
        """With the routes that it lengthens measured and stated; None if one is too long."""
        if not (restated := self._limited(move.add)):
            return move
        new = move.made_on(plan)
        routes = [site for site in new if site.robot not in restated]
        for robot in sorted(restated):
            limit, sites = self.travel_limits[robot], sites_of(robot, new)
            traveller = limit.traveller(travel)
            if not (limit.is_on(travel) and traveller.can_drive(route := traveller.route(sites))):
                return None
            routes += [*(site for site in sites if site not in route), *route]
        return self.move(plan, tuple(routes), move.gain)

    def usable(
        self, robots: Sequence[str], sites: Sequence[Placement], travel: TravelModel
    ) -> Mask:
        """False for a site that the limits rule out for all these robots, on their one floor."""
        usable = np.ones(len(sites), dtype=bool)
        if all(robot in self.travel_limits for robot in robots):
            usable = np.any([self.travel_limits[r].reaches(sites, travel) for r in robots], axis=0)
        if self.network is not None:
            usable &= self.network.within_hops(sites, self.fixed, sum(self.budgets.values()))
            self.network.expect(sites)
        return usable

    def cut_off(self, plan: Plan) -> list[Placement]:
        """The sensors, fixed ones too, that do not reach the base."""
        return self.network.cut_off([*self.fixed, *plan]) if self.network else []

    def is_enough(self, utility: float) -> bool:
        return self.target is not None and utility >= self.target

    def utility(self, chosen: Iterable[Placement]) -> float:
        """Of the members' choices together with the fixed sites."""
        return self.objective.value([*self.fixed, *chosen])

    @property
    def switch_penalty(self) -> float:
        """The share of utility that the team gives up to keep one preferred site."""
        shares = max(len(self.budgets), len(self.preferred)) if self.shares_margin else 1
        return self.switch_margin / shares

    def gain(self, old: Plan, new: Plan) -> float:
        """In utility, less the penalty for turning robots round. Exactly 0 between equal plans.

        A step in standing outweighs any difference in utility.
        """
        before, after = self.utility(old), self.utility(new)
        kept_goals = sum(
            self._keeps(site, new, old) - self._keeps(site, old, new) for site in self.preferred
        )
        gain = after - before + kept_goals * self.switch_penalty * abs(before)
        gain = gain if abs(gain) > NOISE * abs(before) else 0.0
        if steps := self._standing(new, after) - self._standing(old, before):
            gain += steps * 4 * (max(abs(before), abs(after)) or 1.0)
        return gain

    def better(self, old: Plan, new: Plan) -> bool:
        """The higher standing wins, then more utility, and then fewer sensors."""
        gain = self.gain(old, new)
        return gain > 0 or (gain == 0 and len(new) < len(old))

    def once(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Computes what is the same for every member. Members in one process share the result."""
        return self.objective.shared.get((key, self._identity), compute)

    @cached_property
    def _identity(self) -> str:
        team = self.budgets, self.sensors, self.switch_margin, self.shares_margin, self.spacing
        limits = self.travel_limits, self.network, self.target
        return repr((team, limits, self.fixed, self.preferred))

    def _keeps(self, goal: Placement, plan: Plan, other: Plan) -> bool:
        """Whether only this plan has the goal. One that adds nothing is not worth keeping."""
        if goal not in plan or goal in other:
            return False
        utility = self.utility(plan)
        return utility - self.utility(without(goal, plan)) > NOISE * abs(utility)

    def _standing(self, plan: Plan, utility: float) -> int:
        """First no new sensor is cut off, then few fixed ones; then few sensors meet the target."""
        if self.network is None and self.target is None:
            return 0
        most = sum(self.budgets.values())
        standing = 1 + most - len(plan) if self.is_enough(utility) else 0
        cut_off = self._cut_offs.get(frozenset(plan), lambda: self.cut_off(plan))
        faults = sum(1 + len(self.fixed) * (site in plan) for site in cut_off)
        return standing - (most + 2) * faults

    @cached_property
    def _cut_offs(self) -> Memo:
        return Memo(1000)

    def _limited(self, sites: Iterable[Placement]) -> set[str]:
        return {site.robot for site in sites} & self.travel_limits.keys()

    def _has_room(self, site: Placement, chosen: Sequence[Placement]) -> bool:
        if len(sites_of(site.robot, chosen)) >= self.budgets[site.robot]:
            return False
        return not any(self.spacing.clash(site, other) for other in (*self.fixed, *chosen))
