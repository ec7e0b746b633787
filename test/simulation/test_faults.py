"""Faults that must neither lose a sensor nor double one."""

import pytest

from dssel_ros import Planned
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import names
from test.simulation.missions import (
    events,
    holder,
    isolate,
    placed,
    running,
    star,
)


@pytest.mark.parametrize("successor", [None, "spare"])
def test_a_dead_robot_that_leaves_the_scenario_costs_one_plan(successor):
    simulation = running(50, star((2, 2, 2)))
    agent = simulation.agent("r2")
    (sensor,), (unvisited,) = agent.progress.placed, agent.pending
    simulation.crash("r2")
    simulation.edit_scenario(star((3, 2, 0) if successor else (3, 2), last_name=successor))
    simulation.command("r0", Kind.REPLAN)
    if successor:
        simulation.start(successor)
    simulation.run(90)
    plans = events(simulation, "r0", Planned)
    assert len(plans) == 2 and sensor in plans[1].team and unvisited not in plans[1].team
    assert placed(simulation.finish(900)) == [f"p{i}" for i in range(6)]
    simulation.agent("r0").release("r2")


def test_a_robot_that_the_replan_cannot_reach_keeps_its_sites_and_stops_nobody():
    simulation = running(10, star((1, 1, 1, 1), topology="line"))
    simulation.crash("r1")
    simulation.edit_scenario(star((1, 1, 1, 1), without="r1", topology="line"))
    simulation.command("r3", Kind.REPLAN)
    delivery = simulation.finish(600)
    assert simulation.agent("r2").status().out_of_range == ("r0",)
    assert (len(placed(delivery)), delivery.doubled) == (3, 0)


@pytest.mark.parametrize(("budgets", "topology"), [((1, 1), "ring"), ((1, 1, 1), "line")])
def test_silence_on_a_robots_only_link_is_no_death(budgets, topology):
    simulation = running(5, star(budgets, topology=topology, radio_range=100))
    simulation.network.cut("r0", "r1")
    delivery = simulation.finish(600)
    assert (delivery.plans, delivery.share, delivery.doubled) == (1, 1, 0)


def test_a_ring_that_breaks_in_halves_has_one_half_take_over():
    simulation = running(5, star((1,) * 4, radio_range=100))
    simulation.network.cut("r1", "r2")
    simulation.network.cut("r3", "r0")
    simulation.run(15)
    failed = [set(simulation.agent(name).status().failed) for name in ("r0", "r2")]
    assert failed == [{"r2", "r3"}, set()]


def test_an_old_state_file_with_a_higher_mission_number_wipes_nothing():
    other_day = MissionSimulation(star(), seed=1).start_all()
    for _ in range(3):
        other_day.command("r2", Kind.NEW_MISSION)
    other_day.network.run(5)
    simulation = running(60)
    simulation.crash("r2")
    simulation.vehicles["r2"].state_file = other_day.vehicles["r2"].state_file
    simulation.start("r2")
    assert placed(simulation.finish(600)) == ["p0", "p1", "p2"]
    for name, vehicle in simulation.vehicles.items():
        assert list(simulation.agent(name).progress.placed) == vehicle.sensors


def test_a_new_mission_that_only_a_state_file_knows_of_still_reaches_the_team():
    simulation = running(60)
    simulation.crash("r2")
    simulation.command("r0", Kind.NEW_MISSION)
    simulation.run(1)
    simulation.crash("r0")
    simulation.crash("r1")
    simulation.start_all()
    simulation.network.run(10)
    assert not any(simulation.agent(name).progress.placed for name in simulation.vehicles)


def test_a_budget_that_is_lowered_counts_before_the_plan_is_final():
    simulation = running(35, star((1, 1)))
    isolate(simulation, "r0")  # the plan waits until the link times out
    simulation.edit_scenario(star((0, 1)))
    simulation.command("r0", Kind.REPLAN)
    assert simulation.finish(600).robots["r0"].placed == ()


def test_a_robot_that_hears_of_a_sensor_it_forgot_gives_up_its_goal_before_the_plan_is_final():
    simulation = running(45, star((1, 1), own={"r0": ["p0", "p2"]}), startup_timeout=5)
    isolate(simulation, "r0")
    simulation.edit_scenario(star((1, 1), own={"r0": ["p2"]}))
    simulation.start("r0", with_state_file=False)
    simulation.run(15)
    agent = simulation.agent("r0")
    assert names(agent.pending) == ["p2"]
    simulation.network.down.clear()
    for _ in range(10_000):
        simulation.network.run(0.001)
        if agent.progress.placed:
            break
    assert names(agent.progress.placed) == ["p0"]
    assert agent.pending == () and not agent.planning.settled


def test_a_teammate_that_never_sets_off_keeps_nobody_driving_in_and_out_of_range():
    """If r0 took over p0, its way there would lead past r1, which would then get p0 back."""
    scenario = star((1, 1), own={"r0": ["p0", "p3"], "r1": ["p0"]}, apart=2)
    simulation = running(0, scenario, radio=8)
    simulation.vehicles["r1"].disk_is_full = True
    simulation.run(300)
    assert len(simulation.vehicles["r0"].sensors) == 1
    assert simulation.vehicles["r0"].body.driven == pytest.approx(40, abs=1)
    simulation.vehicles["r1"].disk_is_full = False
    assert placed(simulation.finish(600)) == ["p0", "p3"]


def test_with_a_full_disk_the_robot_says_so_stands_and_acknowledges_nothing():
    simulation = running(5, star((2,)))
    vehicle = simulation.vehicles["r0"]
    vehicle.disk_is_full = True
    simulation.run(60)
    (warning,) = simulation.executor("r0").warnings()
    assert "cannot write the state file: No space left" in warning and len(vehicle.sensors) == 1
    position = simulation.position("r0")
    simulation.command("r0", Kind.RESUME)
    simulation.run(60)
    assert simulation.position("r0") == position
    assert not simulation.agent("r0").progress.record.heard
    vehicle.disk_is_full = False
    assert placed(simulation.finish(600)) == ["p0", "p1"]
    assert len(vehicle.state_file.entries.records[0].placed) == 2


def test_a_robot_that_its_teammates_files_lack_stands_and_both_sides_say_why():
    simulation = MissionSimulation(star((1, 1)))
    simulation.start_all()
    simulation.edit_scenario(star((1, 1, 1)))
    simulation.start("r2")
    simulation.run(120)
    assert placed(simulation.delivery()) == ["p0", "p1"] and not simulation.vehicles["r2"].sensors
    assert "is r2 missing from its `robots`?" in simulation.agent("r2").status().refused["r0"]
    assert not simulation.agent("r2").status().out_of_range


def test_the_team_goes_on_when_a_robot_that_hangs_in_its_objective_is_released():
    simulation = MissionSimulation(star(topology="line")).start_all()
    finish, network = simulation.network._finish, simulation.network

    def hang(name, robot, job):
        if name != "r1" or job.quick:
            finish(name, robot, job)

    network._finish = hang
    simulation.run(30)
    assert simulation.agent("r0").status().waiting_for == ("r1",)
    simulation.command("r0", Kind.RELEASE, "r1")
    assert placed(simulation.finish(600)) == ["p0", "p1"]


def test_a_robot_that_is_the_sensor_drives_to_a_visited_site_again_only_if_it_must():
    simulation = running(0, star((3,)), keep_placed=False)
    driven = simulation.finish(600).distance
    simulation.command("r0", Kind.REPLAN)
    delivery = simulation.finish(900)
    assert (delivery.plans, delivery.distance, delivery.share) == (2, driven, 1)


def test_a_robot_that_is_the_sensor_leaves_a_visited_site_that_a_new_plan_drops():
    simulation = running(60, star((1,)), keep_placed=False)
    assert holder(simulation, "p0") == "r0"
    simulation.edit_scenario(star((1,), own={"r0": ["p1"]}))
    simulation.command("r0", Kind.REPLAN)
    assert names(simulation.finish(900).robots["r0"].placed) == ["p1"]
