"""The greedy baselines. Each step takes the best site that fits the plan at that moment."""

from collections.abc import Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.lazy_greedy import LazyGreedy
from dssel_ros.algorithm.plan import Move, Plan, sites_of
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import StraightLines, TravelModel
from dssel_ros.objectives.base import Scorer

Candidates = Mapping[str, Sequence[Placement]]
Floors = Mapping[str, TravelModel]  # only a robot with a travel limit needs one


def sequential_greedy(
    rules: Rules, candidates: Candidates, order: Sequence[str], floors: Floors | None = None
) -> Plan:
    """Each robot in turn spends its budget, given the choices of those before it."""
    plan: Plan = ()
    for robot in order:
        scorer = rules.objective.scorer(candidates[robot])
        while move := best_addition(rules, floors or {}, plan, robot, scorer):
            plan = move.made_on(plan)
    return plan


def central_greedy(rules: Rules, candidates: Candidates, floors: Floors | None = None) -> Plan:
    """Always add the best placement of any robot that has budget left."""
    scorers = [(robot, rules.objective.scorer(sites)) for robot, sites in candidates.items()]
    plan: Plan = ()
    moves: dict[int, Move | None] = {}

    def best_gains(numbers: Indices) -> Floats:
        for number in numbers.tolist():
            moves[number] = best_addition(rules, floors or {}, plan, *scorers[number])
        return np.array([move.gain if (move := moves[n]) else 0.0 for n in numbers.tolist()])

    # A new sensor may bring further sites within reach, or make them worth more.
    robots = LazyGreedy(len(scorers), rules.objective.is_submodular and not rules.needs_relays)
    while move := moves[robots.best(best_gains)[0]]:
        plan = move.made_on(plan)
    return plan


def best_addition(
    rules: Rules, floors: Floors, plan: Plan, robot: str, scorer: Scorer
) -> Move | None:
    """The move that gives the robot its best site, if any site fits and adds utility."""
    sites, utility = scorer.candidates, rules.utility(plan)
    if rules.is_enough(utility) or len(sites_of(robot, plan)) >= rules.budgets[robot] or not sites:
        return None
    travel = floors.get(robot, StraightLines())
    gains = scorer.gains([*rules.fixed, *plan]) * rules.fits(plan, robot, sites, travel)
    if gains.max() <= NOISE * abs(utility):
        return None
    return rules.move(plan, (*plan, sites[int(gains.argmax())]), float(gains.max()), travel)
