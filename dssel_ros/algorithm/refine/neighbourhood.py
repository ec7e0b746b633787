"""The part of a plan that one search may change, and the sites that it may choose from."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Routes
from dssel_ros.algorithm.plan import Plan, as_plan, sites_of
from dssel_ros.algorithm.refine.filling import Filling
from dssel_ros.algorithm.refine.pool import Peers, Pool
from dssel_ros.algorithm.refine.rebuild import Rebuild
from dssel_ros.algorithm.refine.slot_assignment import SlotAssignment
from dssel_ros.algorithm.refine.tabu import Walk
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.swaps import SwapTable

SLOTS = 24
_FROM_POOL = 8 * SLOTS
_LEAST_DEMAND = 0.02


class _Preferred(NamedTuple):
    """A site that its robot prefers is a choice of its own, as it has a bonus."""

    site: Placement


class Neighbourhood:
    """The part of a plan that one search may change.

    It holds the sensors nearest to `focus`, and some unspent budget of their robots.
    """

    def __init__(
        self,
        rules: Rules,
        plan: Plan,
        focus: Placement,
        travel: TravelModel,
        rng: np.random.Generator,
        may_grow: bool = True,
    ) -> None:
        self._rules, self._plan, self._focus, self._rng = rules, plan, focus, rng
        self._travel, self._may_grow = travel, may_grow
        self.calls = 0  # of a black box
        near = self._nearest_first(plan)
        self._spare = self._unspent(near[:SLOTS])[: max(SLOTS - len(near), SLOTS // 3)]
        count = SLOTS - len(self._spare) if may_grow else SLOTS
        self._moving = near[:count]
        self._staying = [site for site in plan if site not in self._moving]
        self.size = len(self._moving) + may_grow * len(self._spare)  # in slots that may be filled
        self._robots = list(dict.fromkeys([*(site.robot for site in self._moving), *self._spare]))
        # Interchangeable placements are one choice, which several robots may be able to take.
        self._choices: dict[Hashable, dict[str, Placement]] = {}
        for site in self._moving:
            self._choices[self._key(site)] = {site.robot: site}

    def admit(
        self, own: Sequence[Placement], pool: Pool, promising: Mapping[Peers, Sequence[Placement]]
    ) -> None:
        """The searcher's own candidates, and the pool's sites that these robots can take."""
        rules = self._rules
        groups = list(dict.fromkeys(pool.peers[robot] for robot in self._robots))
        handed_over = [
            rules.taken_by(peers[0], site)
            for peers in groups
            for site in self._moving
            if pool.can_take(peers[0], site)
        ]
        others = self._nearest_first([site for peers in groups for site in promising[peers]])
        sites = [*handed_over, *own, *others[:_FROM_POOL]]
        clashing = rules.spacing.clashes(sites, [*rules.fixed, *self._staying]).any(axis=1)
        for site in compress(sites, np.logical_not(clashing)):
            takers = self._choices.setdefault(self._key(site, with_bonus=False), {})
            for robot in pool.peers[site.robot]:
                takers.setdefault(robot, site)

    @property
    def is_empty(self) -> bool:
        return not (self.size and self._choices)

    def walked(self, steps: int, most_calls: int, demand: Mapping[Hashable, float] | None) -> Plan:
        """The best plan of a tabu search.

        With `demand` that starts afresh, from a greedy choice that leans toward the sites in it.
        """
        choices, (table, bonuses, noise) = self._as_choices(), self._worth()
        empty, owners = len(choices.sites), [*(site.robot for site in self._moving), *self._spare]
        held = np.full(len(owners), empty)
        if demand is None:
            held[: len(self._moving)] = list(self._numbers().values())
        able = np.column_stack([choices.able, np.ones(len(choices.able), dtype=bool)])
        assignment = SlotAssignment(able, np.array([self._robots.index(r) for r in owners]))
        closed, rng = len(held) - self.size, self._rng
        walk = Walk(table, assignment, choices.clashes, bonuses, held, closed, noise, rng)
        if demand is not None:
            wanted = np.array([demand.get(self._rules.objective.key(s), 0) for s in choices.sites])
            walk.fill(np.sqrt(wanted + _LEAST_DEMAND) * rng.uniform(0.6, 1.0, empty))
        walk.run(steps, most_calls)
        self.calls += table.calls
        best = zip(walk.best.owners.tolist(), walk.best.held.tolist(), strict=True)
        return as_plan([*self._staying, *(self._taken(*slot) for slot in best if slot[1] < empty)])

    def rebuilt(self, tries: int, most_calls: int, afresh: bool) -> list[Plan]:
        """The best few plans of a search by ruin and recreate."""
        rules, choices, (table, bonuses, noise) = self._rules, self._as_choices(), self._worth()
        guides = [guide for each in rules.constraints if (guide := each.guide(rules, choices))]
        filling = Filling(choices, guides, table, bonuses, noise, self.size, self._rng)
        count = len(choices.sites)
        stops = self._numbers() | {site: number for number, site in enumerate(self._staying, count)}
        start = tuple(tuple(map(stops.__getitem__, sites_of(r, self._plan))) for r in self._robots)
        found = Rebuild(filling, start, rules.needs_relays, self._rng).run(
            tries, most_calls, afresh
        )
        self.calls += table.calls

        def plan_of(routes: Routes) -> Plan:
            sites = [site for site in self._staying if site.robot not in self._robots]
            for robot, route in enumerate(routes):
                sites += [
                    self._taken(robot, stop) if stop < count else self._staying[stop - count]
                    for stop in route
                ]
            return as_plan(sites)

        return [plan_of(routes) for routes in found]

    def _numbers(self) -> dict[Placement, int]:
        """The choice that each moving site is."""
        numbers = {key: number for number, key in enumerate(self._choices)}
        return {site: numbers[self._key(site)] for site in self._moving}

    def _taken(self, robot: int, choice: int) -> Placement:
        name = self._robots[robot]
        return self._rules.taken_by(name, list(self._choices.values())[choice][name])

    def _as_choices(self) -> Choices:
        sites, robots = self._sites(), self._robots
        able = np.array(
            [[robot in takers for takers in self._choices.values()] for robot in robots]
        )
        clashes = self._rules.spacing.clashes(sites, sites)
        return Choices(sites, self._staying, robots, able, clashes, self._travel)

    def _worth(self) -> tuple[SwapTable, Floats, float]:
        """What the choices add, the bonus of each, and the gain that counts as none."""
        rules, scale = self._rules, abs(self._rules.utility(self._plan))
        table = rules.objective.swap_table(self._sites(), [*rules.fixed, *self._staying])
        is_preferred = np.array([isinstance(key, _Preferred) for key in self._choices])
        return table, rules.switch_penalty * scale * is_preferred, NOISE * scale

    def _sites(self) -> list[Placement]:
        return [next(iter(takers.values())) for takers in self._choices.values()]

    def _key(self, site: Placement, with_bonus: bool = True) -> Hashable:
        if with_bonus and site in self._rules.preferred:
            return _Preferred(site)
        return site if self._rules.spacing.share_sites else self._rules.objective.key(site)

    def _unspent(self, near: Sequence[Placement]) -> list[str]:
        """A robot's name for each unit of budget that it has left, the searcher's first."""
        budgets, used = self._rules.budgets, Counter(site.robot for site in self._plan)
        robots = dict.fromkeys([self._focus.robot, *(site.robot for site in near), *budgets])
        left = {robot: min(budgets[robot] - used[robot], SLOTS) for robot in robots}
        units = [(n, robot) for robot in left for n in range(left[robot])]
        # Budget that only serves hand-overs is of most use if many robots lend a little.
        return [robot for _, robot in (units if self._may_grow else sorted(units))]

    def _nearest_first(self, sites: Iterable[Placement]) -> list[Placement]:
        """Sites with no position come in random order."""
        focus, listed = self._focus, list(sites)
        shuffled = [listed[index] for index in self._rng.permutation(len(listed)).tolist()]
        return sorted(
            shuffled, key=lambda s: (s != focus, math.hypot(s.x - focus.x, s.y - focus.y))
        )
