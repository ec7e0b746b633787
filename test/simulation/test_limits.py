"""Batteries, the way home and the sensors' network, in whole missions."""

import math

import pytest

from dssel_ros import Failed, build_scenario
from dssel_ros.protocol.facts.commands import Kind
from test.cases import case, names
from test.simulation.missions import events, holder, others, placed, running, star


def is_at(simulation, name, place, within=0.6):
    return math.dist(simulation.position(name), place) < within


def test_a_robot_drives_to_return_to_after_its_last_site():
    simulation = running(45, star((1,), each={"return_to": [10, 10]}))
    assert simulation.executor("r0").activity.word == "returning"
    delivery = simulation.finish(600)
    assert placed(delivery) == ["p0"] and is_at(simulation, "r0", (10, 10))
    assert simulation.executor("r0").activity.word == "done" and delivery.seconds > 70


def test_a_hold_stops_a_robot_on_its_way_home():
    simulation = running(45, star((1,), each={"return_to": "start"}))
    simulation.command("r0", Kind.HOLD)
    position = simulation.position("r0")
    simulation.run(20)
    assert (simulation.position("r0"), simulation.executor("r0").activity.word) == (
        position,
        "held",
    )


def test_a_recall_goes_to_return_to():
    simulation = running(10, star((1,), each={"return_to": [0, 20]}))
    simulation.command("r0", Kind.RECALL)
    assert placed(simulation.finish(600)) == [] and is_at(simulation, "r0", (0, 20))


@pytest.mark.parametrize("keep_placed", [True, False])
def test_robots_that_return_to_one_place_park_side_by_side(keep_placed):
    scenario = star((1,) * 5, apart=1, each={"return_to": [0, 0]})
    simulation = running(0, scenario, keep_placed=keep_placed)
    delivery = simulation.finish(400)
    assert (delivery.ended, delivery.share, delivery.contacts) == (True, 1, 0)
    for name in simulation.vehicles:
        assert simulation.executor(name).activity.word == "done" and is_at(
            simulation, name, (0, 0), 3
        )


@pytest.mark.parametrize("restart", ["none", "with its file", "without"])
def test_what_a_robot_has_driven_counts_in_a_later_plan(restart):
    simulation = running(25, star((2, 0), apart=1, each={"max_travel": 82}))
    simulation.command("r0", Kind.RECALL)
    simulation.finish(600)
    if restart != "none":
        simulation.start("r0", with_state_file=restart == "with its file")
    simulation.command("r1", Kind.REPLAN)
    simulation.command("r1", Kind.RESUME)
    delivery = simulation.finish(900)
    assert placed(delivery) == [] and 45 < delivery.robots["r0"].distance < 52
    assert "max_travel leaves r0" in simulation.agent("r0").status().shortfalls[0]
    simulation.command("r1", Kind.NEW_MISSION)
    assert placed(simulation.finish(1200)) == ["p0", "p1"]


def test_a_robot_drops_a_site_that_it_can_no_longer_afford():
    simulation = running(10, star((2,), each={"max_travel": 85}))
    simulation.command("r0", Kind.RECALL)
    simulation.finish(600)
    simulation.command("r0", Kind.RESUME)
    delivery = simulation.finish(900)
    assert placed(delivery) == ["p0"] and delivery.distance <= 85


@pytest.mark.parametrize("returns", [True, False])
def test_a_low_battery_hands_the_sites_over_and_sends_the_robot_home(returns):
    simulation = running(5, star((1, 1), apart=1, each={"return_to": "start"} if returns else {}))
    robot = holder(simulation, "p0")
    simulation.drain_battery(robot)
    simulation.run(12)
    stood_at = simulation.position(robot)
    assert "the battery is at 18%" in events(simulation, robot, Failed)[0].reason
    assert simulation.agent(others(simulation, robot)[0]).status().failed == {robot: "battery low"}
    simulation.command(robot, Kind.REPLAN)
    assert placed(simulation.finish(600)) == ["p0"] and not simulation.vehicles[robot].sensors
    assert is_at(
        simulation, robot, simulation.scenario.simulated_start(robot)[:2] if returns else stood_at
    )


def test_a_robot_that_starts_with_a_low_battery_does_not_set_off():
    simulation = running(0, star((1,)))
    simulation.drain_battery("r0")
    assert simulation.finish(600).distance == 0


def linked(budget):
    sections = case(
        "stay_connected",
        {"budget": budget, "speed": 2},
        sensor_network={"base": [0, 0], "range": 12},
    )
    sections["objective"]["sources"] = [[20, 0]]
    return running(30, build_scenario(**sections))


def test_the_team_mends_its_network_after_a_relay_is_lost():
    simulation = linked(3)
    simulation.command("r1", Kind.LOST, "s1")
    delivery = simulation.finish(600)
    assert names(simulation.vehicles["r1"].sensors) == ["s1", "s2", "s1"] and not delivery.cut_off


def test_with_no_budget_left_it_says_which_sensors_are_cut_off():
    simulation = linked(2)
    simulation.command("r1", Kind.LOST, "s1")
    assert simulation.finish(600).cut_off == ("s2",)
    for name in simulation.vehicles:
        assert simulation.agent(name).status().shortfalls == ("cut off from the base: s2",)


def test_spare_budget_keeps_a_target_when_a_sensor_is_lost():
    sections = case("idle_sensor", {"start": [0, 5], "speed": 2}, {"target": 1})
    simulation = running(20, build_scenario(**sections))
    simulation.command("r1", Kind.LOST, "s1")
    delivery = simulation.finish(600)
    assert delivery.target_reached and placed(delivery) == ["s1"]
