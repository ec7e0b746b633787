"""Plans under limits, judged by arithmetic that shares no code with the planner."""

import itertools
import json
import math
import random
import re
import textwrap
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.limits import far_from_the_base
from dssel_ros import Scenario, ScenarioError, build_scenario, solve
from dssel_ros.algorithm import constraints
from dssel_ros.algorithm.rules import Rules
from test.cases import KINDS, ROOT, case, chosen, dssel, names, seeds, small

LANE = str(ROOT / "test/inputs/head_on/lane.yaml")
NETWORK = {"base": [0, 0], "range": 12}


def solved(sections, method="dssel"):
    return solve(build_scenario(**sections), method)


@pytest.mark.parametrize("method", ["dssel", "greedy", "sequential"])
@pytest.mark.parametrize(
    ("more", "count", "metres"), [({}, 2, 96.57), ({"return_to": "start"}, 1, 80)]
)
def test_max_travel_limits_the_whole_route(method, more, count, metres):
    result = solved(case("route_limit", {"max_travel": 100, **more}), method)
    assert len(chosen(result)) == count
    assert result.route_lengths["r1"] == pytest.approx(metres, abs=0.01)


def test_a_route_ends_at_a_return_pose():
    result = solved(case("route_limit", {"max_travel": 60, "return_to": [-50, 0]}))
    assert [site.x for site in chosen(result)] == [-40] and result.route_lengths["r1"] == 50


def test_a_sensor_may_be_placed_only_to_relay():
    result = solved(case("stay_connected", sensor_network=NETWORK))
    assert sorted(site.x for site in chosen(result)) == [10, 20] and not result.cut_off


def test_existing_sensors_relay_and_are_linked_first():
    sections = case("stay_connected", sensor_network=NETWORK, existing_sensors=[[10, 0], [30, 0]])
    assert sorted(site.x for site in chosen(solved(sections))) == [20]
    sections["robots"]["r1"]["budget"] = 3
    assert sorted(site.x for site in chosen(solved(sections))) == [20, 40, 50]


def test_a_chain_runs_over_the_private_sites_of_several_robots():
    sections = case("stay_connected", sensor_network=NETWORK)
    sections["robots"] = {
        f"r{i}": {"budget": 1, "sites": [[10 * i, 0], [i, 99]]} for i in range(1, 7)
    }
    assert solved(sections).utility == 3


@pytest.mark.parametrize(("line_of_sight", "count"), [(False, 1), (True, 3)])
def test_walls_block_links(line_of_sight, count):
    sections = {
        "map": LANE,
        "sites": [[3, 2], [13, 2], [13, 0.6]],
        "objective": {"type": "coverage", "range": 0.5, "sources": [[13, 0.6]]},
        "sensor_network": {"base": [3, 3.4], "range": 11, "line_of_sight": line_of_sight},
        "robots": {"r1": {"budget": 3, "start": [2, 2]}},
    }
    result = solved(sections)
    assert (result.utility, len(chosen(result))) == (1, count)


def test_max_travel_is_measured_by_path():
    sections = {
        "map": LANE,
        "sites": [[13, 0.5]],
        "objective": {"type": "coverage", "range": 1, "sources": [[13, 0.5]]},
        "robots": {"r1": {"budget": 1, "start": [3, 0.5], "max_travel": 10.2}},
    }
    assert not chosen(solved(sections))
    sections["robots"]["r1"]["max_travel"] = 12
    assert 10.2 < solved(sections).route_lengths["r1"] <= 12


def test_a_target_is_met_with_the_fewest_sensors():
    result = solved(case("fewest_sensors", objective={"target": 1}))
    assert (len(chosen(result)), result.covered_share, result.target_reached) == (6, 1, True)


def test_a_target_out_of_reach_gives_the_best_plan_and_says_so():
    result = solved(case("fewest_sensors", {"budget": 2}, {"target": 1}))
    assert result.target_reached is False
    assert result.utility == solved(case("fewest_sensors", {"budget": 2}), "optimal").utility


@pytest.mark.parametrize("method", ["dssel", "greedy", "sequential"])
def test_a_sensor_that_adds_nothing_is_left_out(method):
    assert names(chosen(solved(case("idle_sensor"), method))) == ["s1"]


@pytest.mark.parametrize("method", ["paper", "optimal"])
def test_a_method_that_cannot_keep_to_a_limit_names_it(method):
    sections = case("route_limit", {"max_travel": 9}, {"target": 1}, sensor_network=NETWORK)
    with pytest.raises(ScenarioError, match=f"{method} .* max_travel or sensor_network or target"):
        solved(sections, method)


def random_job(seed):
    rng = random.Random(seed)

    def point():
        return [round(rng.uniform(0, 20), 2), round(rng.uniform(0, 20), 2)]

    robots = {}
    for i in range(rng.randint(1, 3)):
        own = [f"s{j + 1}" for j in rng.sample(range(8), 4)]
        robots[f"r{i}"] = entry = {"budget": rng.randint(1, 2), "start": point(), "sites": own}
        entry |= {"max_travel": rng.uniform(29, 45)} if rng.random() < 0.3 else {}
        entry |= {"return_to": point()} if rng.random() < 0.3 else {}
        if "return_to" not in entry and rng.random() < 0.6:
            entry |= {"max_travel": rng.uniform(5, 30)}
            entry |= {"return_to": "start"} if rng.random() < 0.5 else {}
    kind = rng.choice(["coverage", "detection"])
    objective = {"type": kind, "range": 4, "sources": [point() for _ in range(25)]}
    objective |= {"target": rng.uniform(0.1, 0.6)} if rng.random() < 0.3 else {}
    network = {"sensor_network": {"base": point(), "range": rng.uniform(6, 12)}}
    return {
        "objective": objective,
        "sites": [point() for _ in range(8)],
        "robots": robots,
        "algorithm": {"rounds": 5, "seed": seed},
        **(network if rng.random() < 0.5 else {}),
    }


def can_drive(entry, route):
    end = entry.get("return_to")
    stops = [entry["start"], *((site.x, site.y) for site in route)]
    stops += [entry["start"] if end == "start" else end] if end else []
    return (
        sum(itertools.starmap(math.dist, itertools.pairwise(stops)))
        <= entry.get("max_travel", math.inf) + 1e-6
    )


def is_linked(sections, sites):
    if "sensor_network" not in sections:
        return True
    network, left = sections["sensor_network"], {(site.x, site.y) for site in sites}
    reached = [network["base"]]
    for point in reached:
        near = {other for other in left if math.dist(point, other) <= network["range"]}
        reached += near
        left -= near
    return not left


def allowed_plans(sections, scenario):
    routes = [
        {
            frozenset(route)
            for size in range(entry["budget"] + 1)
            for route in itertools.permutations(scenario.candidates[name], size)
            if can_drive(entry, route)
        }
        for name, entry in sections["robots"].items()
    ]
    plans = (list(itertools.chain(*choice)) for choice in itertools.product(*routes))
    return [
        plan for plan in plans if len(set(names(plan))) == len(plan) and is_linked(sections, plan)
    ]


@given(seeds, st.sampled_from(["dssel", "dssel", "greedy", "sequential"]))
def test_no_plan_breaks_a_limit_and_the_bound_is_true(seed, method):
    sections = random_job(seed)
    scenario = build_scenario(**sections)
    result = solve(scenario, method)
    for name, entry in sections["robots"].items():
        assert len(result.robots[name]) <= entry["budget"] and can_drive(entry, result.robots[name])
    assert is_linked(sections, chosen(result))
    if method == "dssel":
        best = max(map(scenario.utility, allowed_plans(sections, scenario)))
        assert result.utility - 1e-9 <= best <= result.upper_bound + 1e-9


@settings(max_examples=30)
@given(seeds)
def test_each_sensor_adds_utility_or_relays_and_a_target_can_spare_none(seed):
    sections = random_job(seed)
    sections["robots"]["r0"]["budget"] = 4
    scenario = build_scenario(**sections)
    result = solve(scenario)
    for site in chosen(result):
        rest = [other for other in chosen(result) if other != site]
        is_enough = scenario.is_enough(scenario.utility(rest))
        is_needed = scenario.utility(rest) < result.utility and not is_enough
        assert is_needed or not is_linked(sections, rest)


@settings(max_examples=20)
@given(seeds, st.sampled_from(KINDS[3:]))
def test_a_value_oracle_never_ends_below_central_greedy(seed, kind):
    scenario = small(seed, kind, robots=4, own=4, samples=1, rounds=2)
    assert solve(scenario).utility >= solve(scenario, "greedy").utility - 1e-9


def has_a_chain_to_a_source(sections, scenario):
    """By the shortest chain over all lists, if budgets allow that one."""
    network, budgets = sections["sensor_network"], scenario.rules().budgets
    chains, seen = [((), network["base"])], set()
    for chain, end in chains:
        if scenario.utility(chain):
            return True
        for site in sorted(set(scenario.ground_set()) - seen):
            has_room = sum(other.robot == site.robot for other in chain) < budgets[site.robot]
            if has_room and math.dist(end, site[2:4]) <= network["range"]:
                seen.add(site)
                chains.append(((*chain, site), site[2:4]))
    return False


@pytest.mark.parametrize("seed", range(6))
def test_the_team_waits_until_a_chain_over_several_lists_is_known(seed):
    sections = far_from_the_base(np.random.default_rng(seed))
    scenario = build_scenario(**sections)
    result = solve(scenario)
    assert is_linked(sections, chosen(result))
    assert result.utility > 0 or not has_a_chain_to_a_source(sections, scenario)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["dssel", "greedy", "sequential"]))
def test_the_manuals_new_constraint_is_kept(seed, method):
    manual = (ROOT / "docs/internals/contributing.md").read_text()
    scope = {**vars(constraints.budgets), "dataclass": dataclass, "Rules": Rules}
    exec(textwrap.dedent(re.search(r"```python\n(.*?) *```", manual, re.DOTALL)[1]), scope)
    banned = tuple(names(chosen(solve(small(seed, own=5))))[:2])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Scenario, "_team_limits", (scope["Banned"](banned),))
        result = solve(small(seed, own=5), method)
    assert chosen(result) and set(names(chosen(result))).isdisjoint(banned)


@pytest.mark.parametrize("target", [0.4, 0.9])
@pytest.mark.parametrize("budgets", [[2], [1, 1], [3]])
def test_a_sensor_is_linked_again_even_if_the_target_is_met(target, budgets):
    sections = case("relays_first", objective={"target": target})
    sections["robots"] = {f"r{i}": {"budget": budget} for i, budget in enumerate(budgets)}
    result = solved(sections)
    assert not result.cut_off and len(chosen(result)) == (sum(budgets) if target > 0.5 else 2)


def test_size_and_compare_show_what_is_cut_off():
    path = ROOT / "test/inputs/relays_first/team.yaml"
    sizes = json.loads(dssel("size", path, "--up-to", 3, "--json").stdout)["sizes"]
    assert [(s["utility"], s["cut_off"]) for s in sizes] == [(2, ["old"]), (1, []), (2, [])]
    header, _, *rows = dssel("compare", path).stdout.splitlines()[:5]
    assert header.endswith("cut off") and [row.split()[-1] for row in rows] == ["0", "1", "1"]
