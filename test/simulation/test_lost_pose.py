"""A robot whose pose stops coming."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from test.cases import names
from test.simulation.missions import (
    delivers_untouched,
    on_own_sites,
    on_points,
    run_until,
    running,
    star,
    started,
)


@pytest.mark.parametrize("kind", [Kind.RESUME, Kind.RECALL])
def test_a_robot_stands_while_its_pose_is_lost(kind):
    simulation = running(10, star(apart=2))
    simulation.command("r0", kind)
    executor, position = simulation.executor("r0"), simulation.position("r0")
    executor.lost_pose = "no pose"
    simulation.drive("r0")
    simulation.run(60)
    assert simulation.position("r0") == position and executor.warnings() == ["no pose"]
    assert executor.activity[:2] == ("paused", "its pose has stopped coming")
    executor.lost_pose = ""
    simulation.run(5)
    assert simulation.position("r0") != position and not executor.warnings()


@pytest.mark.parametrize("meanwhile", [Kind.HOLD, Kind.RECALL, "an operator's goal"])
def test_a_lost_pose_costs_the_robot_its_sites_after_a_timeout_that_operators_stop(meanwhile):
    simulation = running(10, star(apart=2))
    executor = simulation.executor("r0")
    if isinstance(meanwhile, Kind):
        simulation.command("r0", meanwhile)
    else:
        executor.dispatcher.others.set_running(True, simulation.network.now)
    executor.lost_pose = "no pose"
    simulation.run(200)
    simulation.command("r0", Kind.RESUME)
    if not isinstance(meanwhile, Kind):
        executor.dispatcher.others.set_running(False, simulation.network.now)
        run_until(
            simulation, lambda: not executor.dispatcher.others.is_driving(simulation.network.now)
        )
    simulation.run(115)
    assert simulation.agent("r0").status().phase == "final"
    simulation.run(10)
    assert "no pose (for 120 s)" in simulation.agent("r0").status().error


def test_a_pose_that_is_lost_between_two_calls_of_the_payload_costs_the_sites_too():
    simulation = running(10, star((1, 1), apart=2), with_payloads=True)
    simulation.vehicles["r0"].payload.failures = 1
    executor = simulation.executor("r0")
    run_until(simulation, lambda: executor.payload.trouble)
    executor.lost_pose = "no pose"
    simulation.run(60)
    assert executor.activity[:2] == ("dropping", "its pose has stopped coming")
    assert not executor.next_goal()[0]
    simulation.run(65)
    assert "no pose (for 120 s)" in simulation.agent("r0").status().error
    assert executor.activity.word == "paused" and not simulation.vehicles["r0"].sensors


@pytest.mark.parametrize("period", [10, 40])
def test_a_pose_that_comes_and_goes_does_not_hide_dead_motors(period):
    simulation = running(10, star((1, 1), apart=2))
    simulation.vehicles["r0"].body.speed = 0
    for _ in range(160 // period):
        for seconds, loss in ((period - 1, ""), (1, "no pose")):
            simulation.executor("r0").lost_pose = loss
            simulation.run(seconds)
    assert "does not move" in simulation.agent("r0").status().error


@pytest.mark.parametrize("hindrance", ["pose", "disk"])
def test_an_operator_may_vouch_for_the_site_of_a_robot_that_is_hindered(hindrance):
    simulation = running(10, star((1, 1), apart=2))
    executor = simulation.executor("r0")
    site = executor.goal
    run_until(simulation, lambda: executor.dispatcher.motion.distance_to(site) < 1.5)
    executor.lost_pose = "no pose" if hindrance == "pose" else ""
    simulation.vehicles["r0"].disk_is_full = hindrance == "disk"
    simulation.command("r0", Kind.RESUME)  # which it must store
    simulation.run(2)
    assert executor.activity.word == "paused"
    assert executor.next_goal() == (True, f"{site.name} counts as reached")
    simulation.run(1)
    assert executor.delivered == (site,)


COMMANDS = None, Kind.HOLD, Kind.REPLAN


@settings(max_examples=12)
@given(st.floats(11.5, 13.2), st.floats(-20, -11), st.sampled_from(COMMANDS), st.floats(0, 5))
@example(12.8, -16, Kind.HOLD, 2.5)
@example(12.8, -16, Kind.REPLAN, 2.5)
@example(12.6, -11.5, Kind.REPLAN, 3.5)
def test_teammates_keep_clear_of_where_a_robot_drove_without_a_pose(x, y, kind, after):
    simulation = started(on_own_sites({"r0": [[0, 0], [30, 0]], "r1": [[x, y], [x, 15]]}))
    run_until(simulation, lambda: simulation.position("r0")[0] >= 11.3)
    tell_pose = simulation.tell_pose
    simulation.tell_pose = lambda name: name == "r0" or tell_pose(name)
    for tick in range(21):
        simulation.executor("r0").lost_pose = "no pose" if tick >= 12 else ""
        if kind is not None and tick == round(after * 4):
            simulation.command("r0", kind)
        simulation.run(0.25)
    simulation.command("r0", Kind.RESUME)
    simulation.run(80)
    assert not simulation.contacts.all and names(simulation.executor("r1").delivered) == ["r10"]
    simulation.tell_pose, simulation.executor("r0").lost_pose = tell_pose, ""
    tell_pose("r0")
    assert delivers_untouched(simulation)


@pytest.mark.parametrize("comes", ["during", "after"])
@pytest.mark.parametrize("has_start", [True, False])
@pytest.mark.parametrize("limit", [{}, {"max_travel": 50}])
def test_a_robot_that_restarts_plans_from_its_pose_however_late_that_comes(
    comes, has_start, limit, monkeypatch
):
    robots = {
        name: {"budget": 2, "speed": 1, "sites": [[20 * x, 0], [40 * x, 0]], **limit}
        | ({"start": [x, 0]} if has_start else {})
        for name, x in (("r0", 1), ("r1", -1))
    }
    scenario = on_points([[20, 0], [40, 0], [-20, 0], [-40, 0]], robots)
    simulation = MissionSimulation(scenario, 0, Conditions(compute=0.03)).start_all()
    run_until(simulation, lambda: simulation.position("r0")[0] > 32)
    simulation.command("r1", Kind.HOLD)
    simulation.run(1)
    with monkeypatch.context() as patch:
        patch.setattr(simulation, "tell_pose", lambda name: None)
        simulation.start("r0")
        agent = simulation.agent("r0")
        run_until(simulation, lambda: agent.link.barrier and agent.link.barrier.produced > 2)
        assert not agent.planning.settled
        run_until(simulation, lambda: comes == "during" or agent.planning.settled)
    simulation.tell_pose("r0")
    run_until(simulation, lambda: agent.planning.settled)
    assert agent.status().plan.route_length == pytest.approx(40 - simulation.position("r0")[0])
    simulation.command("r1", Kind.RESUME)
    assert simulation.finish(600).delivered == 4
