"""Robots that return to their docks among teammates."""

import math
import random

import numpy as np
import pytest
import yaml
from PIL import Image

from dssel_ros import build_scenario, load_task
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import batches
from test.simulation.missions import (
    HEAD_ON,
    IN_THE_WAY,
    carry,
    delivers_untouched,
    on_own_sites,
    on_points,
    started,
)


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


@pytest.mark.parametrize("budget", [0, 1])
def test_a_dock_is_shared_also_with_a_teammate_that_never_left_it(budget):
    robots = {
        name: {"budget": sensors, "start": [0, y], "sites": [site], "return_to": [0, 0]}
        for name, sensors, y, site in [("out", 1, 2, [6, 2]), ("idle", budget, 0, [90, 0])]
    }
    robots["idle"]["max_travel"] = 20
    delivery = started(on_points([[6, 2]], robots)).finish(300)
    assert delivery.ended and delivery.delivered > 0
    idle = ("max_travel leaves idle 20.0 m, too little for any site",) * budget
    assert [(r.from_home, r.warnings) for r in delivery.robots.values()] == [
        (None, ()),
        (None, idle),
    ]


def test_a_dock_is_shared_also_with_a_teammate_that_a_task_leaves_out(write):
    out = {"budget": 1, "start": [0, 2], "sites": [[6, 2]], "return_to": [0, 0]}
    idle = out | {"budget": 0, "start": [0, 0]}
    simulation = started(on_points([[6, 2]], {"out": out, "idle": idle}))
    objective = {"type": "coverage", "range": 0.1, "sources": [[6, 2]]}
    simulation.retask("out", load_task(write({"objective": objective, "robots": {"out": out}})))
    delivery = simulation.finish(300)
    assert simulation.agent("idle").link.config.is_left_out and delivery.delivered > 0
    assert [(r.from_home, r.warnings) for r in delivery.robots.values()] == [(None, ())] * 2


@pytest.mark.parametrize("beside", [0.0, 0.3, 0.6])
@pytest.mark.parametrize("keep_placed", [True, False])
def test_a_site_on_a_dock_is_reached_though_its_robot_is_back_first(beside, keep_placed):
    sites = [[2, 0], [beside, 0]]
    robots = {
        "back": {"budget": 1, "start": [0, 0], "sites": sites[:1], "return_to": "start"},
        "late": {"budget": 1, "start": [0, 9], "sites": sites[1:], "speed": 0.2},
    }
    delivery = started(on_points(sites, robots), keep_placed=keep_placed).finish(300)
    assert delivery.ended and delivery.contacts == 0
    assert [site[2:4] for site in delivery.robots["late"].placed] == [(beside, 0)]


def test_going_before_a_docked_teammate_does_not_lock_a_third_robot_out():
    sites = {"in_the_lane": [7.5, 3], "behind": [3, 5]}
    robots = {
        "in_the_lane": {"start": [0.6, 3], "speed": 0.1},
        "behind": {"start": [0.7, 5], "speed": 0.08, "return_to": [12, 4.5]},
        "docked": {"start": [5, 3], "speed": 1, "return_to": [5, 3]},
    }
    for name, robot in robots.items():
        robot.update(budget=1, sites=[sites.get(name, [1, 1])])
    scenario = on_points([*sites.values()], robots, map=str(IN_THE_WAY / "corridor.yaml"))
    delivery = started(scenario, keep_placed=False).finish(600)
    assert delivery.ended and (delivery.delivered, delivery.contacts) == (2, 0)
    assert delivery.robots["behind"].from_home is None


def test_a_robot_drives_up_to_a_dock_that_a_teammate_has_taken():
    robots = {
        "a": {"budget": 1, "start": [2, 2], "sites": [[2.8, 0]], "return_to": [0, 0]},
        "relay": {"budget": 0, "start": [0, 0], "sites": [[2.8, 0]]},
    }
    simulation = started(on_points([[2.8, 0]], robots))
    (warning,) = simulation.finish(300).robots["a"].warnings
    assert "get back" in warning and math.hypot(*simulation.position("a")) < 1.2


def test_a_robot_makes_room_at_its_dock_for_each_of_many_recalls():
    sites = {"inner": [[2, 2], [14.5, 1]], "outer": [[6, 2], [13, 3]]}
    simulation = started(on_own_sites(sites, HEAD_ON / "lane.yaml"))
    simulation.finish(200)
    for _ in range(4):
        carry(simulation, "outer", 6, 2)
        carry(simulation, "inner", 14.5, 1)
        simulation.run(5)
        simulation.command("inner", Kind.RECALL)
        assert simulation.finish(simulation.network.now + 600).contacts == 0
        assert simulation.position("inner") == pytest.approx((2, 2))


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
            distance = math.dist(simulation.position(name), robot.start[:2])
            assert ("get back" in warnings) == (distance > 0.5), seed
            assert "to home" not in warnings and distance < 3, seed


def test_robots_with_one_start_leave_it_in_turn_and_find_room_on_a_recall():
    simulation = started(on_own_sites({name: [[0, 0], [9, i]] for i, name in enumerate("abc")}))
    assert delivers_untouched(simulation)
    simulation.command("a", Kind.RECALL)
    assert delivers_untouched(simulation)
    assert all(math.hypot(*simulation.position(name)) < 1.5 for name in "abc")


def test_a_robot_that_has_made_room_at_home_returns_there():
    sections = yaml.safe_load((HEAD_ON / "team.yaml").read_text())
    sections["robots"]["east"] |= {"start": [11, 2], "sites": [[13, 3]], "return_to": "start"}
    simulation = started(build_scenario(**sections | {"map": str(HEAD_ON / "lane.yaml")}))
    assert delivers_untouched(simulation) and simulation.vehicles["east"].body.driven > 1
    assert simulation.position("east") == (11, 2)


def from_docks_in_a_lane(seed, folder):
    """The lane leads from a dead end to a room, and may have a branch to a second room."""
    rng, image = random.Random(seed), np.zeros((100, 130), np.uint8)
    width, branch = rng.choice([0.8, 1.0, 1.2, 1.6]), rng.choice([2, 3, 4, 5, None])
    boxes = [(0.5, 7 - width / 2, 9, 7 + width / 2), (8, 4, 12.5, 9.5)]
    places = [[rng.uniform(8.7, 11.8), y] for y in (4.7, 5.9, 8, 8.9)]
    if branch:
        boxes += [(branch - 0.5, 2, branch + 0.5, 7), (0.5, 0.5, 6.5, 3.5)]
        places += [[x, rng.uniform(1.2, 2.8)] for x in (1.2, 2.6, 4, 5.6)]
    for left, bottom, right, top in np.rint(10 * np.array(boxes)).astype(int):
        image[bottom:top, left:right] = 254
    Image.fromarray(image[::-1]).save(folder / f"{seed}.png")
    keys = yaml.safe_load((HEAD_ON / "lane.yaml").read_text())
    keys |= {"image": f"{seed}.png", "resolution": 0.1, "origin": [0, 0, 0]}
    (floor := folder / f"{seed}.yaml").write_text(yaml.safe_dump(keys))
    count, gap = rng.randint(2, 4), rng.choice([0, 0.7, 0.9, 1.0, 1.3])
    first, sites, is_recalled = (
        rng.choice([1, 1, 2, 3]),
        rng.sample(places, count),
        rng.random() < 0.2,
    )
    robots = {
        f"r{i}": {"budget": 1, "start": [first + gap * place, 7], "sites": [sites[i]]}
        | {"speed": rng.choice([0.5, 1, 1])}
        | ({} if is_recalled else {"return_to": "start"})
        for i, place in enumerate(rng.sample(range(count), count))
    }
    sections = {"map": str(floor), "topology": "complete", "algorithm": {"rounds": 2}}
    scenario, stray = on_points(sites, robots, **sections), rng.choice([0, 0.25])
    simulation = MissionSimulation(scenario, seed, stray=stray, neighbor_timeout=3)
    if is_recalled:
        simulation.at(rng.uniform(10, 30), simulation.command, "r0", Kind.RECALL)
    return simulation.start_all(), 0.5 if gap else 3


@pytest.mark.parametrize("first", batches(12, 3))
def test_robots_get_back_to_docks_in_a_lane_or_say_why_not(first, tmp_path):
    for seed in range(first, first + 3):
        simulation, near_enough = from_docks_in_a_lane(seed, tmp_path)
        delivery = simulation.finish(250)
        assert (delivery.ended, delivery.contacts) == (True, 0), seed
        for name, robot in simulation.scenario.robots.items():
            is_back = math.dist(simulation.position(name), robot.start[:2]) <= near_enough
            assert is_back or delivery.robots[name].warnings, seed


def test_robots_whose_docks_close_a_lane_come_back_in_the_order_that_fits():
    docks, sites = {"inner": [8, 2], "outer": [9, 2]}, {"inner": [14.5, 1], "outer": [13, 3]}
    robots = {
        name: {"budget": 1, "start": dock, "sites": [sites[name]], "return_to": "start"}
        for name, dock in docks.items()
    }
    simulation = started(on_points([*sites.values()], robots, map=str(HEAD_ON / "lane.yaml")))
    delivery = simulation.finish(300)
    assert delivery.ended and delivery.distance < 35
    assert [list(simulation.position(name)) for name in docks] == [*docks.values()]
