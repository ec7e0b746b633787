"""Missions in which sensors are obstacles, and may close ways."""

import math

import pytest

from dssel_ros import build_scenario, load_task
from dssel_ros.mission.traffic import margins
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.sensors_on_floor import narrowing_discs
from test.cases import names
from test.simulation.missions import on_points, placed, run_until, started
from test.simulation.obstacles import (
    CONTACT,
    HALL,
    finished,
    random_team,
    sections_of,
    team,
)


def test_without_a_sensor_radius_a_robot_drives_straight():
    delivery = started(build_scenario(**sections_of("over_a_sensor.yaml"))).finish(600)
    assert delivery.robots["robot1"].distance == pytest.approx(19, abs=0.3)


@pytest.mark.parametrize("floor", [HALL, None])
def test_a_robot_drives_round_an_existing_sensor(floor):
    robots = {"r": {"start": [1, 3], "sites": {"a": (9, 3)}}}
    _, delivery = finished(started(team(robots, floor, existing_sensors=[[5, 3]])))
    assert placed(delivery) == ["a"]


@pytest.mark.parametrize("offset", [[0, 0], [-0.4, 0], [0.4, 0]])
@pytest.mark.parametrize("back", [{}, {"return_to": "start"}])
def test_a_robot_fills_a_lane_from_its_far_end(lane, offset, back):
    sites = {"near": (5, 2), "far": (8, 2), "room": (12, 2)}
    robots = {"r": {"start": [2, 2], "drop_offset": offset, "sites": sites, **back}}
    tracks, _ = finished(started(team(robots, lane)))
    assert list(tracks.sensors) == ["room", "far", "near"]


def test_a_lane_stays_open_until_a_teammate_is_back(lane):
    robots = {
        "closer": {"start": [3, 2], "sites": {"lane": (5, 2)}, "return_to": "start"},
        "passer": {"start": [1, 1], "sites": {"room": (12, 2)}, "return_to": "start"},
    }
    tracks, _ = finished(started(team(robots, lane)))
    assert list(tracks.sensors) == ["room", "lane"]


def test_a_site_is_given_up_if_the_teammate_that_needs_the_lane_never_passes(lane):
    robots = {
        "closer": {"start": [3, 1], "sites": {"lane": (5, 2)}},
        "held": {"start": [1, 3], "sites": {"room": (12, 2)}},
    }
    simulation = started(team(robots, lane))
    simulation.command("held", Kind.HOLD, "held")
    simulation.run(150)
    (warning,) = simulation.executor("closer").warnings()
    assert warning == "struck off lane: a sensor there would close the way of held"
    simulation.command("held", Kind.RESUME, "held")
    assert placed(finished(simulation)[1]) == ["lane", "room"]


def test_of_two_robots_that_would_shut_each_other_out_one_places_its_sensor(lane):
    robots = {
        "east": {"start": [12, 1], "sites": {"w": (5, 2)}, "return_to": "start"},
        "west": {"start": [2, 1], "sites": {"e": (9, 2)}, "return_to": "start"},
    }
    assert len(placed(finished(started(team(robots, lane)))[1])) == 1


def test_no_later_plan_has_a_site_beyond_a_sensor_that_closes_the_way(lane, write):
    sections = {
        "map": lane,
        "sensor_radius": 0.1,
        "sites": [{"name": "lane", "x": 7, "y": 2}, {"name": "room", "x": 12, "y": 2}],
        "objective": {"type": "coverage", "range": 0.1, "sources": [[7, 2, 5], [12, 2, 1]]},
        "robots": {"r": {"budget": 1, "start": [2, 2], "return_to": "start"}},
    }
    simulation = started(build_scenario(**sections))
    finished(simulation)
    sections["robots"]["r"]["budget"] = 2
    simulation.retask("r", load_task(write(sections)))
    simulation.run(10)
    assert not simulation.agent("r").pending and not simulation.executor("r").warnings()
    (shortfall,) = simulation.agent("r").status().shortfalls
    assert shortfall == "sensors on the floor cut r off from 1 site(s)"


def test_where_a_sensor_landed_outlives_a_restart():
    sections = sections_of("over_a_sensor.yaml") | {"sensor_radius": 0.1}
    simulation = started(build_scenario(**sections), stray=0.25)
    run_until(simulation, lambda: simulation.position("robot1")[0] > 7)
    before = dict(simulation.executor("robot1").traffic.sensors.positions)
    simulation.start("robot1")
    assert simulation.executor("robot1").traffic.sensors.positions == before
    assert math.dist(before["robot1's sensor on a"], (5, 3)) > 0.15


@pytest.mark.parametrize("seed", range(8))
def test_random_teams_deliver_and_touch_no_sensor(seed):
    scenario, stray = random_team(seed)
    _, delivery = finished(started(scenario, stray=stray))
    assert delivery.delivered == delivery.planned


def test_no_sensor_is_placed_where_a_robot_must_return():
    robots = {"r": {"start": [1, 3], "return_to": "start", "sites": {"by": (1.6, 3), "a": (5, 3)}}}
    scenario = team(robots)
    assert names(scenario.candidates["r"]) == ["a"]
    assert any("return_to: left out" in warning for warning in scenario.warnings)


def test_a_robot_gets_round_a_sensor_that_is_larger_than_it_looks_ahead():
    sections = {"sensor_radius": 4, "existing_sensors": [[15, 3.5]], "sites": [[30, 0]]}
    scenario = on_points([[30, 0]], {"r": {"budget": 1, "start": [0, 0]}}, **sections)
    tracks, delivery = finished(started(scenario))
    assert delivery.delivered == 1 and tracks.least_gap > 4.22


def test_the_planner_leaves_a_sensor_the_berth_that_the_right_of_way_needs():
    (disc,) = narrowing_discs(team({"r": {"sites": {"a": (5, 3)}}}).brief("r"), [(5, 0.3)])
    assert disc.radius == pytest.approx(CONTACT + margins.PARKING)


def test_a_row_of_sensors_in_a_hall_closes_no_way():
    robots = {
        "first": {"start": [1, 1.5], "return_to": "start", "sites": {"a": (2.5, 3)}},
        "second": {"start": [1, 3], "return_to": "start", "sites": {"b": (3.4, 3), "c": (4.3, 3)}},
    }
    simulation = started(team(robots, existing_sensors=[[5.2, 3]]))
    assert placed(finished(simulation)[1]) == ["a", "b", "c"] and simulation.network.now < 120


def test_a_lane_stays_open_for_a_teammate_that_waits_on_its_own_sensor(lane):
    robots = {
        "closer": {"start": [1, 1], "sites": {"near": (5, 2)}},
        "waiter": {"start": [3, 2], "sites": {"far": (8, 2)}, "return_to": "start"},
    }
    simulation = started(team(robots, lane), wait_at_sites=True)
    simulation.run(90)
    assert placed(simulation.delivery()) == ["far"]
    assert simulation.executor("closer").traffic.waits_for == ("waiter",)


@pytest.mark.parametrize("y", [2, 1.8])
def test_a_check_names_the_existing_sensor_that_closes_a_passage(lane, y):
    sensors = [{"name": "idle", "x": 2.9, "y": 2}, {"name": "plug", "x": 7, "y": y}]
    robots = {"r": {"start": [2, 2], "sites": {"room": (12, 2)}}}
    warnings = team(robots, lane, existing_sensors=sensors).warnings
    assert any("cut r off from 1 site(s); plug closes a passage" in text for text in warnings)


@pytest.mark.parametrize("zone", [{}, {"keep_out": [[13, 3], [13.5, 3], [13.5, 3.5]]}])
def test_a_robot_names_the_existing_sensor_that_a_task_puts_in_its_way(lane, write, zone):
    sections = zone | {
        "map": lane,
        "sensor_radius": 0.1,
        "objective": {"type": "coverage", "range": 0.1, "sources": [[12, 2]]},
        "robots": {"r": {"start": [1, 2], "budget": 1, "sites": [[12, 2]]}},
    }
    simulation = started(build_scenario(**sections))
    simulation.finish(300)
    simulation.retask("r", load_task(write(sections | {"existing_sensors": [[7, 2]]})))
    simulation.run(10)
    simulation.command("r", Kind.RECALL)
    delivery = simulation.finish(900)
    assert delivery.ended
    assert delivery.robots["r"].warnings == ("the sensor at (7, 2) stands in the way to home",)
