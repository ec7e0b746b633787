"""The greedy baselines."""

from collections.abc import Mapping, Sequence

import numpy as np

from dssel_ros.algorithm.plan import NOISE, Rules
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer

Candidates = Mapping[str, Sequence[Placement]]


def sequential_greedy(
    rules: Rules, candidates: Candidates, order: Sequence[str]
) -> list[Placement]:
    """Each robot in turn spends its budget, given the choices of those before it."""
    chosen: list[Placement] = []
    for robot in order:
        scorer = rules.objective.scorer(candidates[robot])
        for _ in range(rules.budgets[robot]):
            if (best := _best_addition(rules, scorer, chosen)) is None:
                break
            chosen.append(best[1])
    return chosen


def central_greedy(rules: Rules, candidates: Candidates) -> list[Placement]:
    """Always add the best placement of any robot that has budget left."""
    scorers = {robot: rules.objective.scorer(sites) for robot, sites in candidates.items()}
    left = dict(rules.budgets)
    # Gains only shrink, so a robot whose old gain is not the highest need not be asked again.
    gains = {robot: np.inf for robot in scorers if left[robot]}
    chosen: list[Placement] = []
    while gains:
        robot = max(gains, key=gains.__getitem__)
        if (best := _best_addition(rules, scorers[robot], chosen)) is None:
            del gains[robot]
            continue
        gains[robot] = best[0]
        if best[0] >= max(gains.values()):
            chosen.append(best[1])
            left[robot] -= 1
            if not left[robot]:
                del gains[robot]
    return chosen


def _best_addition(
    rules: Rules, scorer: Scorer, chosen: Sequence[Placement]
) -> tuple[float, Placement] | None:
    chosen = [*rules.fixed, *chosen]
    gains = scorer.gains(chosen)
    for index in np.argsort(-gains, kind="stable"):
        if gains[index] <= NOISE * abs(rules.objective.value(chosen)):
            break
        if not any(rules.spacing.clash(scorer.candidates[index], other) for other in chosen):
            return float(gains[index]), scorer.candidates[index]
    return None
