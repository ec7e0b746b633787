"""What each of one robot's candidates would add to a plan, or give in place of one of its sites."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan, sites_of
from dssel_ros.algorithm.refine.pool import Pool
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.arrays import Floats, Mask, top
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.base import Scorer

_BROAD = 240
_RELAYS = 2  # per sweep and unit of budget


class _Scores(NamedTuple):
    plan: Plan
    held: Plan  # this robot's sites
    gains: Floats  # a row per candidate; a column per site held, and a last one for adding it


class Alternatives:
    """One robot's own candidates, scored as additions to a plan and as swaps within it."""

    def __init__(
        self, rules: Rules, robot: str, scorer: Scorer, usable: Mask | None = None
    ) -> None:
        """`usable` are the candidates that no limit rules out for this robot and all its peers."""
        self.robot, self.scorer, self._rules = robot, scorer, rules
        self.usable = np.ones(len(scorer.candidates), dtype=bool) if usable is None else usable
        self._last: _Scores | None = None

    def gains_in_place_of(self, plan: Plan, leaving: Sequence[Placement]) -> Floats:
        """A row per candidate, a column per site that leaves. Minus infinity where they clash."""
        everything = (*self._rules.fixed, *plan)
        columns = [everything.index(site) for site in leaving]
        clashes = self._rules.spacing.clashes(self.scorer.candidates, everything)
        fits = clashes.sum(axis=1, keepdims=True) == clashes[:, columns]
        fits &= self.usable[:, None]
        return np.where(fits, self.scorer.swap_gains(everything, columns), -np.inf)

    def best_simple_move(self, plan: Plan) -> Move | None:
        """To add or swap one site of this robot's own, if that raises the utility."""
        rules = self._rules
        _, held, gains = self._scores(plan)
        scale = abs(rules.utility(plan))
        penalties = [rules.switch_penalty * scale * (site in rules.preferred) for site in held]
        spare = len(held) < rules.budgets[self.robot] and not rules.is_enough(rules.utility(plan))
        worth = gains - [*penalties, 0.0 if spare else np.inf]
        if worth.size and worth.max() > 2 * NOISE * scale:
            row, column = divmod(int(worth.argmax()), worth.shape[1])
            leaving = (held[column],) if column < len(held) else ()
            return Move(float(worth.max()), leaving, (self.scorer.candidates[row],))
        return None

    def shortlist(self, plan: Plan, each: int) -> list[Placement]:
        """The best few for every site held, and as additions."""
        _, held, gains = self._scores(plan)
        spare = self._rules.budgets[self.robot] - len(held)
        rows = [row for column in gains.T[:-1] for row in top(column, each + 1).tolist()]
        rows += top(gains[:, -1], each * (spare + 1)).tolist()
        return [self.scorer.candidates[row] for row in dict.fromkeys(rows)]

    def broad_list(self, plan: Plan, rng: np.random.Generator) -> list[Placement]:
        """Under a limit, a site's gain says little about its use: it may relay, or lie on the way.

        So this is every usable candidate. Of many, it is the best, some near the plan, and others.
        """
        candidates, rows = self.scorer.candidates, np.flatnonzero(self.usable)
        if len(rows) > _BROAD:
            gains = self.scorer.gains((*self._rules.fixed, *plan))[rows]
            points, third = positions(candidates)[rows], _BROAD // 3
            gaps = np.full(len(rows), np.inf)
            for point in positions(plan):
                gaps = np.minimum(gaps, np.linalg.norm(points - point, axis=1))
            anywhere = rng.random(len(rows))
            best, near = top(gains * (1 + anywhere), third), top(-gaps * (1 + anywhere), third)
            anywhere[best] = anywhere[near] = 1.0
            rows = rows[np.sort(top(anywhere, _BROAD))]
        return [candidates[row] for row in rows.tolist()]

    def shares_relays(self, pool: Pool) -> bool:
        """Whether teammates with other lists may need this robot's candidates for their chains."""
        return len(pool.known) > 1 and self._rules.needs_relays

    def relays(self, plan: Plan, pool: Pool, travel: TravelModel) -> list[Placement]:
        """Candidates to make known for that, each of which the known sites could link."""
        if not self.shares_relays(pool):
            return []
        rules, known = self._rules, (*plan, *pool.sites)
        usable = compress(self.scorer.candidates, self.usable)
        sites = [site for site in usable if not pool.can_take(self.robot, site)]
        for limit in (limit for limit in rules.limits if limit.needs_relays):
            sites = list(compress(sites, limit.fits(rules, known, self.robot, sites, travel, 0)))
        points, gaps, found = positions(sites), np.full(len(sites), np.inf), list[Placement]()
        for site in pool.by_peers(rules)[pool.peers[self.robot]]:
            gaps = np.minimum(gaps, np.linalg.norm(points - (site.x, site.y), axis=1))
        # Each is the farthest from those that it has made known, so that few of them span much.
        while len(found) < _RELAYS * rules.budgets[self.robot] and gaps.max(initial=0) > 0:
            found.append(sites[gaps.argmax()])
            gaps = np.minimum(gaps, np.linalg.norm(points - points[gaps.argmax()], axis=1))
        return found

    def _scores(self, plan: Plan) -> _Scores:
        if self._last is None or self._last.plan != plan:
            held = sites_of(self.robot, plan)
            everything = (*self._rules.fixed, *plan)
            blocked = self._rules.spacing.clashes(self.scorer.candidates, everything).any(axis=1)
            added = np.where(blocked | ~self.usable, -np.inf, self.scorer.gains(everything))
            swapped = self.gains_in_place_of(plan, held)
            self._last = _Scores(plan, held, np.column_stack([swapped, added]))
        return self._last
