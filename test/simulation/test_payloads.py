"""A sensor counts as placed only when the payload has put it down."""

from dssel_ros import Failed
from dssel_ros.protocol.facts.commands import Kind
from test.cases import names
from test.simulation.missions import events, holder, placed, running, star


def with_payload(scenario=None, **faults):
    """The payload of the robot that is bound for p0 has these faults."""
    simulation = running(5, scenario or star((2,)), with_payloads=True)
    robot = holder(simulation, "p0")
    vars(simulation.vehicles[robot].payload).update(faults)
    return simulation, robot


def run_until(simulation, condition):
    while not condition():
        simulation.run(0.25)
        assert simulation.network.now < 600


def warnings_until_the_end(simulation, robot):
    seen = set()
    simulation.on_tick = lambda: seen.update(simulation.executor(robot).warnings())
    assert simulation.finish(900).ended
    return " ".join(seen)


def test_the_site_is_named_before_the_call_and_placed_after_the_answer():
    simulation, robot = with_payload()
    executor, sensors = simulation.executor(robot), simulation.vehicles[robot].sensors
    run_until(simulation, lambda: executor.at_site)
    assert (executor.activity.word, sensors) == ("dropping", [])
    run_until(simulation, lambda: sensors)
    assert sensors == [executor.at_site] and not simulation.agent(robot).progress.placed
    assert placed(simulation.finish(600)) == sorted(names(executor.delivered)) == ["p0", "p1"]


def test_a_failed_drop_is_tried_again():
    simulation, robot = with_payload(failures=2)
    assert "(jammed); trying again" in warnings_until_the_end(simulation, robot)
    assert (placed(simulation.delivery()), simulation.delivery().plans) == (["p0", "p1"], 1)


def test_a_site_at_which_every_drop_fails_is_given_up():
    simulation, robot = with_payload(failures=3)
    first = simulation.agent(robot).pending[0].name
    assert f"struck off {first}: the payload failed there (jammed)" in warnings_until_the_end(
        simulation, robot
    )
    assert len(sensors := placed(simulation.delivery())) == 2 and first not in sensors


def test_a_payload_that_fails_at_two_sites_hands_the_share_to_the_team():
    simulation, robot = with_payload(star((1, 1)), failures=99)
    delivery = simulation.finish(900)
    assert "giving up all its sites" in events(simulation, robot, Failed)[0].reason
    assert not delivery.robots[robot].placed and not simulation.agent(robot).progress.placed


def test_with_no_answer_the_robot_stands_until_an_operator_says_what_happened():
    simulation, robot = with_payload(silences=1)
    assert "the payload has not answered" in warnings_until_the_end(simulation, robot)
    assert len(placed(simulation.delivery())) == 1 and not simulation.agent(robot).progress.placed
    assert simulation.executor(robot).next_goal()[0]
    simulation.run(1)
    assert placed(simulation.finish(900)) == sorted(names(simulation.agent(robot).progress.placed))


def test_a_drop_that_did_not_happen_is_made_again_and_costs_no_budget():
    simulation, robot = with_payload(silences=1)
    simulation.finish(600)
    simulation.command(robot, Kind.LOST, simulation.vehicles[robot].sensors.pop().name)
    assert placed(simulation.finish(900)) == ["p0", "p1"]


def test_a_restart_in_mid_drop_neither_drops_twice_nor_drives_off():
    simulation, robot = with_payload()
    run_until(simulation, lambda: simulation.vehicles[robot].sensors)
    position = simulation.position(robot)
    simulation.start(robot)
    assert "the payload has not answered" in warnings_until_the_end(simulation, robot)
    assert len(simulation.vehicles[robot].sensors) == 1 and simulation.position(robot) == position


def test_no_call_goes_out_under_a_hold_or_while_it_cannot_be_stored():
    simulation, robot = with_payload()
    vehicle = simulation.vehicles[robot]
    run_until(simulation, lambda: simulation.executor(robot).at_site)
    vehicle.disk_is_full = True
    simulation.run(20)
    simulation.command(robot, Kind.HOLD)
    vehicle.disk_is_full = False
    simulation.run(20)
    assert vehicle.sensors == []
    simulation.command(robot, Kind.RESUME)
    assert placed(simulation.finish(900)) == ["p0", "p1"]


def test_a_recall_waits_for_the_drop_that_has_begun():
    simulation, robot = with_payload()
    run_until(simulation, lambda: simulation.vehicles[robot].sensors)
    position = simulation.position(robot)
    simulation.command(robot, Kind.RECALL)
    run_until(simulation, lambda: simulation.agent(robot).progress.placed)
    assert simulation.position(robot) == position
    assert simulation.finish(900).ended and simulation.executor(robot).activity.word == "recalled"
