"""One robot's search for a better plan, with its own seed. What it finds is offered as one move."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan, Rules, sites_of
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.neighbourhood import SLOTS, Neighbourhood
from dssel_ros.algorithm.refine.pool import Hints, Pool
from dssel_ros.geometry.placement import Placement

_OWN_PER_SLOT = 4
_WALKS = 3  # per sweep, through each part of the plan
_STEPS = 2  # per walk and slot
_AFRESH = 0.6  # the share of walks that do not start from the plan
_FEW = 4  # sites; a robot with more changes several at a time
_CALLS = 8  # of a black box in all walks, per candidate and unit of budget


class Search:
    def __init__(self, rules: Rules, own: Alternatives, rng: np.random.Generator) -> None:
        self._rules, self._own, self._rng = rules, own, rng
        self._budget = rules.budgets[own.robot]
        # Robots take turns, so that the team's work grows with its budget alone.
        slots = min(sum(rules.budgets.values()), SLOTS)
        self._walks_per_sweep = _WALKS * min(self._budget, SLOTS) / max(slots, 1)
        self._calls_left = _CALLS * self._budget * max(len(own.scorer.candidates), 2 * SLOTS)

    def offer(self, plan: Plan, pool: Pool, hints: Hints, explore: bool) -> Move | None:
        """Without `explore` it never passes through a worse plan."""
        rules, simple = self._rules, self._own.best_simple_move(plan)
        found = [] if simple is None else [simple.made_on(plan)]
        held = sites_of(self._own.robot, plan)
        if explore and self._rng.random() < self._walks_per_sweep:
            steps = _STEPS * max(self._walks_per_sweep, 1)
            found += self._walk(plan, held, pool, hints, steps)
        elif simple is not None and (self._budget > _FEW or self._budget > len(held) + 1):
            found += self._walk(plan, simple.add or held, pool, hints, 0)
        best = plan
        for candidate in found:
            best = candidate if rules.better(best, candidate) else best
        return None if best == plan else Move.between(plan, best, rules.gain(plan, best))

    def _walk(
        self, plan: Plan, anchors: Sequence[Placement], pool: Pool, hints: Hints, steps: float
    ) -> list[Plan]:
        """The best plan on a walk around one of the anchors, of `steps` per slot. Or none."""
        shortlist = self._own.shortlist(plan, _OWN_PER_SLOT)
        if not shortlist or self._calls_left <= 0:
            return []
        focus = anchors[int(self._rng.integers(len(anchors)))] if anchors else shortlist[0]
        around = Neighbourhood(self._rules, plan, focus, self._rng)
        around.admit(shortlist, pool, hints.promising)
        afresh = steps > 0 and self._rng.random() < _AFRESH
        walk = around.walk_afresh(hints.demand) if afresh else around.walk()
        walk.run(round(steps * around.size), self._calls_left)
        self._calls_left -= walk.calls
        return [self._without_useless(around.plan_at(walk.best), plan)]

    def _without_useless(self, found: Plan, plan: Plan) -> Plan:
        if self._rules.gain(plan, found) > 0:
            for site in sorted(set(found) - set(plan)):
                if self._own.is_useless(found, site):
                    found = tuple(other for other in found if other != site)
        return found
