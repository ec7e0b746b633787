"""One robot's search for a better plan, with its own seed. What it finds is offered as one move."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan, sites_of, without
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.certificate import Hints
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.algorithm.refine.neighbourhood import SLOTS, Neighbourhood
from dssel_ros.algorithm.refine.pool import Pool
from dssel_ros.algorithm.rules import Rules
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

_OWN_PER_SLOT = 4
_WALKS = 3  # per sweep, through each part of the plan
_UNGUIDED_WALKS = 2  # times as many, where no bound tells when to stop or where to look
_STEPS = 2  # per walk and slot
_AFRESH = 0.6  # the share of walks that do not start from the plan
_FEW = 4  # sites; a robot with more changes several at a time
_CALLS = 7  # of a black box in all walks, per candidate and unit of budget
_TRIES = 0.6  # of a rebuild, for each step that a walk would take
_REBUILDS_AFRESH = 0.4
_SHRINKING_STEPS = 2  # times as many, in search of a plan with one sensor less


class Search:
    """One robot's search for a better plan, which gives at most one move in each sweep."""

    def __init__(
        self, rules: Rules, own: Alternatives, travel: TravelModel, rng: np.random.Generator
    ) -> None:
        self.own, self._rules, self.travel, self._rng = own, rules, travel, rng
        self._budget = rules.budgets[own.robot]
        # Robots take turns, so that the team's work grows with its budget alone.
        slots = min(sum(rules.budgets.values()), SLOTS)
        self._walks_per_sweep = _WALKS * min(self._budget, SLOTS) / max(slots, 1)
        self._calls_left = _CALLS * self._budget * max(len(own.scorer.candidates), 2 * SLOTS)
        self._short_of_target: Plan = ()  # the best yet with one sensor less than the plan

    def offer(
        self, plan: Plan, pool: Pool, hints: Hints, explore: bool, rivals: Sequence[Plan] = ()
    ) -> Move | None:
        """Without `explore` it never passes through a worse plan. `rivals` are ready plans."""
        rules, held = self._rules, sites_of(self.own.robot, plan)
        simple = self.own.best_simple_move(plan)
        found = [*rivals, without_idle(rules, plan, held)]
        found += [simple.made_on(plan)] if simple else []
        is_turn = explore and self._rng.random() < self._walks_per_sweep
        steps = _STEPS * max(self._walks_per_sweep, 1) if is_turn else 0
        is_enough = rules.is_enough(rules.utility(plan))
        if is_turn and is_enough:
            found.append(self._shrunk(plan, pool, hints, steps))
        # With enough utility, more sensors may still be needed to meet another constraint.
        if is_turn and (not is_enough or rules.falls_short(plan)):
            walks = 1 if rules.objective.is_submodular else _UNGUIDED_WALKS
            found += [self._walk(plan, held, pool, hints, steps) for _ in range(walks)]
        elif not is_enough and simple is not None and self._budget > _FEW:
            found.append(self._walk(plan, simple.add, pool, hints, 0))
        return self._best_move(plan, found)

    def _best_move(self, plan: Plan, found: Sequence[Plan]) -> Move | None:
        """To the best of those plans that is better, and that the constraints allow."""
        rules = self._rules
        for other in sorted(found, key=rules.score, reverse=True):
            if rules.score(other) <= rules.score(plan):
                break
            if move := rules.move(plan, other, rules.gain(plan, other), self.travel):
                return move
        return None

    def _shrunk(self, plan: Plan, pool: Pool, hints: Hints, steps: float) -> Plan:
        """For a plan that has enough utility: takes a sensor out, and tries for enough again."""
        rules = self._rules
        while plan := without_idle(rules, plan, plan):
            smaller = self._short_of_target
            if len(smaller) != len(plan) - 1 or not smaller:
                losses = [rules.loss(plan, index) for index in range(len(plan))]
                smaller = without(plan[int(np.argmin(losses))], plan)
            found = self._walk(
                smaller, smaller, pool, hints, _SHRINKING_STEPS * steps, may_grow=False
            )
            if rules.score(found) <= rules.score(plan):
                self._short_of_target = max(found, smaller, key=rules.score)
                # A plan of this size may still have more utility.
                return self._walk(plan, plan, pool, hints, steps, may_grow=False)
            plan = found
        return plan

    def _walk(
        self,
        plan: Plan,
        anchors: Sequence[Placement],
        pool: Pool,
        hints: Hints,
        steps: float,
        may_grow: bool = True,
    ) -> Plan:
        """The best plan on a walk around one of the anchors, of `steps` per slot."""
        rules, rng = self._rules, self._rng
        shortlist = [] if rules.restricts_sites else self.own.shortlist(plan, _OWN_PER_SLOT)
        if rules.restricts_sites or not (may_grow and rules.objective.is_submodular):
            shortlist += self.own.broad_list(plan, rng)
        if not shortlist or self._calls_left <= 0:
            return plan
        focus = anchors[int(rng.integers(len(anchors)))] if anchors else shortlist[0]
        around = Neighbourhood(rules, plan, focus, self.travel, rng, may_grow)
        around.admit(shortlist, pool, hints.sites)
        if around.is_empty:
            return plan
        if rules.restricts_sites:
            afresh = steps > 0 and rng.random() < _REBUILDS_AFRESH
            found = around.rebuilt(round(_TRIES * steps * around.size), self._calls_left, afresh)
        else:
            demand = hints.demand if steps > 0 and rng.random() < _AFRESH else None
            found = [around.walked(round(steps * around.size), self._calls_left, demand)]
        self._calls_left -= around.calls
        if (move := self._best_move(plan, found)) is None:
            return plan
        return without_idle(rules, better := move.made_on(plan), set(better) - set(plan))
