"""An operator's commands on real nodes, through the services and from the command line."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped

from test.cases import dssel, on_a_line
from test.ros.selector.test_goals import one_robot
from test.ros.selector.test_mission import WEIGHTS, set_off, watched
from test.ros.selector.test_topic_dispatch import Stack


def succeeds(*arguments):
    run = dssel(*arguments)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.distro
def test_a_team_is_approved_held_recalled_and_sent_on(world, write):
    sections = on_a_line(WEIGHTS, [1, 1])
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [3 * index, 12]
    path = write(sections)
    world.start(path, "r0", "r1", executable="sim_node", speed=1.0)
    world.start(path, "r0", "r1", autostart=False)

    def subscribe():
        poses = world.collect(PoseWithCovarianceStamped, "/r1/amcl_pose", latched=True)
        world.until(lambda: poses)
        return poses

    def from_start(poses):
        position = poses[-1].pose.pose.position
        return math.dist((position.x, position.y), (3, 12))

    world.final("r0", "r1", dispatch="ready", utility="17.0")
    poses = subscribe()
    assert world.call("/r0/dssel/resume").success
    world.until(lambda: from_start(poses) > 1)
    assert world.call("/r0/dssel/hold").success
    world.final("r0", "r1", dispatch="held", command="hold")
    assert watched(path, "--json", "--timeout", 20)["command"] == "hold"
    assert succeeds("recall").splitlines()[-1] == "recall: acknowledged by 2 robot(s)"
    world.final("r0", "r1", dispatch="recalled", placed="[]")
    # The first subscription is behind, as poses have queued up while the commands ran.
    assert from_start(subscribe()) < 0.6
    succeeds("resume")
    world.final("r0", "r1", dispatch="done", plan="1")


def test_a_command_names_the_robot_that_has_not_acknowledged_it(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1]))
    nodes, lost, other = set_off(world, path, "r0", "r1", neighbor_timeout=2)
    world.kill(nodes[lost])
    run = dssel("hold", "--timeout", 8)
    assert run.returncode == 1 and f"{other} has acknowledged" in run.stderr
    assert f"not acknowledged by {lost}. It reaches them when links allow" in run.stdout
    assert "did you mean" in dssel("release", f"{lost}x").stderr.lower()
    succeeds("release", lost)
    world.final(other, failed=lost, dropped=lost, dispatch="held")
    world.start(path, lost)
    world.final(lost, dispatch="held")


def test_sensors_are_lost_and_forgotten_from_the_command_line(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1]))
    _, first, other = set_off(world, path, "r0", "r1")
    assert world.call(f"/{first}/dssel/next_goal").success
    world.final(first, dispatch="done")
    run = dssel("lost", "p3")
    assert run.returncode == 2 and "no sensor is known to be on 'p3'; there are: p0" in run.stderr
    succeeds("lost", "p0")
    world.final(other, goal="p0", utility="9.0")
    succeeds("replan")
    succeeds("new-mission")
    world.final("r0", "r1", mission="1", utility="17.0")


def test_a_command_never_passes_one_of_two_teams_off_as_all(world, write):
    path, robots = write(on_a_line(WEIGHTS, [1])), ("east/r0", "west/r0")
    for robot in robots:
        world.start(path, robot, dispatch="none")
    world.final(*robots)
    succeeds("recall", "--namespace", "east")
    world.final("east/r0", command="recall")
    for command in ("replan", "hold"):
        run = dssel(command)
        assert run.returncode == 2 and "several teams, with /" in run.stderr
    world.final(*robots, plan="1")
    assert world.status("west/r0")["command"] != "recall"


def test_a_command_with_no_team_is_not_given(world):
    run = dssel("hold", "--timeout", 1)
    assert run.returncode == 1 and "The command was not given" in run.stderr


@pytest.mark.parametrize("stopped_by", ["hold", "cancel"])
def test_a_robot_that_was_stopped_stays_so_after_kill_9(world, write, tmp_path, stopped_by):
    stack, path, state = Stack(world), write(one_robot()), tmp_path / "state.json"
    node = world.start(path, "r0", state_file=str(state))
    world.final("r0", dispatch="driving")
    if stopped_by == "hold":
        assert world.call("/r0/dssel/hold").success
        world.until(lambda: stack.statuses[-1].status == GoalStatus.STATUS_CANCELED)
    else:
        stack.end(GoalStatus.STATUS_CANCELED)
        world.final("r0", dispatch="paused")
    world.kill(node)
    stored = json.loads(state.read_text())["ledger"]["commands"]["live"]
    assert [command["kind"] for command in stored] == [stopped_by]
    world.start(path, "r0", state_file=str(state))
    world.final("r0", plan="2")
    world.idle(3)
    assert len(stack.goals) == 1
    succeeds("resume")
    world.until(lambda: len(stack.goals) == 2)


def test_a_robot_that_its_teammates_files_lack_stands_and_both_sides_say_why(world, write):
    smaller = write(on_a_line(WEIGHTS, [1, 1]), "smaller.yaml")
    goals = world.collect(PoseStamped, "/r2/goal_pose")
    world.start(smaller, "r0", "r1")
    world.start(write(on_a_line(WEIGHTS, [1, 1, 1])), "r2", startup_timeout=10, neighbor_timeout=4)
    world.until(lambda: "standing still" in world.children.output("r2"))
    world.until(lambda: "is r2 missing from its `robots`" in world.status("r2").get("warnings", ""))
    world.until(lambda: "r2" in world.status("r0").get("warnings", ""))
    assert not goals
