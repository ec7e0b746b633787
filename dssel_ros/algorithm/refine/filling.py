"""Fills a plan up greedily, with some chance, and only with sites that the limits allow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.limits.chains import Chains
from dssel_ros.algorithm.limits.travel import Detours, Stops, lengths_to
from dssel_ros.algorithm.plan import Rules
from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.swaps import SwapTable

# For each robot, its stops in order: choices, and after their numbers the sensors that stay.
Routes = tuple[Stops, ...]

_THRIFTS = (0.0, 0.0, 0.5, 1.0)  # a site's gain is divided by its detour to this power
_LEAST_DETOUR = 0.1  # as a share of the limit
_CHANCES = (0.02, 0.1, 0.3)  # the spread of the logarithm of each gain's random factor


class Choices(NamedTuple):
    """What a search may do with a neighbourhood, with sites and robots known by number."""

    sites: Sequence[Placement]
    staying: Sequence[Placement]
    robots: Sequence[str]
    able: Mask  # which robots (rows) can take which choices
    owners: Indices  # of each slot, which is one unit of a budget
    clashes: Mask
    table: SwapTable
    bonuses: Floats
    noise: float


class Filling:
    """The randomised greedy step of a `Rebuild`, which adds the choices that the limits allow."""

    def __init__(
        self,
        rules: Rules,
        choices: Choices,
        most: int,
        travel: TravelModel,
        rng: np.random.Generator,
    ) -> None:
        """A plan may hold `most` of the choices."""
        self.choices, self._count, self._most, self._rng = choices, len(choices.sites), most, rng
        stops = [*choices.sites, *choices.staying]
        lengths_from = lengths_to(stops, travel)
        limits = [rules.travel_limits.get(robot) for robot in choices.robots]
        self._detours = [limit and Detours(limit, stops, lengths_from) for limit in limits]
        self._metres = [max(limit.metres, 1e-9) if limit else 1.0 for limit in limits]
        self._unable = np.where(choices.able, 0.0, np.inf)
        self._capacities = np.bincount(choices.owners).tolist()
        self._slots = np.full(len(choices.owners), self._count)
        standing = [*choices.staying, *rules.fixed]
        self._chains = None
        if rules.network is not None:
            self._chains = Chains(rules.network, choices.sites, choices.clashes, standing)

    def held(self, routes: Routes) -> list[int]:
        return [stop for route in routes for stop in route if stop < self._count]

    def losses(self, routes: Routes) -> Floats:
        """What each of the held choices is worth."""
        held = self.held(routes)
        self._show_table(held)
        slots = [self._slots.tolist().index(choice) for choice in held]
        wanted = np.zeros((len(self._slots), self._count + 1), dtype=bool)
        wanted[slots, held] = wanted[slots, -1] = True
        worth = self.choices.table.worth(self._slots, wanted)
        losses: Floats = worth[slots, held] - worth[slots, -1]
        return losses

    def filled(self, routes: Routes, barred: Sequence[int]) -> Routes:
        """Sensors that are cut off get one chance to be linked again, and otherwise go."""
        if self._chains is None:
            return self._greedily(routes, barred)
        if self._rng.random() < 0.5:
            routes = self._greedily(routes, barred)
            if not self._chains.cut_off(self.held(routes)):
                return routes
        return self._greedily(removed(routes, self._chains.cut_off(self.held(routes))), barred)

    def _greedily(self, routes: Routes, barred: Sequence[int]) -> Routes:
        rng, closed = self._rng, np.zeros(self._count, dtype=bool)
        closed[list(barred)] = True
        thrift = _THRIFTS[rng.integers(len(_THRIFTS))]
        chance = np.exp(_CHANCES[rng.integers(len(_CHANCES))] * rng.standard_normal(self._count))
        while room := self._most - len(held := self.held(routes)):
            costs = self._costs(routes).min(axis=0)
            is_open = np.isfinite(costs) & ~closed & ~self.choices.clashes[held].any(axis=0)
            if not is_open.any():
                break
            gains = self._gains(held, is_open) * chance
            worth = np.where(
                is_open, gains / (np.minimum(costs, 1) + _LEAST_DETOUR) ** thrift, -np.inf
            )
            if self._chains is None:
                chain = [int(worth.argmax())] if worth.max() > 0 else []
            else:
                mending = (4 * max(float(worth.max()), 0.0) or 1.0) * room
                chain = self._chains.best(held, worth, mending, room, rng.uniform(0.5, 1.2))
            if not chain:
                break
            routes = self._with_chain(routes, chain, closed)
        return routes

    def _with_chain(self, routes: Routes, chain: Sequence[int], closed: Mask) -> Routes:
        """All of it or nothing. A choice that proves not to fit is closed."""
        longer = list(routes)
        for index, choice in enumerate(chain):
            costs = self._costs(longer)[:, choice] + 1e-9 * self._rng.random(len(longer))
            robot = int(costs.argmin())
            if np.isinf(costs[robot]) or self.choices.clashes[choice, chain[:index]].any():
                closed[choice] = True
                return routes
            detours, route = self._detours[robot], longer[robot]
            longer[robot] = detours.inserted(route, choice) if detours else (*route, choice)
        return tuple(longer)

    def _costs(self, routes: Sequence[Stops]) -> Floats:
        """The share of each robot's limit (rows) that each choice takes, or infinity."""
        costs = self._unable.copy()
        for robot, route in enumerate(routes):
            if sum(stop < self._count for stop in route) == self._capacities[robot]:
                costs[robot] = np.inf
            elif detours := self._detours[robot]:
                costs[robot] += detours.added(route)[: self._count] / self._metres[robot]
        return costs

    def _gains(self, held: Sequence[int], is_open: Mask) -> Floats:
        self._show_table(held)
        slot = int(self._slots.argmax())  # an empty one
        wanted = np.zeros((len(self._slots), self._count + 1), dtype=bool)
        wanted[slot, :-1], wanted[slot, -1] = is_open, True
        worth = self.choices.table.worth(self._slots, wanted)[slot]
        gains = worth[:-1] - worth[-1]
        return np.where(gains > self.choices.noise, gains + self.choices.bonuses, 0.0)

    def _show_table(self, held: Sequence[int]) -> None:
        """Each choice keeps its slot, since a table redoes only the slots that change."""
        slots = self._slots.tolist()
        new = [choice for choice in held if choice not in slots]
        for slot, choice in enumerate(slots):
            if choice not in held:
                self._slots[slot] = new.pop() if new else self._count


def removed(routes: Routes, choices: Sequence[int]) -> Routes:
    return tuple(tuple(stop for stop in route if stop not in choices) for route in routes)
