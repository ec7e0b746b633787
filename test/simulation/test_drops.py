"""Where a robot stands for a drop, how it leaves, and what teammates do meanwhile."""

import math
import random

import pytest

from dssel_ros import build_scenario
from dssel_ros.protocol.facts.commands import Kind
from test.cases import names
from test.simulation.missions import on_points, placed, run_until, started
from test.simulation.obstacles import (
    CONTACT,
    HALL,
    facing,
    finished,
    random_robots,
    sections_of,
    team,
)


@pytest.mark.parametrize("stray", [0, 0.25])
@pytest.mark.parametrize("offset", [[0, 0], [-0.4, 0], [-0.2, 0], [0.5, 0], [0, 0.45]])
def test_a_sensor_lands_on_its_site_and_its_robot_keeps_off_it(offset, stray):
    sections = sections_of("over_a_sensor.yaml") | {"sensor_radius": 0.1}
    sections["robots"]["robot1"]["drop_offset"] = offset
    tracks, delivery = finished(started(build_scenario(**sections), stray=stray))
    assert placed(delivery) == ["a", "b"]
    assert math.dist(tracks.sensors["a"], (5, 3)) <= stray + 1e-6


def test_a_robot_turns_so_that_it_can_drop_beside_a_wall():
    robots = {"r": {"start": [5, 3], "drop_offset": [-0.5, 0], "sites": {"a": (11.5, 3)}}}
    tracks, _ = finished(started(team(robots)))
    assert tracks.sensors["a"] == pytest.approx((11.5, 3))


@pytest.mark.parametrize("with_payloads", [False, True])
def test_no_sensor_is_dropped_on_a_teammate(with_payloads):
    robots = {
        "r": {"start": [1, 3], "drop_offset": [0.9, 0], "sites": {"a": (5, 3)}},
        "there": {"start": [5.1, 3], "sites": {"b": (9, 3)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    simulation.command("there", Kind.HOLD, "there")
    simulation.run(60)
    assert not placed(simulation.delivery())
    simulation.command("there", Kind.RESUME, "there")
    assert placed(finished(simulation)[1]) == ["a", "b"]


@pytest.mark.parametrize("with_payloads", [False, True])
@pytest.mark.parametrize("delay", [0, 0.5, 1, 1.5, 2, 3, 4])
def test_a_teammate_that_crosses_a_site_during_the_drop_misses_the_sensor(delay, with_payloads):
    robots = {
        "r": {"start": [1, 3], "drop_offset": [1.0, 0], "sites": {"a": (5, 3)}},
        "crosser": {"start": [5, 1], "sites": {"b": (5, 5)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    simulation.command("crosser", Kind.HOLD, "crosser")
    run_until(simulation, lambda: simulation.position("r")[0] > 2)
    simulation.run(delay)
    simulation.command("crosser", Kind.RESUME, "crosser")
    assert placed(finished(simulation)[1]) == ["a", "b"]


@pytest.mark.parametrize("with_payloads", [False, True])
def test_the_first_goal_after_a_drop_leads_round_the_sensor(with_payloads, monkeypatch):
    entry = {"start": [1, 3], "return_to": "start", "drop_offset": [-0.5, 0]}
    scenario = team({"r": entry | {"sites": {"a": (8, 3)}}}, None)
    simulation, gaps = started(scenario, with_payloads=with_payloads), []
    vehicle = simulation.vehicles["r"]

    def go_to(*goal, as_before=vehicle.body.go_to):
        path = as_before(*goal)
        gaps.extend(path.nearest((8, 3))[0] for _ in vehicle.sensors)
        return path

    monkeypatch.setattr(vehicle.body, "go_to", go_to)
    finished(simulation)
    assert gaps and min(gaps) > CONTACT


@pytest.mark.parametrize("reach", [0.35, 0.45, 0.6])
@pytest.mark.parametrize("from_wall", [0.28, 0.32, 0.4])
def test_a_robot_between_its_sensor_and_a_wall_leaves_along_the_wall(lane, reach, from_wall):
    scenario = facing(12, 0.05 + from_wall + reach, math.pi / 2, [reach, 0], lane)
    assert placed(finished(started(scenario))[1]) == ["a"]


@pytest.mark.parametrize("seed", range(12))
def test_a_robot_gets_home_wherever_it_drops_near_a_corner(lane, seed):
    rng = random.Random(seed)
    x, y = 13.95 - rng.uniform(0.4, 1.1), 0.05 + rng.uniform(0.4, 1.1)
    finished(started(facing(x, y, rng.uniform(1.2, 3.5), [rng.uniform(0.35, 0.7), 0], lane)))


def test_a_site_is_left_out_if_the_robot_would_stand_in_a_wall_or_behind_one(lane):
    for offset in (0.5, 1.2):
        scenario = facing(3.5, 0.6, math.pi, [offset, 0], lane)
        assert not scenario.candidates["r"]
        assert "drop_offset: left out, as the robot has no room" in scenario.warnings[0]


def test_no_sensor_is_placed_between_a_dock_and_its_staging_pose():
    sites = {"between": (1.5, 3), "a": (5, 3)}
    scenario = team({"r": {"start": [1, 3], "return_to": [2.5, 3], "sites": sites}})
    assert names(scenario.candidates["r"]) == ["a"]


@pytest.mark.parametrize(("reach", "is_doubtful"), [(0.05, False), (0.25, True), (0.35, False)])
def test_a_check_warns_of_a_sensor_that_lands_under_the_wheels(reach, is_doubtful):
    robots = {"r": {"start": [2, 2], "drop_offset": [-reach, 0], "sites": {"a": (5, 3)}}}
    assert any("may run over the sensor" in text for text in team(robots).warnings) == is_doubtful


@pytest.mark.parametrize("with_payloads", [False, True])
@pytest.mark.parametrize("offset", [[0.9, 0], [0.5, 0], [-0.5, 0], [0, 0.7]])
def test_a_teammate_that_has_finished_on_a_site_steps_aside_for_its_sensor(offset, with_payloads):
    robots = {
        "r": {"start": [1, 1], "drop_offset": offset, "sites": {"a": (9, 3)}},
        "done": {"start": [8, 4.5], "drop_offset": [0.9, 0], "sites": {"b": (10, 3)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    assert placed(finished(simulation)[1]) == ["a", "b"] and simulation.network.now < 100


@pytest.mark.parametrize("offset", [[0.9, 0], [0.6, 0], [0, 0.7]])
def test_a_robot_does_not_shuttle_between_two_sites_on_which_teammates_stand(offset):
    robots = {
        "r": {"start": [1, 1], "drop_offset": offset, "sites": {"a": (9, 1.5), "c": (9, 4.5)}},
        "p": {"start": [8, 1.5], "drop_offset": [0.9, 0], "sites": {"b": (9.9, 1.5)}},
        "q": {"start": [8, 4.5], "drop_offset": [0.9, 0], "sites": {"d": (9.9, 4.5)}},
    }
    delivery = finished(started(team(robots)))[1]
    assert placed(delivery) == ["a", "b", "c", "d"] and delivery.robots["r"].distance < 25


@pytest.mark.parametrize("apart", [0.95, 1.06])
def test_a_teammate_steps_clear_of_a_sensor_that_is_larger_than_the_robots(apart):
    robots = {
        "r": {"start": [1, 3], "drop_offset": [1.5, 0], "sites": {"a": (9, 3)}},
        "p": {"start": [9 + apart, 3], "drop_offset": [1.5, 0], "sites": {"b": (10.5 + apart, 3)}},
    }
    assert placed(started(team(robots, None, sensor_radius=0.6)).finish(100)) == ["a", "b"]


def test_robots_that_stand_on_each_others_sites_both_drop():
    robots = {
        "p": {"start": [5, 3], "drop_offset": [0.9, 0], "sites": {"a": (6, 3)}},
        "q": {"start": [6, 3], "drop_offset": [0.9, 0], "sites": {"b": (5, 3)}},
    }
    simulation = started(team(robots))
    assert placed(finished(simulation)[1]) == ["a", "b"] and simulation.network.now < 100


def test_no_sensor_is_dropped_on_a_teammate_that_has_died_in_sight():
    robots = {
        "r": {"start": [3.3, 3], "drop_offset": [0.9, 0], "sites": {"a": (5, 3)}},
        "there": {"start": [5.1, 3], "sites": {"b": (9, 3)}},
    }
    simulation = started(team(robots))
    simulation.command("there", Kind.HOLD, "there")
    simulation.run(30)
    simulation.crash("there")
    assert not placed(simulation.finish(2000))


@pytest.mark.parametrize("robot", ["a", "z"])
@pytest.mark.parametrize("offset", [[0.9, 0], [0, 0.7], [-0.8, 0]])
def test_a_teammate_stays_off_its_dock_until_a_sensor_has_landed_there(offset, robot):
    robots = {
        robot: {"start": [-6, 3], "budget": 1, "drop_offset": offset, "sites": [[5, 3]]},
        "docked": {"start": [5, 3], "budget": 1, "return_to": "start", "sites": [[7, 3]]},
    }
    delivery = started(on_points([[5, 3], [7, 3]], robots)).finish(200)
    assert delivery.ended and delivery.delivered == 2 and not delivery.contacts


# In the last three, a teammate stands or passes where the sensor lands.
@pytest.mark.parametrize("seed", [*range(5), 101, 434, 445])
def test_teammates_keep_off_a_sensor_that_misses_its_site(seed):
    robots = random_robots(rng := random.Random(seed))
    for entry in robots.values():
        entry["drop_offset"] = rng.choice([[0.9, 0], [0, 0.5], [-0.7, 0.2]])
    scenario = team(robots, rng.choice([HALL, None, None]))
    _, delivery = finished(started(scenario, stray=0.25, with_payloads=rng.random() < 0.7))
    assert delivery.delivered == delivery.planned


def test_a_site_is_not_awaited_for_ever_behind_a_drop_that_stays_in_doubt():
    robots = {
        "r": {"start": [1, 1], "drop_offset": [-0.5, 0], "sites": {"a": (8.8, 3)}},
        "stuck": {"start": [11, 5], "drop_offset": [0, -0.9], "sites": {"b": (10, 3)}},
    }
    simulation = started(team(robots), with_payloads=True)
    simulation.vehicles["stuck"].payload.silences = 1
    simulation.run(20)
    assert simulation.executor("r").warnings() == ["stuck's sensor on b stands in the way to a"]
    run_until(simulation, lambda: not simulation.agent("r").pending)
    assert "struck off a" in simulation.executor("r").warnings()[0]
