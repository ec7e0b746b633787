"""What a robot does after it has been kept from a site, or from its way home."""

import math
import random

import pytest
import yaml

from dssel_ros import build_scenario
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import batches, names
from test.simulation.missions import placed
from test.simulation.test_traffic import HEAD_ON, IN_THE_WAY, on_own_sites, run_until, started


def on_points(sources, robots, **more):
    objective = {"type": "coverage", "range": 0.1, "sources": sources}
    return build_scenario(objective=objective, robots=robots, **more)


def carry(simulation, name, x, y):
    simulation.vehicles[name].body.pose = Pose(x, y, 0)
    simulation.tell_pose(name)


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


def test_a_robot_that_is_kept_from_its_free_dock_says_so_and_goes_on_later():
    robots = {
        "a": {"budget": 1, "start": [7, 2], "sites": [[6, 2]], "return_to": [3.3, 2]},
        "relay": {"budget": 0, "start": [4.8, 2], "sites": [[6, 2]]},
    }
    simulation = started(on_points([[6, 2]], robots, map=str(HEAD_ON / "lane.yaml")))
    simulation.run(20)
    assert simulation.executor("a").warnings() == ["relay stands in the way to home"]
    carry(simulation, "relay", 1, 1)
    simulation.run(20)
    assert simulation.position("a") == pytest.approx((3.3, 2))


@pytest.mark.parametrize("is_recalled", [False, True])
def test_a_replan_does_not_drive_back_a_robot_that_was_carried_off_its_dock(is_recalled):
    robot = {"budget": 1, "start": [0, 0], "sites": [[5, 0]], "return_to": "start"}
    simulation = started(on_points([[5, 0]], {"a": robot}))
    simulation.run(30)
    if is_recalled:
        simulation.command("a", Kind.RECALL)
    simulation.run(1)
    carry(simulation, "a", 0, 8)
    simulation.command("a", Kind.REPLAN)
    simulation.run(20)
    assert simulation.position("a") == (0, 8)


@pytest.mark.parametrize(("ahead", "is_known_there"), [(1, True), (6, False)])
def test_a_teammate_that_falls_silent_is_driven_round_without_a_radio_range(ahead, is_known_there):
    simulation = started(on_own_sites({"a": [[0, 0], [20, 0]], "b": [[ahead, 0], [30, 0]]}))
    simulation.run(2)
    simulation.crash("b")
    simulation.run(15)
    assert bool(simulation.executor("a").traffic.teammates.solid) == is_known_there
    delivery = simulation.finish(300)
    assert (placed(delivery), delivery.contacts) == (["a0"], 0)


def test_a_recalled_robot_makes_room_for_those_whose_docks_lie_behind_its_own():
    sites = {"inner": [[2, 2], [14.5, 1]], "outer": [[6, 2], [13, 3]]}
    simulation = started(on_own_sites(sites, HEAD_ON / "lane.yaml"))
    simulation.finish(200)
    simulation.command("inner", Kind.RECALL)
    assert simulation.finish(600).contacts == 0
    for name, (start, _) in sites.items():
        assert simulation.position(name) == pytest.approx(start)


def test_a_robot_that_comes_in_range_sends_nobody_off_the_dock_that_they_share():
    robots = {
        name: {"budget": 1, "start": [0, y], "sites": [[x, y]], "return_to": [0, 0]}
        for name, x, y in [("near", 2, 0), ("far", 20, 2)]
    }
    scenario = on_points([[2, 0], [20, 2]], robots, topology="auto", radio_range=5)
    simulation = MissionSimulation(scenario, radio_range=5).start_all()
    assert simulation.finish(300).robots["near"].distance == pytest.approx(4)


def from_tight_docks(seed):
    """Robots that start a few centimetres apart, and return there or are recalled."""
    rng = random.Random(seed)
    count, gap = rng.randint(2, 5), rng.choice([0.46, 0.5, 0.55, 0.62, 0.68, 0.75, 0.9])
    columns, is_recalled = rng.choice([2, 3, 5]), rng.random() < 0.6
    sites = [[rng.uniform(-4, 5), rng.uniform(-4, 5)] for _ in range(2 * count)]
    robots = {
        f"r{i}": {
            "budget": rng.choice([0, 1, 1, 1, 2]),
            "start": [gap * (i % columns), gap * (i // columns)],
            "sites": sites[2 * i : 2 * i + 2],
            "speed": rng.choice([0.5, 1]),
            **({} if is_recalled else {"return_to": "start"}),
        }
        for i in range(count)
    }
    scenario = on_points(sites, robots, topology="complete", algorithm={"rounds": 2})
    simulation = MissionSimulation(scenario, seed, stray=rng.choice([0, 0.25]), neighbor_timeout=3)
    if is_recalled:
        simulation.at(rng.uniform(3, 15), simulation.command, "r0", Kind.RECALL)
    return simulation.start_all()


@pytest.mark.parametrize("first", batches(24, 3))
def test_robots_from_tight_docks_come_to_rest_at_them(first):
    for seed in range(first, first + 3):
        simulation = from_tight_docks(seed)
        delivery = simulation.finish(300)
        assert (delivery.ended, delivery.contacts) == (True, 0), seed
        for name, robot in simulation.scenario.robots.items():
            warnings = " ".join(delivery.robots[name].warnings)
            assert "to home" not in warnings and "get back" not in warnings, seed
            assert math.dist(simulation.position(name), robot.start[:2]) < 3, seed
