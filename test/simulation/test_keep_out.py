"""Missions among keep-out zones, with stacks that know of them and stacks that do not."""

import pytest

from dssel_ros import build_scenario, load_task
from dssel_ros.protocol.facts.commands import Kind
from test.simulation.missions import carry, on_points, placed, run_until, started
from test.simulation.obstacles import (
    ON_NAV2,
    Tracks,
    blind,
    finished,
    sections_of,
    zoned_team,
)


@pytest.mark.parametrize("stray", [0, 0.25])
@pytest.mark.parametrize("solid", [True, False])
@pytest.mark.parametrize("is_blind", [True, False])
def test_a_zone_that_a_task_lays_across_a_route_is_never_entered(stray, solid, is_blind):
    simulation = started(ON_NAV2 / "before_the_zone.yaml", stray=stray, solid=solid)
    if is_blind:
        blind(simulation)
    tracks = Tracks(simulation)
    run_until(simulation, lambda: simulation.position("robot1")[0] > 4)
    simulation.retask("robot2", load_task(ON_NAV2 / "with_the_zone.yaml"))
    assert placed(simulation.finish(600)) == ["a", "b", "c", "d"]
    zones = simulation.agent("robot1").link.config.workspace.keep_out
    assert all(zones.nearest(tracks.route(name))[0] > 0.1 for name in tracks.points)
    assert len(tracks.goals["robot1"]) < 12, "each new goal costs a real robot time"


def given_a_zone(write, zone, beyond_x, takes_mask):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections))
    simulation.vehicles["robot1"].takes_mask = takes_mask
    run_until(simulation, lambda: simulation.position("robot1")[0] > beyond_x)
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    return simulation


@pytest.mark.parametrize("takes_mask", [False, True])
def test_a_robot_that_a_new_zone_cuts_off_from_home_stands_and_says_why(write, takes_mask):
    simulation = given_a_zone(write, [[6, -1], [7, -1], [7, 7], [6, 7]], 9, takes_mask)
    delivery = simulation.finish(600)
    assert simulation.position("robot1")[0] > 7.2 and delivery.ended
    assert "no way to home has been found that stays out" in delivery.robots["robot1"].warnings[0]


@pytest.mark.parametrize("takes_mask", [False, True])
def test_a_robot_deep_in_a_new_zone_stands_and_says_so(write, takes_mask):
    simulation = given_a_zone(write, [[5.5, 1], [9.5, 1], [9.5, 5], [5.5, 5]], 7.5, takes_mask)
    simulation.run(30)
    assert simulation.position("robot1")[0] < 8
    warnings = simulation.executor("robot1").warnings()
    assert "the robot is in a keep-out zone" in warnings
    assert not any("is the pose right" in text for text in warnings)


def test_a_robot_that_is_carried_out_of_a_zone_goes_home(write):
    sections = sections_of("over_a_sensor.yaml")
    simulation = blind(started(build_scenario(**sections)))
    run_until(simulation, lambda: simulation.executor("robot1").activity.word == "returning")
    run_until(simulation, lambda: simulation.position("robot1")[0] < 7.5)
    zone = [[5.5, 1], [9.5, 1], [9.5, 5], [5.5, 5]]
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    simulation.run(30)
    assert simulation.executor("robot1").activity.word == "blocked"
    carry(simulation, "robot1", 4, 4)
    assert simulation.finish(600).robots["robot1"].from_home is None


# In the last three, sensors that lie 1 m apart leave little room.
@pytest.mark.parametrize("seed", [*range(8), 139, 237, 359])
def test_random_teams_keep_out_of_a_zone_that_their_stacks_do_not_know(seed):
    scenario, stray = zoned_team(seed)
    tracks, delivery = finished(blind(started(scenario, stray=stray)))
    assert delivery.delivered == delivery.planned
    assert all(
        scenario.workspace.keep_out.nearest(tracks.route(n))[0] > 0.08 for n in tracks.points
    )


@pytest.mark.parametrize("start", [0, 3.5, 3.7])
def test_on_open_ground_a_robot_keeps_its_body_out_of_a_zone_that_its_route_grazes(start):
    sections = {"sites": [[10, 0]], "keep_out": [[4, 0.01], [6, 0.01], [6, 3], [4, 3]]}
    scenario = on_points([[10, 0]], {"r": {"budget": 1, "start": [start, 0]}}, **sections)
    tracks, delivery = finished(started(scenario))
    assert (
        delivery.delivered == 1 and scenario.workspace.keep_out.nearest(tracks.route("r"))[0] > 0.2
    )


def test_a_robot_drives_into_a_zone_that_a_task_has_removed(write):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections, keep_out=[[6, -1], [7, -1], [7, 7], [6, 7]]))
    simulation.run(20)
    simulation.retask("robot1", load_task(write(sections)))
    assert placed(simulation.finish(600)) == ["a", "b"]


def test_a_robot_that_moves_about_in_a_zone_blames_the_zone_and_not_its_pose(write):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections))
    run_until(simulation, lambda: simulation.position("robot1")[0] > 7.5)
    simulation.command("robot1", Kind.HOLD)
    zone = [[5.5, 1], [9.4, 1], [9.4, 5], [5.5, 5]]
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    simulation.run(5)
    simulation.command("robot1", Kind.RECALL)
    for step in range(40):  # as Nav2's recoveries move it
        carry(simulation, "robot1", 7 + step % 2, 3)
        simulation.run(0.5)
        assert not any("is the pose right" in w for w in simulation.executor("robot1").warnings())
    assert any("drive the robot out" in w for w in simulation.executor("robot1").warnings())
