"""What each of one robot's candidates would add to a plan, or give in place of one of its sites."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import NOISE, Move, Plan, Rules, sites_of
from dssel_ros.arrays import Floats, top
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer


class _Scores(NamedTuple):
    plan: Plan
    held: Plan  # this robot's sites
    gains: Floats  # a row per candidate; a column per site held, and a last one for adding it


class Alternatives:
    def __init__(self, rules: Rules, robot: str, scorer: Scorer) -> None:
        self.robot, self.scorer, self._rules = robot, scorer, rules
        self._last: _Scores | None = None

    def gains_in_place_of(self, plan: Plan, leaving: Sequence[Placement]) -> Floats:
        """A row per candidate, a column per site that leaves. Minus infinity where they clash."""
        everything = (*self._rules.fixed, *plan)
        columns = [everything.index(site) for site in leaving]
        clashes = self._rules.spacing.clashes(self.scorer.candidates, everything)
        fits = clashes.sum(axis=1, keepdims=True) == clashes[:, columns]
        return np.where(fits, self.scorer.swap_gains(everything, columns), -np.inf)

    def best_simple_move(self, plan: Plan) -> Move | None:
        """To add, swap or drop one site of this robot's own, if that helps."""
        rules = self._rules
        _, held, gains = self._scores(plan)
        scale = abs(rules.utility(plan))
        penalties = [rules.switch_penalty * scale * (site in rules.preferred) for site in held]
        spare = len(held) < rules.budgets[self.robot]
        worth = gains - [*penalties, 0.0 if spare else np.inf]
        if worth.size and worth.max() > 2 * NOISE * scale:
            row, column = divmod(int(worth.argmax()), worth.shape[1])
            leaving = (held[column],) if column < len(held) else ()
            return Move(float(worth.max()), leaving, (self.scorer.candidates[row],))
        return next((Move(0.0, (site,), ()) for site in held if self.is_useless(plan, site)), None)

    def is_useless(self, plan: Plan, site: Placement) -> bool:
        """Whether the plan is as good without that site of its own."""
        rules, everything = self._rules, (*self._rules.fixed, *plan)
        loss = self.scorer.loss(everything, everything.index(site))
        bonus = rules.switch_penalty * (site in rules.preferred)
        return loss <= (NOISE - bonus) * abs(rules.utility(plan))

    def shortlist(self, plan: Plan, each: int) -> list[Placement]:
        """The best few for every site held, and as additions."""
        _, held, gains = self._scores(plan)
        spare = self._rules.budgets[self.robot] - len(held)
        rows = [row for column in gains.T[:-1] for row in top(column, each + 1).tolist()]
        rows += top(gains[:, -1], each * (spare + 1)).tolist()
        return [self.scorer.candidates[row] for row in dict.fromkeys(rows)]

    def _scores(self, plan: Plan) -> _Scores:
        if self._last is None or self._last.plan != plan:
            held = sites_of(self.robot, plan)
            everything = (*self._rules.fixed, *plan)
            blocked = self._rules.spacing.clashes(self.scorer.candidates, everything).any(axis=1)
            added = np.where(blocked, -np.inf, self.scorer.gains(everything))
            swapped = self.gains_in_place_of(plan, held)
            self._last = _Scores(plan, held, np.column_stack([swapped, added]))
        return self._last
