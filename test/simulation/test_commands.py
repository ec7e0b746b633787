"""An operator's commands, in whole missions."""

import math

import pytest

from dssel_ros import ScenarioError
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.navigation import Outcome
from dssel_ros.mission.state_file import QUICK_RESTART
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import names
from test.simulation.missions import holder, isolate, others, placed, running, star

ALL = ["p0", "p1", "p2"]


def positions(simulation):
    return [simulation.position(name) for name in simulation.vehicles]


def states(simulation):
    return {simulation.executor(name).activity.word for name in simulation.network.robots}


def stands(simulation, seconds=60):
    before = positions(simulation)
    simulation.run(seconds)
    return positions(simulation) == before


def restart_all(simulation):
    for name in simulation.vehicles:
        simulation.crash(name)
    simulation.start_all()


def is_home(simulation, name):
    return math.dist(simulation.position(name), simulation.scenario.simulated_start(name)[:2]) < 0.6


def test_a_held_team_stands_and_plans_and_goes_on_at_a_resume():
    simulation = running(10, star(topology="line"))
    simulation.agent("r0").hold()
    simulation.run(1)
    simulation.agent("r2").replan()
    assert stands(simulation) and states(simulation) == {"held"}
    assert simulation.network.plan("r0").number == 2
    assert {simulation.agent(name).status().command for name in simulation.vehicles} == {"hold"}
    simulation.agent("r2").resume()
    simulation.run(1)
    assert placed(simulation.finish(600)) == ALL


@pytest.mark.parametrize("held_first", [False, True])
def test_a_recalled_team_drives_back_and_keeps_its_unvisited_sites(held_first):
    simulation = running(55, star((2, 2), apart=1))
    first = placed(simulation.delivery())
    for kind in [Kind.HOLD] * held_first + [Kind.RECALL]:
        simulation.command("r0", kind)
        simulation.run(2)
    assert states(simulation) == {"returning"}
    assert placed(simulation.finish(600)) == first and states(simulation) == {"recalled"}
    assert all(is_home(simulation, name) for name in simulation.vehicles)
    simulation.command("r1", Kind.RESUME)
    delivery = simulation.finish(900)
    assert (len(first), delivery.share, delivery.plans) == (2, 1, 1)


def test_a_robot_that_is_the_sensor_returns_to_its_site_after_a_recall():
    simulation = running(60, keep_placed=False)
    parked = positions(simulation)
    simulation.command("r0", Kind.RECALL)
    assert simulation.finish(600).delivered == 0
    simulation.command("r0", Kind.RESUME)
    assert simulation.finish(900).delivered == 24 and positions(simulation) == parked


def test_a_recalled_robot_that_cannot_get_back_says_so_and_keeps_its_sites():
    simulation = running(20, star((1,)))
    simulation.blocked.add((0, 0))
    simulation.command("r0", Kind.RECALL)
    assert simulation.finish(600).ended and names(simulation.agent("r0").pending) == ["p0"]
    assert "cannot get back" in simulation.executor("r0").warnings()[0]
    simulation.blocked.clear()
    simulation.command("r0", Kind.RECALL)
    assert simulation.finish(900).ended and is_home(simulation, "r0")


def test_without_autostart_each_mission_waits_for_a_resume():
    simulation = running(0, autostart=False)
    for _mission in range(2):
        assert stands(simulation) and states(simulation) == {"ready"}
        assert simulation.network.plan("r1").utility == 24
        assert simulation.agent("r1").command == "hold"
        simulation.command("r0", Kind.RESUME)
        assert not stands(simulation, 10)
        simulation.command("r2", Kind.NEW_MISSION)
        simulation.run(1)


@pytest.mark.parametrize("kind", [Kind.RESUME, Kind.RECALL])
@pytest.mark.parametrize("is_quick", [False, True])
def test_an_approval_from_a_file_moves_only_its_robot_and_only_after_a_quick_restart(
    kind, is_quick
):
    simulation = running(1, star(apart=1, each={"return_to": [-9, 0]}), autostart=False)
    simulation.command("r0", kind)
    simulation.run(3)
    for name in simulation.vehicles:
        simulation.crash(name)
    simulation.run(10 if is_quick else QUICK_RESTART + 1)
    for name in simulation.vehicles:
        simulation.start(name, with_state_file=name == "r0")
    before = positions(simulation)
    simulation.run(20)
    assert [a != b for a, b in zip(before, positions(simulation), strict=True)] == [is_quick, 0, 0]
    simulation.command("r1", Kind.RESUME)
    assert placed(simulation.finish(900)) == ALL


def test_a_teammate_that_heard_the_approval_vouches_for_it_after_a_long_restart():
    simulation = running(1, star((1, 1)), autostart=False)
    simulation.command("r0", Kind.RESUME)
    simulation.run(3)
    simulation.crash("r0")
    simulation.at(QUICK_RESTART + 10, simulation.start, "r0")
    assert len(placed(simulation.finish(900))) == 2


def test_a_hold_outlives_a_restart_of_all_robots():
    simulation = running(10)
    simulation.command("r0", Kind.HOLD)
    simulation.run(1)
    restart_all(simulation)
    assert stands(simulation) and states(simulation) == {"held"}


def test_a_recall_outlives_a_restart_of_all_robots():
    simulation = running(20, star(apart=1))
    simulation.command("r0", Kind.RECALL)
    simulation.run(3)
    restart_all(simulation)
    assert placed(simulation.finish(600)) == []
    assert all(is_home(simulation, name) for name in simulation.vehicles)


@pytest.mark.parametrize("with_state_file", [True, False])
def test_a_cancel_outlives_a_restart(with_state_file):
    simulation = running(10)
    simulation.executor("r0").dispatcher.report(1, Outcome.CANCELED, simulation.network.now)
    simulation.run(1)
    simulation.start("r0", with_state_file)
    position = simulation.position("r0")
    assert len(placed(simulation.finish(600))) == 2 and simulation.position("r0") == position
    assert "call dssel/resume" in simulation.executor("r0").warnings()[0]
    simulation.command("r1", Kind.RESUME)
    assert placed(simulation.finish(900)) == ALL


def test_a_wait_at_a_site_outlives_a_restart_of_all_robots():
    simulation = running(50, star((2, 2)), wait_at_sites=True)
    restart_all(simulation)
    assert stands(simulation) and states(simulation) == {"waiting"}
    assert simulation.executor("r0").next_goal()[0] and not stands(simulation, 5)


def test_a_robot_that_joins_a_held_team_stands():
    simulation = MissionSimulation(star(), startup_timeout=5)
    simulation.start("r0")
    simulation.start("r1")
    simulation.at(10, simulation.command, "r0", Kind.HOLD)
    simulation.run(20)
    simulation.start("r2")
    assert stands(simulation) and states(simulation) == {"held"}


def apart():
    """With r2 out of contact."""
    simulation = running(5)
    isolate(simulation, "r2")
    simulation.run(15)
    return simulation


@pytest.mark.parametrize("kind", [Kind.REPLAN, Kind.NEW_MISSION])
def test_a_call_on_a_robot_that_was_out_of_contact_is_not_swallowed(kind):
    simulation = apart()
    for robot in ("r0", "r0", "r2"):
        simulation.command(robot, kind)
        simulation.run(2)
    before = simulation.network.plan("r0").number
    simulation.network.down.clear()
    simulation.run(10)
    assert {simulation.agent(name).link.job.replans for name in simulation.vehicles} == {3}
    assert simulation.network.plan("r0").number > before


def test_a_hold_that_crosses_a_later_resume_wins_until_the_next_resume():
    simulation = apart()
    simulation.command("r2", Kind.HOLD)
    simulation.run(2)
    simulation.command("r0", Kind.RESUME)
    simulation.network.down.clear()
    simulation.run(5)
    assert stands(simulation) and states(simulation) == {"held"}
    simulation.command("r0", Kind.RESUME)
    assert placed(simulation.finish(600)) == ALL


def test_a_hold_reaches_a_robot_whose_scenario_differs():
    simulation = running(5, star((1, 1)), drive_alone=True)
    simulation.edit_scenario(star((1, 1, 1)))
    simulation.start("r1")
    simulation.run(15)
    simulation.command("r0", Kind.HOLD)
    simulation.run(2)
    assert simulation.agent("r1").status().refused and simulation.agent("r1").command == "hold"


def test_a_lost_sensor_is_replaced_if_budget_is_left():
    simulation = running(50, star((1, 2), own={"r0": ["p0"]}))
    simulation.command("r1", Kind.LOST, "p0")
    delivery = simulation.finish(900)
    assert names(delivery.robots["r1"].placed)[-1] == "p0" and not delivery.robots["r0"].placed
    assert len(simulation.vehicles["r0"].sensors) == 1, "a lost sensor does not come back"


def test_a_robot_replaces_its_own_sensor_on_the_same_site_and_may_lose_it_again():
    simulation = running(45, star((3,), own={"r0": ["p0"]}))
    (site,) = placed(simulation.delivery())
    for spent in (2, 3):
        simulation.command("r0", Kind.LOST, site)
        simulation.start("r0")
        while site not in names(simulation.agent("r0").progress.placed):
            simulation.run(1)
            assert simulation.network.now < 900
        assert names(simulation.vehicles["r0"].sensors).count(site) == spent


def test_a_loss_does_not_strike_a_sensor_of_the_next_mission():
    simulation = running(60)
    isolate(simulation, "r2")
    simulation.command("r2", Kind.LOST, site := placed(simulation.delivery())[0])
    simulation.command("r0", Kind.NEW_MISSION)
    simulation.run(2)
    simulation.network.down.clear()
    simulation.finish(900)
    robots = map(simulation.agent, simulation.vehicles)
    assert [sensor.name for agent in robots for sensor in agent.progress.placed].count(site) == 1
    assert not simulation.agent("r0").link.ledger.commands.of_kind(Kind.LOST)


def test_only_the_sensors_of_the_last_mission_are_delivered():
    simulation = running(60)
    simulation.command("r0", Kind.NEW_MISSION)
    assert placed(simulation.delivery()) == []
    delivery = simulation.finish(900)
    assert (placed(delivery), delivery.doubled, delivery.share) == (["p0", "p1", "p2"], 0, 1)
    simulation.command("r0", Kind.LOST, "p0")
    assert placed(simulation.finish(1800)) == ["p1", "p2"]


def test_a_site_with_no_sensor_cannot_be_lost():
    with pytest.raises(ScenarioError, match="no sensor is known to be on 'p5'; there are: p"):
        running(60).agent("r0").lost("p5")


def test_a_jump_of_the_pose_hides_no_death():
    simulation = running(5, star(radio_range=60))
    victim = holder(simulation, "p0")
    for name in simulation.vehicles:
        x, y, yaw = simulation.vehicles[name].body.pose
        simulation.vehicles[name].body.pose = Pose(x * 3, y * 3, yaw)
    simulation.run(3)
    simulation.crash(victim)
    simulation.run(12)
    assert holder(simulation, "p0") in others(simulation, victim)
