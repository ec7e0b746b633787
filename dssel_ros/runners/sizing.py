"""What the team would achieve with 1, 2, 3 and more sensors."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from dssel_ros import limits
from dssel_ros.algorithm.baselines.greedy import best_addition
from dssel_ros.algorithm.plan import Move, Plan
from dssel_ros.algorithm.refine.certificate import central_bound
from dssel_ros.runners.result import Result
from dssel_ros.runners.solve import solve
from dssel_ros.scenario.model import Scenario

_MOST_STEPS = 24


class Step(NamedTuple):
    """The team's plan for one number of sensors."""

    sensors: int  # that the team may place
    budgets: Mapping[str, int]
    result: Result
    upper_bound: float | None  # for so many sensors, however they are dealt out


def counts_up_to(most: int) -> list[int]:
    """Every count; or for many, the first ones and then wider and wider steps."""
    if most <= _MOST_STEPS:
        return list(range(1, most + 1))
    return sorted(
        {*range(1, 7), *np.geomspace(7, most, _MOST_STEPS - 6).round().astype(int).tolist()}
    )


def sizing_steps(scenario: Scenario, counts: Sequence[int]) -> Iterator[Step]:
    """The team plans for each count. It ends early once further sensors can add nothing."""
    scenario, last = replace(scenario, target=None), None
    sites = list({scenario.objective.key(site): site for site in scenario.ground_set()}.values())
    if scenario.spacing.share_sites:
        sites = scenario.ground_set()
    rules = scenario.rules()
    owners = list(islice(_dealt_out(scenario), counts[-1]))
    for count in (count for count in counts if count <= len(owners)):
        budgets = {name: owners[:count].count(name) for name in scenario.robots}
        result = solve(_with_budgets(scenario, budgets))
        bound = result.upper_bound
        if last is not None and rules.score(_plan(result)) < rules.score(_plan(last.result)):
            result = last.result  # which these budgets allow too
        if bound is not None and not _are_alike(scenario):
            bound = central_bound(rules, sites, _plan(result), count)
        yield (last := Step(count, budgets, result, bound))
        is_spare = sum(map(len, result.robots.values())) < count
        if is_spare and not scenario.limits and _are_alike(scenario):
            return


def _plan(result: Result) -> Plan:
    return tuple(site for own in result.robots.values() for site in own)


def _with_budgets(scenario: Scenario, budgets: Mapping[str, int]) -> Scenario:
    robots = {name: replace(robot, budget=budgets[name]) for name, robot in scenario.robots.items()}
    return replace(scenario, robots=robots)


def _are_alike(scenario: Scenario) -> bool:
    """Whether it makes no difference which robot gets a sensor."""
    key, carriers = scenario.objective.key, _carriers(scenario)
    lists = {tuple(map(key, scenario.candidates[name])) for name in carriers}
    return len(carriers) == 1 or (len(lists) == 1 and "max_travel" not in scenario.limits)


def _carriers(scenario: Scenario) -> list[str]:
    """A robot with no budget only relays."""
    return [name for name, robot in scenario.robots.items() if robot.budget]


def _dealt_out(scenario: Scenario) -> Iterator[str]:
    """Each sensor goes to the robot that could do most with it, within the budgets at first."""
    rules, carriers = scenario.rules(), _carriers(scenario)
    scorers = {name: scenario.objective.scorer(scenario.candidates[name]) for name in carriers}
    floors = {name: robot.travel for name, robot in scenario.robots.items()}
    unlimited = replace(rules, budgets=dict.fromkeys(rules.budgets, limits.BUDGET))
    plan: Plan = ()
    dealt = Counter[str]()
    while able := [
        name for name in carriers if dealt[name] < min(len(scorers[name].candidates), limits.BUDGET)
    ]:
        able = [name for name in able if dealt[name] < rules.budgets[name]] or able
        moves = {
            name: best_addition(unlimited, floors, plan, name, scorers[name]) or Move(0.0, (), ())
            for name in able
        }
        ranks = {n: (moves[n].gain, -dealt[n] / rules.budgets[n]) for n in able}
        robot = max(ranks, key=ranks.__getitem__)
        plan = moves[robot].made_on(plan)
        dealt[robot] += 1
        yield robot
