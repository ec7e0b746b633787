"""`Team`, `dssel doctor` and `dssel watch --wait` on real nodes."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import dataclasses
import itertools
import json
import os
import signal
import sys
from contextlib import closing

from std_msgs.msg import UInt8MultiArray

from dssel_ros import PlanningError, ScenarioError, Team
from dssel_ros.ros.launch.processes import free_domain
from dssel_ros.ros.link_node import LinkNode
from test.cases import ROOT, dssel, names, on_a_line
from test.ros.test_commands import succeeds

EXAMPLE = [sys.executable, str(ROOT / "examples/run_mission.py")]


def with_starts(*starts):
    sections = on_a_line([9, 8, 7, 6], [1] * len(starts))
    for start, robot in zip(starts, sections["robots"].values(), strict=True):
        robot["start"] = start
    return sections


def start_team(world, path, speed, **parameters):
    world.start(path, "r0", "r1", executable="sim_node", speed=speed)
    world.start(path, "r0", "r1", autostart=False, **parameters)


def doctor(*arguments):
    """Its exit status, and its words as one line."""
    run = dssel("doctor", *arguments)
    return run.returncode, " ".join((run.stdout + run.stderr).split())


@pytest.mark.distro
def test_a_program_with_a_node_of_its_own_runs_a_mission(world, write):
    with free_domain() as domain:
        start_team(world, write(with_starts([0, 3], [3, 3])), 3.0, team_domain=domain)
        program = world.children.start("program", [*EXAMPLE, str(domain)])
        world.until(lambda: program.poll() is not None, 180)
    output = world.children.output("program")
    assert program.returncode == 0 and "2 sensor(s) are placed" in output, output
    assert "Traceback" not in output
    world.final("r0", "r1", dispatch="done")


def test_the_example_holds_the_team_on_ctrl_c(world, write):
    start_team(world, write(with_starts([0, 30], [3, 30])), 0.1)
    program = world.children.start("program", EXAMPLE)
    world.final("r0", "r1", dispatch="driving")
    program.send_signal(signal.SIGINT)
    world.final("r0", "r1", dispatch="held")
    assert program.wait(60) == 1 and "Traceback" not in world.children.output("program")


def test_a_recalled_team_that_is_home_is_at_rest(world, write):
    start_team(world, write(with_starts([0, 30], [3, 30])), 0.3)
    with Team() as team:
        planned = team.wait_for_plan(90)
        assert sorted(n for r in planned.robots.values() for n in names(r.pending)) == ["p0", "p1"]
        with pytest.raises(dataclasses.FrozenInstanceError):
            planned.command = "hold"
        assert team.resume().acknowledged == ("r0", "r1") and team.hold()
        with pytest.raises(TimeoutError, match=r"not at rest after 1 s: r0: \w+, r1: "):
            team.wait_for_end(1)
        run = dssel("watch", "--wait", "--json", "--timeout", 8)
        assert json.loads(run.stdout)["timed_out"]
        assert "timed out after 8 s, before the team was at rest (r0: held" in run.stderr
        assert team.recall()
        home = team.wait_for_end(90)
    assert (home.command, home.has_ended, planned.command) == ("recall", False, None)
    seen = json.loads(succeeds("watch", "--wait", "--json", "--timeout", 90))
    assert (seen["at_rest"], seen["ended"], seen["timed_out"]) == (True, False, False)
    with pytest.raises(PlanningError, match="has been closed"):
        team.hold()


def test_a_team_that_is_not_there_is_an_error_and_leaves_the_environment_alone(world):
    before = dict(os.environ)
    with pytest.raises(ScenarioError, match="domain must be a whole number"):
        Team("42")
    with free_domain() as domain, Team(domain) as team:
        assert not team.state().robots
        for wrong in (lambda: team.hold(None), lambda: team.wait_for_end(-1), lambda: team.lost(3)):
            with pytest.raises(ScenarioError, match="must be"):
                wrong()
        with pytest.raises(TimeoutError, match=f"no robot was heard on domain {domain}"):
            team.wait_for_plan(0.2)
        with pytest.raises(PlanningError, match="The command was not given"):
            team.hold(0.2)
    assert dict(os.environ) == before


def test_a_robot_with_no_namespace_is_held_and_keeps_its_topics(world, write):
    from diagnostic_msgs.msg import DiagnosticStatus

    statuses = world.collect(DiagnosticStatus, "/dssel/status", latched=True)
    world.start(write(with_starts([0, 3])), "/", robot="r0")
    assert succeeds("hold", "--timeout", 90) == "hold: acknowledged by 1 robot(s)\n"
    world.until(lambda: statuses and "held" in [v.value for v in statuses[-1].values])
    assert world.call("/dssel/resume").success


def test_a_teammate_that_dds_has_found_is_awaited_until_it_is_released(world, write):
    mute = world.node.create_publisher(UInt8MultiArray, "/r1/dssel/information_set", 1)
    world.start(write(with_starts([0, 3], [3, 3])), "r0", startup_timeout=10, neighbor_timeout=2)
    world.until(lambda: "r1 is on the network" in world.status("r0").get("warnings", ""))
    assert world.status("r0")["phase"] == "discovering" and mute.get_subscription_count()
    succeeds("release", "r1")
    world.expect("r0", phase="final", plan="1")


def test_the_plan_waits_while_dds_keeps_finding_more_of_the_team(world, write):
    def appear():
        world.node.create_publisher(UInt8MultiArray, f"/r1/topic{next(numbers)}", 1)

    numbers, growth = itertools.count(), world.node.create_timer(0.5, appear)
    world.start(write(with_starts([0, 3], [3, 3])), "r0", startup_timeout=10)
    world.until(lambda: "still discovering the team" in world.status("r0").get("warnings", ""))
    world.idle(2)
    assert world.status("r0")["phase"] == "discovering"
    growth.cancel()
    world.final("r0", dropped="r1")


def test_the_doctor_names_each_fault(world, write):
    path = write(with_starts([0, 3], [9, 3], [20, 3]))
    world.start(write(with_starts([0, 3], [0, 3]), "truth.yaml"), "r0", "r1", executable="sim_node")
    world.start(path, "r0", "r1", autostart=False, startup_timeout=1, battery_reserve=0.2)
    far = "its first pose, (0.0, 3.0), is 9.0 m from its `start` and on top of r0"
    world.until(lambda: far in world.status("r1").get("warnings", ""))
    other = with_starts([0, 3], [9, 3], [20, 3])
    other["objective"]["range"] = 2
    status, text = doctor(write(other, "other.yaml"), "--timeout", 8)
    assert status == 1 and far in text and "2 of 3 heard" in text
    assert "that of r0, r1 differs from" in text and "objective.range" in text
    assert "Check that its selector runs" in text
    assert "PROBLEM battery" in text and "r2 PROBLEM heard no" in text


def test_the_doctor_names_a_selector_whose_link_is_on_another_domain(world, write):
    with free_domain() as domain:
        world.start(write(with_starts([0, 3])), "r0", dispatch="none", team_domain=domain)
        world.final("r0")
        status, text = doctor("--timeout", 6)
        assert status == 1 and "If it has a team_domain, give that as --domain" in text
        assert doctor("--domain", domain)[0] == 0


@pytest.mark.parametrize("value", ["300", "abc"])
def test_a_bad_domain_in_the_environment_is_named(world, value):
    run = dssel("doctor", env=os.environ | {"ROS_DOMAIN_ID": value})
    assert run.returncode == 2 and "ROS_DOMAIN_ID must be from 0 to 232" in run.stderr


def test_a_link_subscribes_although_its_thread_is_not_woken(world):
    class Unwoken(LinkNode):
        def _between_callbacks(self, chore):
            self._chores.put(chore)

    heard = []
    out = world.node.create_publisher(UInt8MultiArray, "/packets", 1)
    with closing(Unwoken.apart("link", "/", world.node.context.get_domain_id(), {})) as link:
        world.idle(0.5)  # so that its thread is waiting
        link.subscribe("/packets", heard.append)
        world.until(lambda: out.publish(UInt8MultiArray(data=[7])) or heard, 20)
    assert heard[0] == bytes([7])
