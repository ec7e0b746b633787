"""The exact optimum, found centrally, for comparison."""

import pickle
import sys
import time
from collections import Counter
from collections.abc import Hashable, Sequence
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from scipy.sparse import bmat, csr_matrix, diags, identity
from scipy.spatial import cKDTree

from dssel_ros.algorithm.baselines.greedy import Candidates, central_greedy
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.errors import PlanningError
from dssel_ros.geometry.placement import SAME_SPOT, Placement, positions
from dssel_ros.objectives.relaxation import LinearModel

# Starting a process takes longer than solving a small model.
_SMALL, _MOMENT = 20_000, 0.3
_CHILD = (
    "import pickle, sys, scipy.optimize\n"
    "result = scipy.optimize.milp(**pickle.load(sys.stdin.buffer))\n"
    "sys.stderr.buffer.write(b'RESULT' + pickle.dumps(dict(result)))"
)


class Optimum(NamedTuple):
    """The best plan found in time. It is the optimum if `proven`."""

    chosen: list[Placement]
    upper_bound: float | None
    proven: bool


def optimum(rules: Rules, candidates: Candidates, time_limit: float) -> Optimum:
    ground = [placement for sites in candidates.values() for placement in sites]
    greedy, value = list(central_greedy(rules, candidates)), rules.utility
    distinct = {rules.objective.key(site): site for site in ground}
    sites = list(distinct.values())
    has_milp = hasattr(scipy.optimize, "milp")  # Humble's SciPy has none
    if has_milp and ground and (model := rules.objective.linear_model(sites, rules.fixed)):
        numbers = {key: number for number, key in enumerate(distinct)}
        footprints = [numbers[rules.objective.key(site)] for site in ground]
        chosen, bound, proven = _solve_milp(rules, model, ground, footprints, time_limit)
    else:
        chosen, bound, proven = _enumerate(rules, ground, greedy, time.monotonic() + time_limit)
    chosen = max(chosen, greedy, key=value)
    chosen = list(without_idle(rules, tuple(chosen), chosen))
    if proven or bound is not None:
        bound = value(chosen) if bound is None else max(value(chosen), bound)
    return Optimum(chosen, bound, proven)


def _solve_milp(
    rules: Rules,
    linear: LinearModel,
    ground: Sequence[Placement],
    footprint: Sequence[int],
    time_limit: float,
) -> Optimum:
    """Binary x per candidate; y per distinct footprint; z per part of the utility."""
    worth, parts, kinds = linear.worth, len(linear.worth), max(footprint) + 1
    if not worth.any():
        return Optimum([], None, True)
    served = [[None, -_ones(linear.helped, linear.helpers, parts, kinds), diags(linear.needs)]]
    served_limits = [np.zeros(parts)]
    if len(np.unique(linear.sources)) < parts:
        sources = int(linear.sources.max()) + 1
        served.append([None, None, _ones(linear.sources, range(parts), sources, parts)])
        served_limits.append(np.ones(sources))
    groups = [[i for i, p in enumerate(ground) if p.robot == robot] for robot in rules.budgets]
    groups += _exclusive_groups(rules, ground)
    capacities = [*rules.budgets.values(), *[1] * (len(groups) - len(rules.budgets))]
    group_of_each = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    members = [index for group in groups for index in group]
    matrix = bmat(
        [
            [_ones(group_of_each, members, len(groups), len(ground)), None, None],
            [
                -_ones(footprint, range(len(ground)), kinds, len(ground)),
                identity(kinds),
                None,
            ],
            *served,
        ]
    )
    scale = float(worth.max())
    limits = np.concatenate([capacities, np.zeros(kinds), *served_limits])
    most = np.ones(matrix.shape[1])
    if not rules.objective.twins_are_redundant:  # sensors that share a site each count
        most[len(ground) : len(ground) + kinds] = np.bincount(footprint)
    model = {
        "c": np.concatenate([np.zeros(len(ground) + kinds), -worth / scale]),
        "constraints": scipy.optimize.LinearConstraint(matrix, -np.inf, limits),
        "integrality": np.arange(matrix.shape[1]) < len(ground),
        "bounds": scipy.optimize.Bounds(0, most),
    }
    solved = _run_solver(model, time_limit)
    if solved.x is None:
        return Optimum([], None, False)
    chosen = [ground[i] for i in np.flatnonzero(solved.x[: len(ground)] > 0.5).tolist()]
    bound = linear.base - solved.mip_dual_bound * scale
    unproven_bound = bound if np.isfinite(bound) else None
    return Optimum(chosen, None if solved.success else unproven_bound, bool(solved.success))


def _ones(rows: Any, columns: Any, height: int, width: int) -> Any:
    return csr_matrix((np.ones(len(rows)), (rows, np.array(columns))), shape=(height, width))


def _exclusive_groups(rules: Rules, ground: Sequence[Placement]) -> list[list[int]]:
    """Sets of candidates of which a plan may hold at most one."""
    spacing = rules.spacing
    if spacing.share_sites:
        return []
    by_spot: dict[Hashable, list[int]] = {}
    for index, p in enumerate(ground):
        by_spot.setdefault(p.name if spacing.by_name else (p.x, p.y, p.z), []).append(index)
    spots = list(by_spot.values())
    first = [ground[members[0]] for members in spots]
    near = cKDTree(positions(first)).query_pairs(max(spacing.separation, SAME_SPOT))
    return spots + [
        spots[a] + spots[b] for a, b in sorted(near) if spacing.clash(first[a], first[b])
    ]


def _enumerate(
    rules: Rules, ground: Sequence[Placement], best: list[Placement], deadline: float
) -> Optimum:
    """Depth-first search that skips branches whose marginal gains cannot beat the best plan."""
    value, scorer = rules.utility, rules.objective.scorer(ground)
    stack: list[tuple[list[Placement], list[int]]] = [([], list(range(len(ground))))]
    while stack:
        if time.monotonic() > deadline:
            return Optimum(best, None, False)
        chosen, remaining = stack.pop()
        if value(chosen) > value(best):
            best = chosen
        left = Counter(rules.budgets) - Counter(p.robot for p in chosen)
        usable = [
            i
            for i in remaining
            if left[ground[i].robot] and not (chosen and rules.spacing.clash(ground[i], chosen[-1]))
        ]
        if not usable:
            continue
        gains = scorer.gains([*rules.fixed, *chosen])
        usable.sort(key=lambda i: -gains[i])
        bound = value(chosen) if rules.objective.is_submodular else np.inf
        for index in usable:
            if left[ground[index].robot]:
                left[ground[index].robot] -= 1
                bound += max(float(gains[index]), 0.0)
        if bound > value(best) + NOISE * abs(value(best)):
            stack += [(chosen, usable[1:]), ([*chosen, ground[usable[0]]], usable[1:])]
    return Optimum(best, None, True)


def _run_solver(model: dict[str, Any], time_limit: float) -> Any:
    """Calls `scipy.optimize.milp(**model)` in a child process, since it does not notice Ctrl-C."""

    def limited(seconds: float) -> dict[str, Any]:
        return {**model, "options": {"time_limit": seconds, "mip_rel_gap": 1e-9}}

    if model["constraints"].A.nnz <= _SMALL:
        solved = scipy.optimize.milp(**limited(min(_MOMENT, time_limit)))
        if solved.success or time_limit <= _MOMENT:
            return solved
    given, command = pickle.dumps(limited(time_limit)), [sys.executable, "-c", _CHILD]
    # HiGHS may print, so the result comes on standard error, after any warning.
    with Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=PIPE) as child:
        try:
            printed, _, result = child.communicate(given)[1].partition(b"RESULT")
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        last_line = printed.decode(errors="replace").strip().rpartition("\n")[2]
        raise PlanningError(f"the exact solver failed: {last_line or 'it was killed'}")
    return scipy.optimize.OptimizeResult(pickle.loads(result))
