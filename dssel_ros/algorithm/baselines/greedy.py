"""The greedy baselines. Each step takes the best site that the limits allow at that moment."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.limits.travel import Detours, lengths_to
from dssel_ros.algorithm.plan import NOISE, Rules, sites_of
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.objectives.base import Scorer

Candidates = Mapping[str, Sequence[Placement]]
Floors = Mapping[str, TravelModel]  # of the robots with a travel limit


def sequential_greedy(
    rules: Rules, candidates: Candidates, order: Sequence[str], floors: Floors | None = None
) -> list[Placement]:
    """Each robot in turn spends its budget, given the choices of those before it."""
    chosen: list[Placement] = []
    for robot in order:
        scorer = rules.objective.scorer(candidates[robot])
        for _ in range(rules.budgets[robot]):
            gain, chosen = best_addition(rules, floors or {}, chosen, robot, scorer)
            if gain is None:
                break
    return chosen


def central_greedy(
    rules: Rules, candidates: Candidates, floors: Floors | None = None
) -> list[Placement]:
    """Always add the best placement of any robot that has budget left."""
    scorers = {robot: rules.objective.scorer(sites) for robot, sites in candidates.items()}
    chosen: list[Placement] = []

    def with_budget() -> list[str]:
        return [robot for robot in scorers if len(sites_of(robot, chosen)) < rules.budgets[robot]]

    def best_gain(robot: str) -> float | None:
        gain, additions[robot] = best_addition(rules, floors or {}, chosen, robot, scorers[robot])
        return gain

    additions: dict[str, list[Placement]] = {}
    last_gains = dict.fromkeys(with_budget(), math.inf)
    while (robot := next_to_choose(last_gains, best_gain)) is not None:
        chosen = additions[robot]
        # A new sensor may bring further sites within reach, or make them worth more.
        if rules.network is not None or not rules.objective.is_submodular:
            last_gains = dict.fromkeys(with_budget(), math.inf)
        elif robot not in with_budget():
            del last_gains[robot]
    return chosen


def next_to_choose(
    last_gains: dict[str, float], best_gain: Callable[[str], float | None]
) -> str | None:
    """The robot with the highest gain. It keeps `last_gains` up to date.

    Gains only shrink, so a robot whose old gain is not the highest need not be asked again.
    """
    while last_gains:
        robot = max(last_gains, key=last_gains.__getitem__)
        if (gain := best_gain(robot)) is None:
            del last_gains[robot]
            continue
        last_gains[robot] = gain
        if gain >= max(last_gains.values()):
            return robot
    return None


def best_addition(
    rules: Rules, floors: Floors, chosen: Sequence[Placement], robot: str, scorer: Scorer
) -> tuple[float | None, list[Placement]]:
    """The gain of that robot's best site, or None; and the choices with it."""
    everything, sites, utility = [*rules.fixed, *chosen], scorer.candidates, rules.utility(chosen)
    if rules.is_enough(utility):
        return None, list(chosen)
    gains, route = scorer.gains(everything), sites_of(robot, chosen)
    detours, stops = None, tuple(range(len(sites), len(sites) + len(route)))
    if limit := rules.travel_limits.get(robot):
        detours = Detours(limit, [*sites, *route], lengths_to([*sites, *route], floors[robot]))
        gains[np.isinf(detours.added(stops)[: len(sites)])] = 0.0
    if rules.network is not None:
        cut_off = rules.cut_off(tuple(chosen))
        gains *= rules.network.beside(sites, [s for s in everything if s not in cut_off])
    for index in np.argsort(-gains, kind="stable").tolist():
        if gains[index] <= NOISE * abs(utility):
            break
        if not any(rules.spacing.clash(sites[index], other) for other in everything):
            if detours is None:
                return float(gains[index]), [*chosen, sites[index]]
            longer = [[*sites, *route][stop] for stop in detours.inserted(stops, index)]
            return float(gains[index]), [*(s for s in chosen if s.robot != robot), *longer]
    return None, list(chosen)
