"""One robot's offers that shorten routes: a trade of sites, or a nearer site that is as good."""

import math
import random
from collections.abc import Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan, sites_of
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.routes.insertion import Stops, Ways, lengths_to
from dssel_ros.algorithm.routes.split import Cost, RobotTimes, best_split
from dssel_ros.algorithm.routes.survey import Survey, TravelTable
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement, SitePose

_GROUP_SITES, _GROUP_ROBOTS = 32, 8  # in one trade
_TRIES, _LEAST_TRIES = 4, 32


def costs_nothing(rules: Rules, plan: Plan, move: Move, made: Sequence[Move]) -> bool:
    """It costs no utility, and no earlier move has changed a route that it was measured on."""
    busy = {site.robot for earlier in made for site in (*earlier.remove, *earlier.add)}
    touched = {site.robot for site in (*move.remove, *move.add)}
    return not busy & touched and rules.score(move.made_on(plan))[:2] >= rules.score(plan)[:2]


class Trader:
    """One robot's search for moves that shorten the team's routes and cost no utility."""

    def __init__(self, rules: Rules, own: Alternatives, survey: Survey, rng: random.Random) -> None:
        self._rules, self._robot, self._own = rules, own.robot, own
        self._survey, self._traveller, self._rng = survey, survey.traveller, rng
        self._tried: Plan | None = None
        self._fruitless_for: Plan | None = None

    def offer(self, plan: Plan) -> Move | None:
        """A robot that found nothing rests until its sites change, unless its route is longest."""
        held, times = sites_of(self._robot, plan), self._survey.times
        is_last = times.get(self._robot) == max(times.values(), default=None)
        if plan == self._tried or (held == self._fruitless_for and not is_last):
            return None
        self._tried, move = plan, self._best_move(plan, self._survey.table, times)
        self._fruitless_for = None if move else held
        return move

    def _best_move(
        self, plan: Plan, travel_table: TravelTable, times: Mapping[str, float]
    ) -> Move | None:
        group = self._group(plan, travel_table)
        alike = [r for r in group if self._rules.sensors[r] == self._rules.sensors[self._robot]]
        # Sites that each suit another sensor alone may not suit it all together.
        for robots in [group] if alike == group else [group, alike]:
            trade = self._trade(plan, robots, travel_table, times)
            if trade is None:
                break
            if move := self._if_allowed(plan, *trade):
                return move
        return self._nearer_sites(plan, travel_table, times)

    def _if_allowed(self, plan: Plan, new: Plan, saving: float) -> Move | None:
        move = self._rules.move(plan, new, saving, self._traveller.travel)
        return move if move and costs_nothing(self._rules, plan, move, ()) else None

    def _group(self, plan: Plan, travel_table: TravelTable) -> list[str]:
        """This robot, and teammates that could take a site from the group or give it one."""
        held: dict[str, set[SitePose]] = {robot: set() for robot in self._rules.budgets}
        for site in plan:
            held[site.robot].add(site.site_pose)
        others = [
            robot for robot in held if robot != self._robot and travel_table.substitutes(robot)
        ]
        self._rng.shuffle(others)
        group, size = [self._robot], len(held[self._robot])
        for member in group:
            for other in others:
                gives = not travel_table.substitutes(member).keys().isdisjoint(held[other])
                takes = not travel_table.substitutes(other).keys().isdisjoint(held[member])
                if (gives or takes) and other not in group:
                    group.append(other)
                    size += max(len(held[other]), 1)
                    if size >= _GROUP_SITES or len(group) == _GROUP_ROBOTS:
                        return group
        return group

    def _team_times(
        self, plan: Plan, robots: Sequence[str], travel_table: TravelTable
    ) -> tuple[list[Placement], list[RobotTimes], list[Stops]]:
        """The sites that these robots could pass on, and their routes through them."""
        rules = self._rules
        sites = [
            s
            for s in plan
            if s.robot in robots and s.site_pose in travel_table.substitutes(s.robot)
        ]
        team_times, routes = [], []
        for robot in robots:
            kept = len(sites_of(robot, plan)) - len(sites_of(robot, sites))
            team_times.append(travel_table.robot_times(robot, rules.budgets[robot] - kept, sites))
            routes.append(
                team_times[-1].ordered([i for i, s in enumerate(sites) if s.robot == robot])
            )
        return sites, team_times, routes

    def _trade(
        self,
        plan: Plan,
        robots: Sequence[str],
        travel_table: TravelTable,
        times: Mapping[str, float],
    ) -> tuple[Plan, float] | None:
        """The plan with these robots' sites shared out anew, and the saving."""
        if len(robots) < 2 or not travel_table.substitutes(self._robot):
            return None
        sites, team_times, routes = self._team_times(plan, robots, travel_table)
        outside = max((time for robot, time in times.items() if robot not in robots), default=0.0)
        before = Cost.of(
            [d.time(route) for d, route in zip(team_times, routes, strict=True)], outside
        )
        # The team's work grows with its sites, and with how many robots could take each.
        rivals = sum(len(robot_times.able) for robot_times in team_times) / max(len(sites), 1) - 1
        tries = round(_TRIES * min(rivals, 4) ** 2 * min(max(len(routes[0]), 1), _GROUP_SITES))
        tries = max(tries, _LEAST_TRIES if rivals > 0 else 0)
        split, cost = best_split(team_times, routes, outside, tries, self._rng)
        shared_out = [
            sites[i]
            if sites[i].robot == robot
            else travel_table.substitutes(robot)[sites[i].site_pose]
            for robot, route in zip(robots, split, strict=True)
            for i in route
        ]
        if set(shared_out) == set(sites):
            return None
        return Move(0.0, tuple(sites), tuple(shared_out)).made_on(plan), _saving(before, cost)

    def _nearer_sites(
        self, plan: Plan, travel_table: TravelTable, times: Mapping[str, float]
    ) -> Move | None:
        """Own candidates in place of own sites or, with budget in hand, of one of a teammate's."""
        rules, robot = self._rules, self._robot
        held = sites_of(robot, plan)
        spare = len(held) < rules.budgets[robot]
        leaving = [s for s in (plan if spare else held) if s not in rules.preferred]
        candidates = self._own.scorer.candidates
        if not leaving or not candidates or self._survey.time(plan) is None:
            return None
        gains = self._own.gains_in_place_of(plan, leaving)
        as_good = gains >= -NOISE * abs(rules.utility(plan))
        best = None
        for site, fits in zip(leaving, as_good.T, strict=True):
            options = [candidates[i] for i in np.flatnonzero(fits).tolist()]
            options = [o for o in options if (o.x, o.y) != (site.x, site.y) and o.located]
            if not options:
                continue
            route = self._traveller.route([other for other in held if other != site])
            move = Move(0.0, (site,), (options[self._detours(route, options).argmin()],))
            before, after = self._costs(plan, move, travel_table, times)
            if after.beats(before) and (best is None or _saving(before, after) > best.gain):
                best = self._if_allowed(plan, move.made_on(plan), _saving(before, after)) or best
        return best

    def _detours(self, route: Sequence[Placement], options: Sequence[Placement]) -> Floats:
        """The least that each option adds to the route."""
        sites, traveller = [*route, *options], self._traveller
        ways = Ways.among(
            sites, traveller.origin, traveller.end, lengths_to(sites, traveller.travel)
        )
        return ways.detours(tuple(range(len(route)))).added[len(route) :]

    def _costs(
        self, plan: Plan, move: Move, travel_table: TravelTable, times: Mapping[str, float]
    ) -> tuple[Cost, Cost]:
        """Before and after this robot takes a site in place of one that anybody held."""
        old, new = list[float](), list[float]()
        giver = move.remove[0].robot
        for each, found in ((plan, old), (move.made_on(plan), new)):
            time = self._survey.time(each)
            found.append(math.inf if time is None else time)
            if giver != self._robot and travel_table.substitutes(giver):
                _, (robot_times,), (route,) = self._team_times(each, [giver], travel_table)
                found.append(robot_times.time(route))
        outside = max((t for r, t in times.items() if r not in (self._robot, giver)), default=0.0)
        return Cost.of(old, outside), Cost.of(new, outside)


def _saving(before: Cost, after: Cost) -> float:
    """Ranks offers: a second off the longest route counts for more than any off the total."""
    return 1000 * (before.longest - after.longest) + before.total - after.total
