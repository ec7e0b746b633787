"""Ruin and recreate: take several sites out of a plan, fill it up again, and keep what is good.

Under a limit a single swap is seldom allowed, so the tabu search would not get far.
"""

import numpy as np

from dssel_ros.algorithm.constraints.base import Routes
from dssel_ros.algorithm.refine.filling import Filling, removed
from dssel_ros.geometry.placement import positions

_MOST_TAKEN_OUT = 6
# The chance that a site which was taken out may not come straight back. Chains of relays would else
# grow along the same way each time. Without them it only wastes tries.
_BARRED = 0.2
_RESULTS = 3  # the best may fail when it is measured exactly


class Rebuild:
    """A ruin-and-recreate search of one neighbourhood, for a plan whose sites a limit restricts."""

    def __init__(
        self, filling: Filling, start: Routes, has_relays: bool, rng: np.random.Generator
    ) -> None:
        self._barred = _BARRED if has_relays else 0.0
        self._filling, self._start, self._rng = filling, start, rng
        self._points, self._stuck = positions(filling.choices.sites), filling.stuck(start)

    def run(self, tries: int, most_calls: int, afresh: bool) -> list[Routes]:
        """The best few plans found, by estimate."""
        filling, start = self._filling, self._start
        routes = filling.filled(removed(start, self._movable(start) if afresh else []))
        found = {routes: filling.estimate(routes)}
        for _ in range(tries):
            if filling.table.calls >= most_calls or not self._movable(routes):
                break
            out = self._ruin(routes)
            barred = [choice for choice in out if self._rng.random() < self._barred]
            changed = filling.filled(removed(routes, out), barred)
            found[changed] = found.get(changed) or filling.estimate(changed)
            if found[changed] >= found[routes]:
                routes = changed
        return sorted(found, key=found.__getitem__, reverse=True)[:_RESULTS]

    def _movable(self, routes: Routes) -> list[int]:
        return [choice for choice in self._filling.held(routes) if choice not in self._stuck]

    def _ruin(self, routes: Routes) -> list[int]:
        """One or two robots' routes, some sites side by side, or any few."""
        rng, held = self._rng, self._movable(routes)
        kind, count = rng.integers(3), rng.integers(2, _MOST_TAKEN_OUT + 1)
        if kind == 0:
            robots = rng.permutation(len(routes))[: rng.integers(1, 3)]
            return self._movable(tuple(routes[robot] for robot in robots))
        ranks = rng.random(len(held))
        if kind == 1:
            offsets = self._points.take(held, axis=0) - self._points[held[ranks.argmin()]]
            ranks = (offsets * offsets).sum(axis=1)
        return [held[index] for index in np.argsort(ranks)[:count].tolist()]
