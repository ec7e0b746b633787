import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import fields
from benchmarks.swaps import sequential_with_swaps
from dssel_ros import Placement, ScenarioError, build_scenario, solve
from dssel_ros.algorithm.routes.tour import visiting_order
from dssel_ros.geometry.travel import StraightLines
from test.cases import KINDS, brute_force_optimum, chosen, names, on_a_line, seeds, small


@given(seeds, st.sampled_from(KINDS), st.booleans(), st.booleans())
def test_optimal_equals_brute_force(seed, kind, mixed, share):
    scenario = small(seed, kind, mixed=mixed, share_sites=share)
    result = solve(scenario, "optimal")
    assert result.utility == pytest.approx(brute_force_optimum(scenario))
    assert result.upper_bound == result.utility


@pytest.mark.parametrize("kind", ["facility_location", "detection"])
def test_optimal_out_of_time_claims_nothing(kind):
    sections = fields.clustered(np.random.default_rng(0), kind)
    result = solve(build_scenario(**sections), "optimal", time_limit=1e-6)
    assert result.utility > 0 and result.upper_bound != result.utility


@given(seeds, st.sampled_from(KINDS), st.sampled_from(["sequential", "greedy"]))
def test_greedy_reaches_half_the_optimum(seed, kind, method):
    scenario = small(seed, kind, share_sites=True)
    assert solve(scenario, method).utility >= brute_force_optimum(scenario) / 2


def test_sequential_greedy_depends_on_its_walk():
    sections = on_a_line([5, 4, 1], [1, 1, 1], "line")
    sections["robots"]["r0"]["sites"] = ["p0", "p1"]
    sections["robots"]["r1"]["sites"] = ["p2"]
    sections["robots"]["r2"]["sites"] = ["p0"]
    scenario = build_scenario(**sections)
    forward, detour = (
        solve(scenario, "sequential"),
        solve(scenario, "sequential", order=["r2", "r0", "r1"]),
    )
    assert (forward.utility, forward.rounds, detour.utility, detour.rounds) == (6, 2, 10, 3)
    with pytest.raises(ScenarioError, match="leaves out r1"):
        solve(scenario, "sequential", order=["r2", "r0"])


def test_paper_spends_every_budget_in_t_rounds():
    result = solve(build_scenario(**on_a_line([5, 4], [2, 2])), "paper")
    assert (len(chosen(result)), result.rounds, result.upper_bound) == (4, 10, None)


def length(sites):
    return sum(math.dist(a, b) for a, b in itertools.pairwise([(0, 0), *(s[2:4] for s in sites)]))


@given(seeds, st.integers(0, 12))
def test_visiting_order(seed, count):
    rng = random.Random(seed)
    sites = [Placement("a", str(i), rng.uniform(-9, 9), rng.uniform(-9, 9)) for i in range(count)]
    order = visiting_order(sites, (0, 0), StraightLines())
    assert sorted(order) == sorted(sites)
    spans = itertools.combinations(range(count + 1), 2)
    rivals = (
        itertools.permutations(sites)
        if count < 7
        else (order[:i] + order[i:j][::-1] + order[j:] for i, j in spans)
    )
    assert length(order) <= min(map(length, rivals)) + 1e-8


@given(seeds, st.sampled_from(KINDS))
def test_swaps_after_sequential_greedy_end_where_no_single_swap_helps(seed, kind):
    scenario = small(seed, kind)
    greedy, swapped = solve(scenario, "sequential"), sequential_with_swaps(scenario)
    assert swapped.utility >= greedy.utility - 1e-9 and swapped.rounds > greedy.rounds
    plan = chosen(swapped)
    for site in plan:
        rest = [other for other in plan if other != site]
        for rival in scenario.candidates[site.robot]:
            if rival.name not in names(rest):
                assert scenario.utility([*rest, rival]) <= swapped.utility + 1e-6


def test_a_negative_optimum_is_proven():
    sections = on_a_line([1, 1, 1], [1, 1]) | {"objective": lambda sites: len(sites) - 10}
    result = solve(build_scenario(**sections), "optimal")
    assert result.utility == result.upper_bound == -8


def test_utility_refuses_names_in_place_of_placements():
    with pytest.raises(ScenarioError, match=r"takes placements.* not 'p0'"):
        build_scenario(**on_a_line([1], [1])).utility(["p0"])
