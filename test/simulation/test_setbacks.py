"""What a robot does after it has been kept from a site."""

import math

import pytest
import yaml

from dssel_ros import build_scenario
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import names
from test.simulation.missions import (
    IN_THE_WAY,
    carry,
    on_own_sites,
    on_points,
    placed,
    run_until,
    started,
)


def test_a_teammate_that_restarts_with_no_pose_holds_nobody_up():
    simulation = started(on_own_sites({"a": [[0, 0], [30, 0]], "b": [[20, 8], [21, 8]]}))
    simulation.run(10)
    tell_pose = simulation.tell_pose
    simulation.tell_pose = lambda name: name == "b" or tell_pose(name)
    simulation.start("b")
    simulation.run(70)
    assert names(simulation.executor("a").delivered) == ["a0"]


def test_a_blocker_that_is_out_of_range_is_not_tried_again_and_again():
    robots = {
        "driver": {"budget": 1, "start": [0, 0], "sites": [[15.2, 0]], "return_to": "start"},
        "parked": {"budget": 2, "start": [15, 0], "sites": [[15, 0]]},
    }
    scenario = on_points([[15, 0], [15.2, 0]], robots, topology="auto", radio_range=6)
    simulation = MissionSimulation(scenario, radio_range=6, startup_timeout=1, keep_placed=False)
    delivery = simulation.start_all().finish(600)
    assert delivery.ended and delivery.robots["driver"].distance < 31
    assert delivery.robots["driver"].blocked_by == ("parked",)


def test_a_blocker_that_offers_to_make_room_and_does_not_is_believed_once():
    robots = {
        "driver": {"budget": 1, "start": [0, 0], "sites": [[9.2, 0]]},
        "parked": {"budget": 2, "start": [9, 2], "sites": [[9, 2]]},
    }
    simulation = MissionSimulation(on_points([[9, 2], [9.2, 0]], robots)).start_all()
    parked, taken_back = simulation.executor("parked"), []
    run_until(simulation, lambda: parked.delivered)
    carry(simulation, "parked", 9, 0)
    parked.dispatcher.canceled_by_operator()
    for _ in range(2):
        simulation.run(150)
        assert not simulation.agent("driver").pending
        assert parked.next_goal()[0]
        simulation.run(0.25)
        parked.dispatcher.canceled_by_operator()
        simulation.run(5)
        taken_back.append(bool(simulation.agent("driver").pending))
    assert taken_back == [True, False]


def test_a_robot_that_is_the_sensor_tries_a_site_again():
    simulation = started(on_own_sites({"a": [[0, 0], [3, 0], [10, 0]]}), keep_placed=False)
    simulation.blocked.add((10, 0))
    run_until(simulation, lambda: simulation.executor("a").setbacks.awaits_retry)
    simulation.blocked.clear()
    assert placed(simulation.finish(300)) == ["a0", "a1"]


def test_a_long_wait_for_the_first_plan_costs_no_right_of_way():
    sections = yaml.safe_load((IN_THE_WAY / "parks.yaml").read_text())
    sections["robots"]["late"] = {"budget": 0, "start": [1, 5]}
    sections["robots"]["first"]["start"] = [5.9, 3]
    scenario = build_scenario(**sections | {"map": str(IN_THE_WAY / "corridor.yaml")})
    simulation = MissionSimulation(scenario, keep_placed=False)
    simulation.start("second")
    simulation.start("first")
    simulation.at(40, simulation.start, "late")
    assert placed(simulation.finish(600)) == ["corridor", "far_room"]


@pytest.mark.parametrize(("ahead", "is_known_there"), [(1, True), (6, False)])
def test_a_teammate_that_falls_silent_is_driven_round_without_a_radio_range(ahead, is_known_there):
    simulation = started(on_own_sites({"a": [[0, 0], [20, 0]], "b": [[ahead, 0], [30, 0]]}))
    simulation.run(2)
    simulation.crash("b")
    simulation.run(15)
    assert bool(simulation.executor("a").traffic.teammates.solid) == is_known_there
    delivery = simulation.finish(300)
    assert (placed(delivery), delivery.contacts) == (["a0"], 0)


@pytest.mark.parametrize("turn", range(0, 360, 45))
def test_a_robot_that_strays_gets_away_from_a_teammate_that_is_parked_right_beside_it(turn):
    site = [9 * math.cos(math.radians(turn)), 9 * math.sin(math.radians(turn))]
    robots = {
        "a": {"budget": 1, "start": [0, 0], "sites": [site], "speed": 1},
        "relay": {"budget": 0, "start": [0.47, 0.45], "sites": [site]},
    }
    delivery = started(on_points([site], robots), stray=0.25, neighbor_timeout=3).finish(100)
    assert (len(placed(delivery)), delivery.contacts) == (1, 0)
