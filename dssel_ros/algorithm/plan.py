"""A team's plan, the moves that change it, and the rules that every member keeps."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.objectives.base import Objective

# Utilities closer than this share of their size are equal.
NOISE = 1e-11

_T = TypeVar("_T")

Plan = tuple[Placement, ...]  # the members' choices, sorted


def sites_of(robot: str, plan: Iterable[Placement]) -> Plan:
    return tuple([site for site in plan if site.robot == robot])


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
    """What every member of a plan agrees on."""

    objective: Objective
    spacing: Spacing
    budgets: Mapping[str, int]
    sensors: Mapping[str, tuple[float, float]]  # range and fov
    switch_margin: float = 0.0
    fixed: tuple[Placement, ...] = ()  # sensors and sites that count, and that no move changes
    preferred: tuple[Placement, ...] = ()  # the sites that members drive to, or have visited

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
        if not set(move.remove) <= set(plan):
            return False
        kept = [site for site in plan if site not in move.remove]
        for site in move.add:
            if not self._has_room(site, kept):
                return False
            kept.append(site)
        return True

    def utility(self, chosen: Iterable[Placement]) -> float:
        """Of the members' choices together with the fixed sites."""
        return self.objective.value([*self.fixed, *chosen])

    @property
    def switch_penalty(self) -> float:
        """The share of utility that the team gives up to keep one preferred site."""
        return self.switch_margin / max(len(self.budgets), len(self.preferred))

    def gain(self, old: Plan, new: Plan) -> float:
        """In utility, less the penalty for turning robots round. Exactly 0 between equal plans."""
        before = self.utility(old)
        kept_goals = sum((site in new) - (site in old) for site in self.preferred)
        gain = self.utility(new) - before + kept_goals * self.switch_penalty * abs(before)
        return gain if abs(gain) > NOISE * abs(before) else 0.0

    def better(self, old: Plan, new: Plan) -> bool:
        """More utility wins, and then fewer sensors."""
        gain = self.gain(old, new)
        return gain > 0 or (gain == 0 and len(new) < len(old))

    def once(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Computes what is the same for every member. Members in one process share the result."""
        return self.objective.shared.get((key, self._identity), compute)

    @cached_property
    def _identity(self) -> str:
        team = self.budgets, self.sensors, self.switch_margin, self.spacing
        return repr((team, self.fixed, self.preferred))

    def _has_room(self, site: Placement, chosen: Sequence[Placement]) -> bool:
        if len(sites_of(site.robot, chosen)) >= self.budgets[site.robot]:
            return False
        return not any(self.spacing.clash(site, other) for other in (*self.fixed, *chosen))
