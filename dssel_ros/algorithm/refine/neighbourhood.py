"""The part of a plan that one search may change, and the sites that it may choose from."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import NOISE, Plan, Rules, sites_of
from dssel_ros.algorithm.refine.filling import Choices, Filling, Routes
from dssel_ros.algorithm.refine.pool import Peers, Pool
from dssel_ros.algorithm.refine.rebuild import Rebuild
from dssel_ros.algorithm.refine.slot_assignment import SlotAssignment
from dssel_ros.algorithm.refine.tabu import Position, Walk
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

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
        """A robot whose limited route cannot be measured on this `travel` keeps its sites."""
        self._rules, self._plan, self._focus, self._rng = rules, plan, focus, rng
        self._travel, self._may_grow = travel, may_grow
        self._apart = {r for r, limit in rules.travel_limits.items() if not limit.is_on(travel)}
        near = self._nearest_first(site for site in plan if site.robot not in self._apart)
        self._spare = self._unspent(near[:SLOTS])[: max(SLOTS - len(near), SLOTS // 3)]
        count = SLOTS - len(self._spare) if may_grow else SLOTS
        self._moving = near[:count]
        self._staying = [*near[count:], *(site for site in plan if site.robot in self._apart)]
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

    def walk(self) -> Walk:
        """One that starts from the plan."""
        numbers = {key: number for number, key in enumerate(self._choices)}
        held = [numbers[self._key(site)] for site in self._moving]
        return self._walk_from(held + [len(numbers)] * len(self._spare))

    def walk_afresh(self, demand: Mapping[Hashable, float]) -> Walk:
        """One that starts from a greedy choice, which leans toward the sites in demand."""
        walk = self._walk_from([len(self._choices)] * (len(self._moving) + len(self._spare)))
        wanted = np.array([demand.get(self._rules.objective.key(s), 0.0) for s in self._sites()])
        walk.fill(np.sqrt(wanted + _LEAST_DEMAND) * self._rng.uniform(0.6, 1.0, len(wanted)))
        return walk

    def plan_at(self, position: Position) -> Plan:
        choices, found = list(self._choices.values()), []
        for number, owner in zip(position.held.tolist(), position.owners.tolist(), strict=True):
            if number < len(choices):
                robot = self._robots[owner]
                found.append(self._rules.taken_by(robot, choices[number][robot]))
        return tuple(sorted([*self._staying, *found]))

    def rebuild(self) -> Rebuild:
        """The search for a plan whose sites a limit restricts."""
        numbers = {key: number for number, key in enumerate(self._choices)}
        stops = {site: numbers[self._key(site)] for site in self._moving}
        stops |= {site: number for number, site in enumerate(self._staying, len(numbers))}
        takers = list(self._choices.values())

        def plan_of(routes: Routes) -> Plan:
            sites = [site for site in self._staying if site.robot not in self._robots]
            for robot, route in zip(self._robots, routes, strict=True):
                sites += [
                    self._rules.taken_by(robot, takers[stop][robot])
                    if stop < len(takers)
                    else self._staying[stop - len(takers)]
                    for stop in route
                ]
            return tuple(sites)

        start = tuple(
            tuple(stops[s] for s in sites_of(robot, self._plan)) for robot in self._robots
        )
        filling = Filling(self._rules, self._as_choices(), self.size, self._travel.rough, self._rng)
        return Rebuild(self._rules, filling, start, plan_of, self._travel, self._rng)

    def _walk_from(self, held: Sequence[int]) -> Walk:
        choices = self._as_choices()
        return Walk(
            choices.table,
            SlotAssignment(
                np.pad(choices.able, ((0, 0), (0, 1)), constant_values=True), choices.owners
            ),
            choices.clashes,
            choices.bonuses,
            np.array(held),
            len(held) - self.size,
            choices.noise,
            self._rng,
        )

    def _as_choices(self) -> Choices:
        rules, robots, sites = self._rules, self._robots, self._sites()
        able = [[robot in takers for takers in self._choices.values()] for robot in robots]
        owners = [*(site.robot for site in self._moving), *self._spare]
        scale = abs(rules.utility(self._plan))
        is_preferred = [isinstance(key, _Preferred) for key in self._choices]
        return Choices(
            sites=sites,
            staying=self._staying,
            robots=robots,
            able=np.array(able, dtype=bool),
            owners=np.array([robots.index(robot) for robot in owners]),
            clashes=rules.spacing.clashes(sites, sites),
            table=rules.objective.swap_table(sites, [*rules.fixed, *self._staying]),
            bonuses=rules.switch_penalty * scale * np.array(is_preferred, dtype=float),
            noise=NOISE * scale,
        )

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
        units = [
            (n, robot) for robot in left if robot not in self._apart for n in range(left[robot])
        ]
        # Budget that only serves hand-overs is of most use if many robots lend a little.
        return [robot for _, robot in (units if self._may_grow else sorted(units))]

    def _nearest_first(self, sites: Iterable[Placement]) -> list[Placement]:
        """Sites with no position come in random order."""
        focus, listed = self._focus, list(sites)
        shuffled = [listed[index] for index in self._rng.permutation(len(listed)).tolist()]
        return sorted(
            shuffled, key=lambda s: (s != focus, math.hypot(s.x - focus.x, s.y - focus.y))
        )
