"""Heights, walls, scores, cutoffs, redundancy and prediction."""

import math
import pickle
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import fields
from dssel_ros import Placement, ScenarioError, build_scenario, limits, solve
from dssel_ros.algorithm.refine.certificate import central_bound
from dssel_ros.cli.text import headline
from dssel_ros.geometry.placement import at_height
from dssel_ros.geometry.sight import Sight
from dssel_ros.protocol.wire.codec import read_site, site_fields
from dssel_ros.runners.result import site_from_json, site_json
from dssel_ros.runners.solve import guarantee
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import (
    SENSINGS,
    brute_force_optimum,
    chosen,
    drawn_map,
    edited,
    ground,
    multilinear,
    names,
    seeds,
    small,
)

sensings = st.sampled_from(SENSINGS)
ONE = {"a": {"budget": 1}}


def picks(scenario):
    return sorted(names(chosen(solve(scenario))))


def test_one_sensor_does_not_cover_two_floors(tmp_path):
    scenario = edited("height_dropped/team", tmp_path)
    result = solve(scenario)
    assert (sorted(site.z for site in chosen(result)), result.utility) == ([1, 9], 3)
    assert not scenario.warnings


def test_a_triple_keeps_its_meaning_and_draws_a_warning(tmp_path):
    scenario = edited("height_dropped/triples", tmp_path)
    assert picks(scenario) == ["s2"] and "{x, y, z}" in scenario.warnings[0]
    sites = [{"x": x, "y": 0, "height": 2.5} for x in (0, 10)]
    sources = [{"x": x, "y": y, "altitude": 0} for x, y in ((0, 1), (1, 0), (1, 1), (10, 1))]
    objective = {"type": "coverage", "range": 4, "sources": sources}
    assert picks(build_scenario(objective=objective, sites=sites, robots=ONE)) == ["s1"]


@pytest.mark.parametrize(
    ("site", "source", "distance", "warning"),
    [
        ({"z": 12}, {"z": 0}, 13, ""),
        ({"z": 12}, {}, 5, "sites have a height `z` and sources have none"),
        ({}, {"z": 12}, 5, "sources have a height `z` and sites have none"),
    ],
)
def test_a_distance_needs_a_height_at_each_end(site, source, distance, warning):
    objective = {"type": "facility_location", "cutoff": 20, "sources": [{"x": 3, "y": 4, **source}]}
    scenario = build_scenario(objective=objective, sites=[{"x": 0, "y": 0, **site}], robots=ONE)
    assert solve(scenario).mean_distance == distance
    assert [warning in text for text in scenario.warnings] == [True] * bool(warning)


def test_private_sites_of_one_name_on_two_floors_are_two_sites():
    sources = [{"x": 0, "y": 0, "z": z} for z in (0, 8)]
    scenario = build_scenario(
        objective={"type": "coverage", "range": 4, "sources": sources},
        robots={f"r{z}": {"budget": 1, "sites": [{"x": 0, "y": 0, "z": z}]} for z in (1, 9)},
    )
    for method in ("dssel", "greedy", "optimal"):
        assert [(s.robot, s.z) for s in chosen(solve(scenario, method))] == [("r1", 1), ("r9", 9)]


def test_heights_count_in_the_sensors_links():
    sites = [{"name": "low", "x": 1, "y": 0, "z": 0}, {"name": "high", "x": 5, "y": 0, "z": 9}]
    scenario = build_scenario(
        objective={"type": "coverage", "range": 1, "sources": sites},
        sites=sites,
        sensor_network={"base": [-3, 0], "range": 5},
        robots={"a": {"budget": 2}},
    )
    assert picks(scenario) == ["low"]


def test_a_placement_with_a_height_still_has_eight_fields():
    flat = Placement("a", "s", 1.0, 2.0)
    site = at_height(flat, 3.5)
    assert len([*site]) == 8 and flat.z is None and site != flat != site != at_height(flat, 1)
    copies = (
        site._replace(yaw=0.0),
        pickle.loads(pickle.dumps(site)),
        read_site(site_fields(site), "a", math.inf, math.tau),
        site_from_json(site_json(site), "a", math.inf, math.tau),
    )
    assert all(copy == site and copy.z == 3.5 for copy in copies)


def test_a_column_of_heights_that_cannot_be_read_is_no_error(write):
    objective = {"type": "coverage", "range": 9, "sources": [{"x": 0, "y": 0, "z": 1}]}
    path = write("x,y,height\n1,1,tall\n", "s.csv")
    scenario = build_scenario(objective=objective, sites=path, robots=ONE)
    assert "s.csv:2: z: 'tall' is not a number, so that column is not" in scenario.warnings[0]
    with pytest.raises(ScenarioError, match="s.csv:2: z: 'tall'"):
        build_scenario(
            objective=objective, sites={"file": path, "columns": {"z": "height"}}, robots=ONE
        )
    path = write("x,y,altitude,height (cm),z (floors)\n1,1,500,250,2\n", "s.csv")
    assert ground(build_scenario(objective=objective, sites=path, robots=ONE))[0].z == 2.5


def test_things_on_a_wall_see_and_are_seen(tmp_path):
    for name in ("team", "in_front"):
        assert solve(edited(f"wall_sensor_blind/{name}", tmp_path)).utility == 240
    assert solve(edited("wall_sensor_blind/gauge", tmp_path)).utility == 1


@given(st.floats(0.001, 0.999), st.integers(1, 4))
def test_a_thing_in_a_wall_faces_only_the_nearer_room(depth, thickness):
    sight = Sight(drawn_map(["." * 10 + "#" * thickness + "." * 10] * 9, 0.1))
    (eye,) = sight.surfaced(np.array([[1 + 0.1 * thickness * depth, 0.45]]))
    seen = sight.visible(tuple(eye), np.array([[0.3, 0.7], [2.0, 0.2]])).tolist()
    assert sum(seen) == 1 and (abs(depth - 0.5) < 1e-9 or seen[0] == (depth < 0.5))


def test_a_thing_deep_in_a_wall_stays_there():
    sight = Sight(drawn_map(["..." + "#" * 9 + "..."] * 9, 0.1))
    assert sight.surfaced(np.array([[0.75, 0.45]])).tolist() == [[0.75, 0.45]]


def test_scores_given_as_costs_are_pointed_out(tmp_path):
    for name in ("team", "chance"):
        assert "`scores`" in edited(f"seen_matrix/{name}", tmp_path).warnings[0]
    with pytest.raises(ScenarioError, match="rssi.csv:2: under 'hall'.*`scores`"):
        edited("seen_matrix/rssi", tmp_path)


def test_scores(tmp_path):
    assert solve(edited("seen_matrix/team", tmp_path, "costs", "scores")).covered_share == 0
    result = solve(edited("seen_matrix/chance", tmp_path, "range: 1, costs", "scores"))
    assert (names(chosen(result)), result.utility) == (["good"], 1.8)
    with_threshold = "range: 70, costs", "threshold: -70, scores"
    assert picks(edited("seen_matrix/rssi", tmp_path, *with_threshold)) == ["hall"]
    best = edited("seen_matrix/rssi", tmp_path, *with_threshold, "coverage", "facility_location")
    assert solve(best).utility == 20 + 10
    with pytest.raises(ScenarioError, match="-50 is not 0 or 1.*`threshold`"):
        edited("seen_matrix/rssi", tmp_path, "range: 70, costs", "scores")


@pytest.mark.parametrize(
    "scores",
    [
        "site,source,score\na,p,1\na,q,0\nb,p,1\nb,q,1\n",
        "source,a,b\np,yes,TRUE\nq,no,yes\n",
        "site,p,q\na,1,\nb,1,1\n",
        {("a", "p"): True, ("a", "q"): False, ("b", "p"): 1, ("b", "q"): 1},
    ],
)
def test_scores_come_as_pairs_or_a_matrix(scores, write):
    given = write(scores, "s.csv") if isinstance(scores, str) else scores
    scenario = build_scenario(objective={"type": "coverage", "scores": given}, robots=ONE)
    assert {site.name: scenario.utility([site]) for site in ground(scenario)} == {"a": 1, "b": 2}


def test_a_source_has_its_own_cutoff(tmp_path, write):
    assert 'cutoff: "Undetected Impact"' in edited("undetected_impact/team", tmp_path).warnings[0]
    mapped = "{file: scenarios.csv, columns: {cutoff: Undetected Impact}}"
    matrix = write("source,inlet,tap,cutoff\nspill,10,,1000\nd1,,1,2\nd2,,1,2\n", "m.csv")
    for scenario in (
        edited("undetected_impact/team", tmp_path, "scenarios.csv", mapped),
        build_scenario(objective={"type": "facility_location", "costs": matrix}, robots=ONE),
    ):
        result = solve(scenario)
        assert names(chosen(result)) == ["inlet"] and "mean cost 4.67" in headline(result)


def test_chamas_water_network_is_at_its_optimum(data, tmp_path):
    result = solve(build_scenario(**fields.water_network(tmp_path)))
    assert sorted(names(chosen(result))) == ["16", "21", "28", "38", "65"]
    assert result.mean_cost == pytest.approx(8655.806, abs=1e-3)


def test_redundancy(tmp_path):
    scenario = edited("seen_twice/team", tmp_path, "range: 5", "range: 5, redundancy: 3")
    result = solve(scenario)
    assert (sorted(names(chosen(result))), result.fully_covered_share) == (["a", "b", "c"], 0.75)
    assert scenario.utility(chosen(result)[:2]) == pytest.approx(2)
    assert "75.0% in full" in headline(result)


def test_prediction_takes_inner_sites(tmp_path):
    scenario = edited(
        "information_corners/team", tmp_path, "information", "prediction, sources: grid.csv"
    )
    result = solve(scenario)
    assert "54.5% of the variance" in headline(result) and guarantee(scenario) is None
    assert all(0 < site.x < 100 and 0 < site.y < 100 for site in chosen(result))
    corners = [site for site in scenario.candidates["r1"] if {site.x, site.y} <= {0, 100}]
    assert scenario.utility(corners) / 121 == pytest.approx(0.241, abs=5e-4)


def test_a_map_file_gives_weights(tmp_path, monkeypatch):
    scenario = edited("raster_weights/team", tmp_path)
    assert picks(scenario) == ["hot"]
    monkeypatch.setattr(limits, "SOURCES", 4)
    merged = edited("raster_weights/team", tmp_path)
    assert merged.objective.ceilings.sum() == scenario.objective.ceilings.sum() == 900
    assert "are one source" in merged.warnings[0]


@given(seeds, sensings)
def test_a_swap_table_equals_the_oracle_as_slots_change(seed, kind):
    scenario, rng = small(seed, kind, own=6), random.Random(seed)
    beside, *choices = scenario.candidates["r0"]
    table = scenario.objective.swap_table(choices, [beside])
    for _ in range(3):
        held = np.array(rng.sample([0, 1, 2, 3, 4, 5, 5], 3))
        worth = table.worth(held, np.ones((3, 6), dtype=bool))
        for slot, row in enumerate(worth):
            others = [beside, *(choices[i] for i in np.delete(held, slot) if i < 5)]
            for index in (i for i in range(5) if choices[i] not in others):
                gain = scenario.utility([*others, choices[index]]) - scenario.utility(others)
                assert row[index] - row[5] == pytest.approx(gain, abs=1e-3)


@given(seeds, st.sampled_from([0.5, 0.98, 0.9999]))
def test_the_gradient_of_redundancy_equals_enumeration(seed, most):
    scenario, rng = small(seed, "redundancy"), random.Random(seed)
    objective, own = scenario.objective, scenario.candidates["r0"]
    gradient = objective.scorer(own).exact_gradient()
    alphas = {p: rng.choice([most, most * rng.random()]) for p in rng.sample(ground(scenario), 6)}
    gradient.update(alphas)
    expected = [
        multilinear(objective, {**alphas, p: 1}) - multilinear(objective, {**alphas, p: 0})
        for p in own
    ]
    assert gradient.of(np.arange(3)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@given(seeds, sensings, st.booleans(), st.booleans())
def test_bounds_are_true_and_the_optimum_is_exact(seed, kind, has_existing, share_sites):
    scenario = small(
        seed, kind, mixed=True, existing=["s0"] * has_existing, share_sites=share_sites
    )
    best, result = brute_force_optimum(scenario), solve(scenario)
    assert result.utility <= best + 1e-9 and best <= result.upper_bound + 1e-9
    assert solve(scenario, "optimal").utility == pytest.approx(best)
    count = sum(robot.budget for robot in scenario.robots.values())
    assert (
        best
        <= central_bound(scenario.rules(), ground(scenario), tuple(chosen(result)), count) + 1e-9
    )
    if kind == "prediction":
        assert result.utility >= solve(scenario, "greedy").utility - 1e-9


@pytest.mark.slow
@settings(max_examples=9)
@given(seeds, sensings)
def test_a_team_on_the_move_delivers_the_plan(seed, kind):
    scenario = small(seed, kind, own=6)
    simulation = MissionSimulation(scenario, seed)
    simulation.start_all()
    assert simulation.finish(1000).delivered == pytest.approx(solve(scenario).utility)


def test_a_sensor_at_a_height_can_be_lost_and_replaced():
    points = [{"name": "mast", "x": 2, "y": 0, "z": 5}]
    objective = {"type": "coverage", "range": 1, "sources": points}
    robots = {name: {"budget": 1, "start": [0, y]} for y, name in enumerate("ab")}
    simulation = MissionSimulation(build_scenario(objective=objective, sites=points, robots=robots))
    simulation.start_all()
    simulation.finish(100)
    simulation.agent("b").lost("mast")
    simulation.finish(1000)
    assert [len(simulation.agent(name).progress.record.placed) for name in "ab"] == [1, 1]
