"""State files and late messages from an earlier run of the team."""

import pytest

from dssel_ros import Agent, build_scenario
from dssel_ros.protocol.facts.commands import Command, CommandLog, Kind, Tally
from dssel_ros.protocol.wire.envelope import Message, encode
from dssel_ros.simulation.network import Network
from test.cases import names, on_a_line


def team(*budgets):
    return build_scenario(**on_a_line([9, 8, 7, 6, 5, 4], list(budgets), "complete"))


def yesterday(scenario, **options):
    network = Network(scenario, 1, startup_timeout=5, **options).start_all()
    network.run(5)
    return network


def call(network, robot, method, *arguments):
    getattr(network.robots[robot].agent, method)(*arguments)
    network.pump(robot)
    network.run(5)


def place_first(network, robot):
    site = network.robots[robot].agent.pending[0]
    call(network, robot, "place", site)
    return site


def test_yesterdays_loss_does_not_strike_todays_sensor_and_todays_does():
    old = yesterday(team(2, 1))
    site = place_first(old, "r0")
    call(old, "r0", "lost", site.name)
    today = Network(old.scenario, 2, startup_timeout=5)
    today.start("r0")
    today.run(10)
    call(today, "r0", "place", site)
    today.start("r1", old.robots["r1"].agent.saved_state())
    today.run(20)
    assert today.robots["r0"].agent.status().placed == (site,)
    call(today, "r1", "lost", site.name)
    assert today.robots["r0"].agent.status().placed == ()


@pytest.mark.parametrize("earlier_missions", [0, 1])
def test_two_old_files_do_not_end_todays_mission(earlier_missions):
    old = yesterday(team(2, 1, 1))
    for _ in range(earlier_missions):
        call(old, "r0", "new_mission")
    older_file = old.robots["r1"].agent.saved_state()
    call(old, "r0", "new_mission")
    today = Network(old.scenario, 2, startup_timeout=5)
    today.start("r0")
    today.start("r1", older_file)
    today.run(20)
    site = place_first(today, "r0")
    today.start("r2", old.robots["r2"].agent.saved_state())
    today.run(20)
    assert today.robots["r0"].agent.status().placed == (site,)


@pytest.mark.parametrize("is_first_message", [True, False])
def test_a_late_resume_approves_nothing(is_first_message):
    old = yesterday(team(1, 1), autostart=False)
    before = len(old.sent)
    call(old, "r0", "resume")
    today = Network(old.scenario, 2, startup_timeout=5, autostart=False).start_all()
    if not is_first_message:
        today.run(5)
        today.cut("r0", "r1")
        today.run(11)
    for sender, data in old.sent[before:]:
        if sender == "r0":
            today.deliver("r1", data)
    today.down.clear()
    today.run(20)
    assert {robot.agent.command for robot in today.robots.values()} == {"hold"}
    call(today, "r0", "resume")
    assert {robot.agent.command for robot in today.robots.values()} == {"go"}


def test_a_robot_whose_teammates_restart_without_it_takes_no_site_of_theirs():
    network = yesterday(team(1, 1, 1))
    before = names(network.robots["r2"].agent.pending)
    for name in ("r0", "r1"):
        network.own_files[name] = team(1, 1)
        network.start(name)
    network.run(40)
    left_out = network.robots["r2"].agent
    assert left_out.status().refused.keys() == {"r0", "r1"}
    assert left_out.monitor.stands_for_refusal and names(left_out.pending) == before


def test_a_log_cannot_end_missions_without_beginning_one():
    log = CommandLog((Tally(7, 1),), (Command((7, 1), Kind.HOLD, "r1"),), (), True)
    assert not log.has_ended((5, 0))
    agent = Agent(team(1, 1).brief("r0"), 0, boot=5)
    agent.receive(encode(Message("r1", 1, job=agent.link.job, commands=(log,), outlives=(5,))), 0)
    assert agent.poll(0) and agent.command == "hold"
