import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import central, fields
from dssel_ros import build_scenario, solve
from dssel_ros.algorithm import improvement
from dssel_ros.files import shipped
from dssel_ros.simulation.network import Network
from test.cases import KINDS, chosen, names, on_a_line, seeds, small


def assert_near_the_best_split(scenario):
    result = solve(scenario)
    longest, total = central.best_split(scenario, chosen(result), random.Random(0))
    assert result.mission_time <= 1.2 * longest
    assert sum(result.route_lengths.values()) <= 1.1 * total
    return result


@settings(max_examples=8)
@given(seeds, st.booleans())
def test_routes_on_open_ground_are_near_the_best_split(seed, together):
    rng = np.random.default_rng(seed)
    sections = fields.from_one_base(rng)
    for entry in () if together else sections["robots"].values():
        entry |= {"start": rng.uniform(0, 100, 2), "speed": rng.uniform(0.3, 1.0)}
    assert_near_the_best_split(build_scenario(**sections))


@pytest.mark.slow
def test_routes_on_a_map_are_near_the_best_split_and_the_robots_know_them():
    sections = fields.on_map(shipped("building_map.yaml"), [(1.5, 8.0)] * 3, 6.0)
    sections["objective"]["sources"] = {"grid": 1.0}
    sections["robots"]["r3"]["robot_radius"] = 0.3
    result = assert_near_the_best_split(scenario := build_scenario(**sections))
    network = Network(scenario).start_all()
    assert network.settle()
    for name in scenario.robots:
        plan = network.plan(name)
        assert (plan.sites, plan.route_length) == (result.robots[name], result.route_lengths[name])
        assert plan.mission_time == pytest.approx(result.mission_time)


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds, st.sampled_from(KINDS), st.booleans())
def test_short_routes_cost_no_utility(seed, kind, mixed):
    def stay(*_):
        yield from ()

    shortened = solve(small(seed, kind, own=5, mixed=mixed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(improvement, "shorten_routes", stay)
        plain = solve(small(seed, kind, own=5, mixed=mixed))
    assert shortened.utility >= plain.utility - 1e-9
    assert shortened.mission_time <= plain.mission_time + 0.1


@pytest.mark.parametrize("black_box", [False, True])
def test_the_faster_robot_takes_the_farther_site(black_box):
    for fast, slow in (("r0", "r1"), ("r1", "r0")):
        sections = on_a_line([1, 0, 0, 1], [1, 1])
        sections["robots"][fast] |= {"start": [-1, 0], "speed": 2.0}
        sections["robots"][slow] |= {"start": [-1, 0], "speed": 0.1}
        if black_box:
            sections["objective"] = lambda sites: len({"p0", "p3"} & set(names(sites)))
        result = solve(build_scenario(**sections))
        assert (names(result.robots[fast]), names(result.robots[slow])) == (["p3"], ["p0"])
        assert (result.route_lengths[fast], result.mission_time) == (10, pytest.approx(10))
        assert result.to_json()["route_lengths"][slow] == 1


@pytest.mark.parametrize("private", [False, True])
def test_of_equally_good_sites_the_nearest_is_taken(private):
    sites = [{"name": f"p{x}", "x": x, "y": 0} for x in range(9)]
    for first, second in (("a", "b"), ("b", "a")):
        robots = {first: {"budget": 1, "start": [-50, 0]}, second: {"budget": 1, "start": [9, 0]}}
        if private:
            robots[first]["sites"], robots[second]["sites"] = sites[:4], sites[4:]
        objective = {"type": "coverage", "range": 20, "sources": [[4, 0]]}
        result = solve(build_scenario(objective=objective, sites=sites, robots=robots))
        assert (names(result.robots[second]), result.robots[first]) == (["p8"], ())
