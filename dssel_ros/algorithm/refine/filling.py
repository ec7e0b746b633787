"""Fills a plan up greedily, with some chance, and only with sites that the constraints allow."""

from collections.abc import Collection, Sequence

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Guide, Routes
from dssel_ros.arrays import Floats
from dssel_ros.objectives.swaps import SwapTable

_POWERS = (0.0, 0.0, 0.5, 1.0)  # a site's gain is divided by its cost to this power
_LEAST_COST = 0.1
_SPREADS = (0.02, 0.1, 0.3)  # of the logarithm of each gain's random factor


class Filling:
    """The randomised greedy step of a `Rebuild`."""

    def __init__(
        self,
        choices: Choices,
        guides: Sequence[Guide],
        table: SwapTable,
        bonuses: Floats,
        noise: float,
        most: int,
        rng: np.random.Generator,
    ) -> None:
        """A plan may hold `most` of the choices."""
        self.choices, self.table, self._guides = choices, table, guides
        self._bonuses, self._noise, self._most, self._rng = bonuses, noise, most, rng
        self._count, self._unable = len(choices.sites), np.where(choices.able, 0.0, np.inf)

    def held(self, routes: Routes) -> list[int]:
        return [stop for route in routes for stop in route if stop < self._count]

    def stuck(self, routes: Routes) -> set[int]:
        """The held choices that their robots could not take again, once they were given up."""
        costs = self._costs(self._unable, removed(routes, self.held(routes)), [])
        pairs = (
            (robot, stop) for robot, route in enumerate(routes) for stop in self.held((route,))
        )
        return {stop for robot, stop in pairs if costs[robot, stop] == np.inf}

    def estimate(self, routes: Routes) -> tuple[int, float]:
        """It orders plans nearly as their scores do, and is far quicker."""
        held = self.held(routes)
        bonus = float(self._bonuses.take(held).sum())
        return -len(self._at_fault(routes)), self.table.value(held) + bonus

    def filled(self, routes: Routes, barred: Sequence[int] = ()) -> Routes:
        """Choices that break a constraint may get one chance to be mended, and otherwise go."""
        faults = self._at_fault(routes)
        if faults and self._rng.random() < 0.5:
            routes = self._greedily(routes, barred)
            if not (faults := self._at_fault(routes)):
                return routes
        rest = removed(routes, [stop for stop in faults if stop < self._count])
        return self._greedily(rest, barred)

    def _at_fault(self, routes: Routes) -> list[int]:
        held = self.held(routes)
        return [sensor for guide in self._guides for sensor in guide.at_fault(held)]

    def _greedily(self, routes: Routes, barred: Sequence[int]) -> Routes:
        rng, held, unable = self._rng, self.held(routes), self._unable.copy()
        unable[:, list(barred)] = np.inf
        power = _POWERS[int(rng.random() * len(_POWERS))]
        spread = _SPREADS[int(rng.random() * len(_SPREADS))]
        chances = np.exp(spread * rng.standard_normal(self._count))
        while room := self._most - len(held):
            costs = self._costs(unable, routes, held)
            least = np.minimum.reduce(costs)
            is_open = least < np.inf
            gains = self.table.gains(held, is_open)
            worth = (gains + self._bonuses) * chances * (gains > self._noise)
            if power:
                worth /= (least + _LEAST_COST) ** power
            worth[~is_open] = -np.inf
            if not (chain := self._next(held, worth, room)):
                break
            longer = routes
            for index, choice in enumerate(chain):
                costs = self._costs(unable, longer, [*held, *chain[:index]]) if index else costs
                each = costs[:, choice].tolist()
                if min(each) == np.inf:
                    unable[:, choice] = np.inf  # it fits alone, but not with its relays
                    break
                longer = self._with(longer, choice, each)
            else:
                routes, held = longer, [*held, *chain]
        return routes

    def _costs(self, unable: Floats, routes: Routes, held: Sequence[int]) -> Floats:
        total = unable
        for guide in self._guides:
            if (costs := guide.costs(routes, held)) is not None:
                total = total + costs
        return total

    def _next(self, held: Sequence[int], worth: Floats, room: int) -> list[int]:
        for guide in self._guides:
            if (chain := guide.chain(held, worth, room, self._rng)) is not None:
                return chain
        best = int(worth.argmax())
        return [best] if worth[best] > 0 else []

    def _with(self, routes: Routes, choice: int, costs: Sequence[float]) -> Routes:
        """One of the robots for which the choice costs least takes it."""
        cheapest = [robot for robot, cost in enumerate(costs) if cost == min(costs)]
        robot = cheapest[int(self._rng.random() * len(cheapest))]
        route = *routes[robot], choice
        for guide in self._guides:
            route = guide.route_with(robot, routes[robot], choice) or route
        return *routes[:robot], route, *routes[robot + 1 :]


def removed(routes: Routes, choices: Collection[int]) -> Routes:
    return tuple([tuple([stop for stop in route if stop not in choices]) for route in routes])
