"""One robot's search of its own candidates for moves that improve the team's plan.

A swap replaces one of the robot's sites. A hand-over does too, but a teammate takes the vacated
site and gives up one of its own, and so on down a chain. Chains are built from stand-ins: the
plan's sites that teammates have said they could take.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import NOISE, Claim, Hold, Move, Plan, Rules, apply_moves, placements
from dssel_ros.arrays import Floats, Mask, top
from dssel_ros.objectives.base import Scorer
from dssel_ros.world.placement import Placement

# Caps per robot and sweep, which keep a report's size independent of the team's.
_HAND_OVERS = 2
_STAND_INS = 12
_CHAIN_LINKS = 5
# Travel breaks ties: a centimetre is worth this share of the utility.
_CENTIMETRE = 1e-14


class StandIn(NamedTuple):
    """A robot's offer to take over the plan's claim at the index `at`."""

    at: int
    travel: int
    hold: Hold
    gain: float
    site: Placement | None  # None for the holder's very site and heading


class Taker(NamedTuple):
    claim: Claim
    gain: float


# Who would take each spot. The spot outlives a claim's index and its holder.
Takers = Mapping[tuple[str, float, float], Sequence[Taker]]


def takers_by_spot(rules: Rules, plan: Plan, offered: Mapping[str, Sequence[StandIn]]) -> Takers:
    table = defaultdict(list)
    for robot, stand_ins in offered.items():
        sensor_range, fov = rules.sensors[robot]
        for at, travel, hold, gain, site in stand_ins:
            if at < len(plan):
                held = plan[at].placement
                site = site or held._replace(robot=robot, range=sensor_range, fov=fov)
                table[held.spot].append(Taker(Claim(site, travel, hold), gain))
    return table


class _Chain(NamedTuple):
    """Hand-overs that free one unit of the proposer's budget."""

    worth: float = 0.0
    remove: tuple[int, ...] = ()
    add: tuple[Claim, ...] = ()


class Search:
    """Everything that one robot can say about one plan."""

    def __init__(
        self, rules: Rules, robot: str, scorer: Scorer, own: Sequence[Claim], plan: Plan
    ) -> None:
        self._rules, self._robot, self._scorer, self._own = rules, robot, scorer, own
        self._plan, self._sensors = plan, placements(plan)
        self.utility = rules.objective.value(self._sensors)
        self.gains = scorer.gains(self._sensors)
        self._scale = abs(self.utility) or float(self.gains.max(initial=0.0))
        self._near = rules.spacing.same_spots(scorer.candidates, self._sensors)
        self._clashes = self._near
        if rules.spacing.share_sites:
            self._clashes = np.zeros_like(self._near)
            for row, column in zip(*np.nonzero(self._near), strict=True):
                self._clashes[row, column] = scorer.candidates[row] == self._sensors[column]
        chosen = set(self._sensors)
        self.gains[[i for i, site in enumerate(scorer.candidates) if site in chosen]] = 0.0
        self._holdings: dict[str, list[int]] = {name: [] for name in rules.budgets}
        for index, claim in enumerate(plan):
            if claim.hold != Hold.PLACED:
                self._holdings[claim.placement.robot].append(index)
        self._used = Counter(sensor.robot for sensor in self._sensors)
        self._loyalty = self._scale * rules.loyalty
        self._perks = np.array([self._perk(claim) for claim in own])
        self._swaps = self._score_swaps()

    def stand_ins(self) -> tuple[StandIn, ...]:
        """The teammates' sites that this robot could take best, and then from nearest."""
        if not self._own:
            return ()
        worth = np.where(self._near, self._swaps + self._perks[:, None], -np.inf)
        worth[:, self._holdings[self._robot]] = -np.inf
        found = []
        for index in top(worth.max(axis=0), _STAND_INS).tolist():
            best = int(worth[:, index].argmax())
            if np.isfinite(worth[best, index]):
                site, travel, hold = self._own[best]
                same = self._sensors[index]._replace(
                    robot=site.robot, range=site.range, fov=site.fov
                )
                gain = float(self._swaps[best, index])
                found.append(StandIn(index, travel, hold, gain, None if site == same else site))
        return tuple(found)

    def offers(self, takers: Takers) -> tuple[Move, ...]:
        moves = list(self._drops())
        if not self._own:
            return tuple(moves)
        taken = np.zeros(len(self._own), dtype=bool)
        spare = self._spare(self._robot)
        chains, opening = self._chains(takers)
        if spare:
            moves.extend(self._additions(spare, _Chain(), taken))
            moves.extend(self._second_choice(taken))
        elif opening is not None:
            moves.extend(self._additions(1, opening, taken))
        moves.extend(self._replacements(chains, taken))
        return tuple(moves)

    def _spare(self, robot: str) -> int:
        return max(self._rules.budgets[robot] - self._used[robot], 0)

    def _perk(self, claim: Claim) -> float:
        """What a claim is worth beside its utility."""
        return (self._loyalty if claim.hold else 0.0) - self._scale * _CENTIMETRE * claim.travel

    def _score_swaps(self) -> Floats:
        """Each candidate's gain in place of each claim; minus infinity where that is barred."""
        swaps = np.full(self._near.shape, -np.inf)
        removable = [index for indices in self._holdings.values() for index in indices]
        swaps[:, removable] = self._scorer.swap_gains(self._sensors, removable)
        swaps[np.abs(swaps) <= NOISE * self._scale] = 0.0
        swaps[self._clashes.sum(axis=1, keepdims=True) > self._clashes] = -np.inf
        return swaps

    def _drops(self) -> Iterator[Move]:
        for index in self._holdings[self._robot]:
            if self._scorer.loss(self._sensors, index) <= NOISE * self._scale:
                yield Move(0.0, (index,), ())

    def _chains(self, takers: Takers) -> tuple[dict[int, _Chain], _Chain | None]:
        """The best chain that ends by giving up each claim, and the best that gives up none."""
        if self._spare(self._robot):
            # With budget in hand, the robot can replace any claim outright.
            free = (index for indices in self._holdings.values() for index in indices)
            return {i: _Chain(-self._perk(self._plan[i]), (i,)) for i in free}, None
        ending: dict[int, _Chain] = {}
        reaching = {self._robot: _Chain()}
        frontier = [self._robot]
        for _ in range(_CHAIN_LINKS + 1):
            improved = {}
            for robot in frontier:
                chain = reaching[robot]
                passed = {self._robot, *(claim.placement.robot for claim in chain.add)}
                for index in self._holdings[robot]:
                    worth = chain.worth - self._perk(self._plan[index])
                    ending[index] = _Chain(worth, (*chain.remove, index), chain.add)
                    for claim, gain in takers.get(self._sensors[index].spot, ()):
                        taker, total = claim.placement.robot, worth + gain + self._perk(claim)
                        known = reaching.get(taker)
                        if taker not in passed and (known is None or total > known.worth):
                            reaching[taker] = _Chain(
                                total, ending[index].remove, (*chain.add, claim)
                            )
                            improved[taker] = True
            frontier = list(improved)
        openings = [chain for robot, chain in reaching.items() if self._spare(robot)]
        return ending, max(openings, default=None)

    def _additions(self, count: int, chain: _Chain, taken: Mask) -> Iterator[Move]:
        gains, blocked = self.gains, self._clashes.sum(axis=1) > 0
        added: list[Placement] = []
        while len(added) < count:
            if added:
                gains = self._scorer.gains([*self._sensors, *added])
            useful = ~blocked & (gains > NOISE * self._scale)
            if not useful.any():
                break
            best = int(np.where(useful, gains + self._perks, -np.inf).argmax())
            added.append(self._own[best].placement)
            blocked |= [self._rules.spacing.clash(c, added[-1]) for c in self._scorer.candidates]
            taken[best] = True
            yield Move(
                float(gains[best]) + chain.worth, chain.remove, (*chain.add, self._own[best])
            )
        if chain.add and chain.worth > 0:
            # The teammate with budget in hand serves the site better, or from nearer.
            yield Move(chain.worth, chain.remove, chain.add)

    def _second_choice(self, taken: Mask) -> Iterator[Move]:
        """Robots with alike lists all want the same site, so each also names a different one."""
        rank = [name for name in self._rules.budgets if self._spare(name)].index(self._robot)
        gains = np.where(taken | self._clashes.any(axis=1), 0.0, self.gains)
        for index in top(gains, rank)[rank - 1 :].tolist():
            if gains[index] > NOISE * self._scale:
                yield Move(float(gains[index]), (), (self._own[index],))

    def _replacements(self, chains: Mapping[int, _Chain], taken: Mask) -> Iterator[Move]:
        """The best replacements, each with another candidate and another claim."""
        ends = list(chains)
        worth = self._swaps[:, ends] + self._perks[:, None] + [chains[i].worth for i in ends]
        worth[taken] = -np.inf
        hand_overs = 0
        while worth.size:
            best, column = divmod(int(worth.argmax()), len(ends))
            if not worth[best, column] > self._scale * _CENTIMETRE / 2:
                return
            chain = chains[ends[column]]
            move = Move(float(worth[best, column]), chain.remove, (*chain.add, self._own[best]))
            worth[:, column] = -np.inf
            # Where sensors differ, a chain's worth adds up separate estimates, and may be wrong.
            if self._changes_sensors(chain) and not self._helps(move):
                continue
            worth[best] = -np.inf
            yield move
            hand_overs += self._sensors[ends[column]].robot != self._robot
            if hand_overs == _HAND_OVERS:
                worth[:, [self._sensors[i].robot != self._robot for i in ends]] = -np.inf

    def _changes_sensors(self, chain: _Chain) -> bool:
        key = self._rules.objective.key
        steps = zip(chain.add, chain.remove, strict=False)
        return any(key(claim.placement) != key(self._sensors[index]) for claim, index in steps)

    def _helps(self, move: Move) -> bool:
        changed = apply_moves(self._plan, [move])
        value = self._rules.objective.value(placements(changed))
        return self._rules.better(changed, value, self._plan, self.utility)
