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
from dssel_ros.algorithm.plan import NOISE, Rules
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.errors import PlanningError
from dssel_ros.geometry.placement import SAME_SPOT, Placement, positions
from dssel_ros.objectives.coverage import Coverage
from dssel_ros.objectives.nearest import Nearest
from dssel_ros.objectives.redundancy import RedundantCoverage
from dssel_ros.objectives.sparse import Rows, SourceObjective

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
    greedy = central_greedy(rules, candidates)
    value = rules.utility
    has_milp = hasattr(scipy.optimize, "milp")  # Humble's SciPy has none
    if isinstance(rules.objective, Nearest | RedundantCoverage) and has_milp and ground:
        chosen, bound, proven = _solve_milp(rules, rules.objective, ground, time_limit)
    else:
        chosen, bound, proven = _enumerate(rules, ground, greedy, time.monotonic() + time_limit)
    chosen = max(chosen, greedy, key=value)
    chosen = list(without_idle(rules, rules.objective.scorer(()), tuple(chosen), chosen))
    if proven or bound is not None:
        bound = max(value(chosen), bound or 0.0)
    return Optimum(chosen, bound, proven)


def _solve_milp(
    rules: Rules, objective: SourceObjective, ground: Sequence[Placement], time_limit: float
) -> Optimum:
    """Binary x per candidate; y per distinct footprint; z per source, or per pair in range."""
    keys: dict[Hashable, int] = {}
    footprint = [keys.setdefault(objective.key(p), len(keys)) for p in ground]
    rows = Rows([objective.row(p) for p in dict(zip(footprint, ground, strict=True)).values()])
    sources, pairs = len(objective.ceilings), np.arange(len(rows.sources))
    already = objective.levels(rules.fixed)
    is_redundant = isinstance(objective, RedundantCoverage)
    lacking = (
        objective.lacking(rules.fixed)
        if isinstance(objective, RedundantCoverage)
        else np.ones(sources)
    )
    if isinstance(objective, Coverage) or is_redundant:
        worth = objective.ceilings - already
        served = [
            [None, -_ones(rows.sources, rows.row_of_each(), sources, len(keys)), diags(lacking)]
        ]
        served_limits = [np.zeros(sources)]
    else:
        worth = np.maximum(rows.values - already[rows.sources], 0.0)
        served = [
            [None, -_ones(pairs, rows.row_of_each(), len(pairs), len(keys)), identity(len(pairs))],
            [None, None, _ones(rows.sources, pairs, sources, len(pairs))],
        ]
        served_limits = [np.zeros(len(pairs)), np.ones(sources)]
    if not worth.any():
        return Optimum([], 0.0, True)
    groups = [[i for i, p in enumerate(ground) if p.robot == robot] for robot in rules.budgets]
    groups += _exclusive_groups(rules, ground)
    capacities = [*rules.budgets.values(), *[1] * (len(groups) - len(rules.budgets))]
    group_of_each = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    members = [index for group in groups for index in group]
    matrix = bmat(
        [
            [_ones(group_of_each, members, len(groups), len(ground)), None, None],
            [
                -_ones(footprint, range(len(ground)), len(keys), len(ground)),
                identity(len(keys)),
                None,
            ],
            *served,
        ]
    )
    scale = float(worth.max())
    limits = np.concatenate([capacities, np.zeros(len(keys)), *served_limits])
    most = np.ones(matrix.shape[1])
    if is_redundant:  # sensors that share a site each count
        most[len(ground) : len(ground) + len(keys)] = np.bincount(footprint)
    model = {
        "c": np.concatenate([np.zeros(len(ground) + len(keys)), -worth / scale]),
        "constraints": scipy.optimize.LinearConstraint(matrix, -np.inf, limits),
        "integrality": np.arange(matrix.shape[1]) < len(ground),
        "bounds": scipy.optimize.Bounds(0, most),
    }
    solved = _run_solver(model, time_limit)
    if solved.x is None:
        return Optimum([], None, False)
    chosen = [ground[i] for i in np.flatnonzero(solved.x[: len(ground)] > 0.5).tolist()]
    bound = float(already.sum()) - solved.mip_dual_bound * scale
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
