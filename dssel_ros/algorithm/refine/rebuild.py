"""Ruin and recreate: take several sites out of a plan, fill it up again, and keep what is good.

Under a limit a single swap is seldom allowed, so the tabu search would not get far.
"""

from collections.abc import Callable, Iterable
from functools import cmp_to_key

import numpy as np

from dssel_ros.algorithm.plan import Plan, Rules, sites_of
from dssel_ros.algorithm.refine.filling import Filling, Routes, removed
from dssel_ros.geometry.placement import positions
from dssel_ros.geometry.travel import TravelModel

_FIRST_TOLERANCE = 0.02  # of the utility: by up to this much, the search goes on from a worse plan
_MOST_TAKEN_OUT = 6
_MOST_MEASURED = 3
_BARRED = 0.3  # the chance that a site which was taken out may not come straight back


class Rebuild:
    """A ruin-and-recreate search of one neighbourhood, for a plan whose sites a limit restricts."""

    def __init__(
        self,
        rules: Rules,
        filling: Filling,
        start: Routes,
        plan_of: Callable[[Routes], Plan],
        travel: TravelModel,
        rng: np.random.Generator,
    ) -> None:
        """`filling` may measure roughly. The plan that is returned is measured on `travel`."""
        self._travel = travel
        self._rules, self._filling, self._plan_of, self._rng = rules, filling, plan_of, rng
        self._start, self._points = start, positions(filling.choices.sites)

    @property
    def calls(self) -> int:
        return self._filling.choices.table.calls

    def run(self, tries: int, most_calls: int, afresh: bool) -> Plan:
        """The best plan found. Each limited route in it is in an order that its robot can drive."""
        rules, filling, rng = self._rules, self._filling, self._rng
        routes = filling.filled(
            removed(self._start, filling.held(self._start) if afresh else []), []
        )
        current = self._plan_of(routes)
        found = {current: None}
        for attempt in range(tries):
            if self.calls >= most_calls or not filling.held(routes):
                break
            out = self._ruin(routes)
            barred = [choice for choice in out if rng.random() < _BARRED]
            changed = filling.filled(removed(routes, out), barred)
            if changed == routes:
                continue
            plan = self._plan_of(changed)
            tolerance = _FIRST_TOLERANCE * rng.random() * (1 - attempt / tries)
            if rules.gain(current, plan) >= -tolerance * abs(rules.utility(current)):
                routes, current = changed, plan
                found[plan] = None
        return self._best_drivable(found)

    def _best_drivable(self, found: Iterable[Plan]) -> Plan:
        rules, start = self._rules, self._plan_of(self._start)
        better = [plan for plan in found if rules.better(start, plan)]

        def compare(a: Plan, b: Plan) -> int:
            return rules.better(a, b) - rules.better(b, a)

        for plan in sorted(better, key=cmp_to_key(compare))[:_MOST_MEASURED]:
            routes = {robot: sites_of(robot, plan) for robot in rules.travel_limits}
            if all(
                rules.travel_limits[robot].traveller(self._travel).can_drive(route)
                for robot, route in routes.items()
                if not set(route) <= set(start)
            ):
                return plan
        return start

    def _ruin(self, routes: Routes) -> list[int]:
        """One or two robots' routes; or some sites: side by side, of little worth, or any."""
        rng, held = self._rng, self._filling.held(routes)
        kind, count = rng.integers(4), rng.integers(2, _MOST_TAKEN_OUT + 1)
        if kind == 0:
            robots = rng.permutation(len(routes))[: rng.integers(1, 3)]
            return self._filling.held(tuple(routes[robot] for robot in robots))
        ranks = rng.random(len(held))
        if kind == 1:
            ranks = np.linalg.norm(self._points[held] - self._points[held[ranks.argmin()]], axis=1)
        elif kind == 2:
            ranks = self._filling.losses(routes) * (1 + ranks)
        return [held[index] for index in np.argsort(ranks)[:count]]
