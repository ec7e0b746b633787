"""A team's plan, the moves that change it, and the rule that accepts them."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeVar

from dssel_ros.objectives.base import Objective
from dssel_ros.world.placement import Placement, Spacing

# Utilities closer than this share of their size are equal.
NOISE = 1e-11

_T = TypeVar("_T")


class Hold(IntEnum):
    """How committed a robot already is to a site."""

    FREE = 0
    EN_ROUTE = 1
    PLACED = 2


class Claim(NamedTuple):
    placement: Placement
    travel: int = 0  # centimetres from the robot to the site
    hold: Hold = Hold.FREE


Plan = tuple[Claim, ...]  # sorted


class Move(NamedTuple):
    """Replace the claims at the indices `remove` by `add`. `gain` is the proposer's estimate."""

    gain: float
    remove: tuple[int, ...]
    add: tuple[Claim, ...]


class Outcome(NamedTuple):
    plan: Plan
    utility: float
    upper_bound: float | None


def placements(plan: Iterable[Claim]) -> tuple[Placement, ...]:
    return tuple(claim.placement for claim in plan)


def apply_moves(plan: Plan, moves: Sequence[Move]) -> Plan:
    removed = {index for move in moves for index in move.remove}
    kept = [claim for index, claim in enumerate(plan) if index not in removed]
    return tuple(sorted(kept + [claim for move in moves for claim in move.add]))


@dataclass(frozen=True, eq=False)
class Rules:
    """What every member of a plan agrees on."""

    objective: Objective
    spacing: Spacing
    budgets: Mapping[str, int]
    sensors: Mapping[str, tuple[float, float]]  # range and fov
    switch_margin: float = 0.0
    fixed: tuple[Placement, ...] = ()  # sensors and sites that count, and that no member holds

    def feasible(self, *choices: Iterable[Claim]) -> Plan:
        """Take from each set of claims in turn what budgets and spacing allow, the most committed
        and the nearest first. Placed sensors all stay, even two on one site."""
        kept = [Claim(sensor, 0, Hold.PLACED) for sensor in self.fixed]
        used: Counter[str] = Counter()
        for claims in choices:
            for claim in sorted(set(claims), key=lambda c: (-c.hold, c.travel, c.placement)):
                robot = claim.placement.robot
                fits = claim not in kept and used[robot] < self.budgets[robot]
                if fits and (claim.hold == Hold.PLACED or not self._clashes(claim, kept)):
                    kept.append(claim)
                    used[robot] += 1
        return tuple(sorted(kept))

    def utility(self, chosen: Iterable[Placement]) -> float:
        """Of the members' choices together with the fixed sites."""
        return self.objective.value([*self.fixed, *chosen])

    @property
    def loyalty(self) -> float:
        """The share of utility that the team gives up to leave one robot on its way."""
        return self.switch_margin / len(self.budgets)

    def better(self, new: Sequence[Claim], gets: float, old: Sequence[Claim], got: float) -> bool:
        """More utility wins; then fewer sensors; then less travel."""
        loyal = sum(c.hold == Hold.EN_ROUTE for c in new) - sum(
            c.hold == Hold.EN_ROUTE for c in old
        )
        gain = gets - got + loyal * self.loyalty * abs(got)
        if abs(gain) > NOISE * abs(got):
            return gain > 0
        return (len(new), sum(c.travel for c in new)) < (len(old), sum(c.travel for c in old))

    def verdict(self, plan: Plan, moves: tuple[Move, ...]) -> tuple[int, ...]:
        """The moves that each still help once those accepted before them are made."""
        return self.once(("verdict", plan, moves), lambda: self._verdict(plan, moves))

    def once(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """For what every member derives alike, so that members in one process share the work."""
        team = *self.budgets.items(), *self.sensors.values(), self.switch_margin, self.spacing
        return self.objective.shared.get((key, team, self.fixed), compute)

    def _allows(self, plan: Plan, made: Sequence[Move], move: Move) -> bool:
        """Whether `move` keeps budgets, spacing and placed sensors after the moves `made`."""
        gone = {index for earlier in made for index in earlier.remove}
        if any(i >= len(plan) or i in gone or plan[i].hold == Hold.PLACED for i in move.remove):
            return False
        claims = list(apply_moves(plan, [*made, move._replace(add=())]))
        used = Counter(claim.placement.robot for claim in claims)
        for claim in move.add:
            robot = claim.placement.robot
            used[robot] += 1
            if used[robot] > self.budgets[robot] or self._clashes(claim, claims):
                return False
            claims.append(claim)
        return True

    def _verdict(self, plan: Plan, moves: tuple[Move, ...]) -> tuple[int, ...]:
        accepted: list[int] = []
        made: list[Move] = []
        current, utility = plan, self.objective.value(placements(plan))
        value_of = None
        for index, move in enumerate(moves):
            if self._allows(plan, made, move):
                changed = apply_moves(plan, [*made, move])
                value_of = value_of or self.objective.value_near(placements(current))
                value = value_of(placements(changed))
                if self.better(changed, value, current, utility):
                    accepted.append(index)
                    made.append(move)
                    current, utility, value_of = changed, value, None
        return tuple(accepted)

    def _clashes(self, claim: Claim, others: Iterable[Claim]) -> bool:
        return any(self.spacing.clash(claim.placement, other.placement) for other in others)
