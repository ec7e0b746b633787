"""What a launch does when a selector ends."""

# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = pytest.mark.ros

import json
import math
import os
import signal

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from test.cases import ROOT, on_a_line
from test.ros.selector.test_right_of_way import position


@pytest.fixture
def alone(write):
    return f"scenario:={write(on_a_line([2, 1], [2]))}", "robot:=r0"


def kill_and_await_restart(world, launcher, robot):
    starts = launcher.output.count("the team's link is on")
    launcher.find("selector_node", f"__ns:=/{robot}").kill()
    world.until(lambda: launcher.output.count("the team's link is on") > starts)
    # Only the new selector's status counts.
    world.idle(1)
    world._statuses.pop(robot, None)


def test_a_killed_selector_comes_back_with_its_approval_its_sensors_and_a_hold(
    world, launcher, alone
):
    world.collect(PoseStamped, "/r0/goal_pose")
    launcher.start("robot", *alone, "autostart:=false")
    world.final("r0", dispatch="ready")
    kill_and_await_restart(world, launcher, "r0")
    world.final("r0", dispatch="ready")
    assert world.call("/r0/dssel/resume").success
    world.final("r0", dispatch="driving")
    kill_and_await_restart(world, launcher, "r0")
    world.final("r0", dispatch="driving")
    assert world.call("/r0/dssel/next_goal").success and world.call("/r0/dssel/hold").success
    world.final("r0", dispatch="held")
    placed = world.status("r0")["placed"]
    kill_and_await_restart(world, launcher, "r0")
    world.final("r0", dispatch="held", placed=placed)
    assert len(json.loads(placed)) == 1
    launcher.interrupt()


def test_a_selector_that_is_told_to_stop_stays_down(world, launcher, alone):
    launcher.start("robot", *alone)
    world.final("r0")
    launcher.find("selector_node").terminate()
    launcher.ends(0)
    assert "the selector of r0 was told to stop" in launcher.output
    assert launcher.output.count("process started") == 1


@pytest.mark.parametrize("file", ["robot", "team", "sim"])
def test_a_refusal_ends_the_launch(launcher, alone, file):
    launcher.start(file, *alone, "dispatch:=walk")
    launcher.ends(1, "the selector of r0 has refused its input")
    assert "`dispatch` must be one of" in launcher.output and "restarting" not in launcher.output


def test_a_selector_that_dies_at_each_start_is_given_up(launcher, alone):
    launcher.start("robot", *alone, "--launch-prefix", "false")
    launcher.ends(1, "the selector of r0 has died 5 times in a row, last with status 1")
    assert launcher.output.count("process started") == 5


def test_a_users_state_file_is_kept_and_the_other_robots_get_one(world, launcher, write, tmp_path):
    own = tmp_path / "own.json"
    parameters = {"r0": {"selector_node": {"ros__parameters": {"state_file": str(own)}}}}
    scenario = write(on_a_line([2, 1], [1, 1]))
    launcher.start(
        "team", f"scenario:={scenario}", f"selector_params:={write(parameters, 'p.yaml')}"
    )
    world.final("r0", "r1")
    assert [file.name for file in launcher.temporary.glob("*/*.json")] == ["r1_state.json"]
    launcher.interrupt()
    assert own.exists()


PARENT = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription
from launch_ros.actions import PushRosNamespace, SetParameter

def generate_launch_description():
    arguments = [("scenario", "{scenario}"), ("robot", "r0")]
    ours = IncludeLaunchDescription("{root}/launch/robot.launch.py", launch_arguments=arguments)
    group = GroupAction([PushRosNamespace("fleet"), SetParameter("state_file", "{state}"), ours])
    script = "touch $TMPDIR/parents; exec sleep 600"
    return LaunchDescription([group, ExecuteProcess(cmd=["sh", "-c", script])])
"""


def test_an_including_file_keeps_what_is_its_own(world, launcher, write, tmp_path):
    scenario, state = write(on_a_line([2, 1], [1])), tmp_path / "state.json"
    launcher.start(write(PARENT.format(root=ROOT, scenario=scenario, state=state), "a.launch.py"))
    world.final("fleet/r0")
    kill_and_await_restart(world, launcher, "fleet/r0")
    world.final("fleet/r0")
    (selector := launcher.find("selector_node")).suspend()
    state.write_text("damaged")
    selector.kill()
    world.until(lambda: "has refused its input" in launcher.output)
    world.idle(3)
    assert launcher.running("sleep 600")
    os.killpg(launcher.process.pid, signal.SIGINT)
    assert launcher.process.wait(60) == 1
    assert [file.name for file in launcher.temporary.iterdir()] == ["parents"]


@pytest.mark.slow
def test_a_mission_on_real_nav2_outlives_a_kill_in_mid_drive(world, launcher, needs):
    needs("nav2_loopback_sim")
    odometry = world.collect(Odometry, "/robot1/odom")
    launcher.start("loopback", "autostart:=false")
    robots = "robot1", "robot2"
    world.until(lambda: all([world.status(r).get("dispatch") == "ready" for r in robots]), 400)  # noqa: C419
    assert world.call("/robot1/dssel/resume").success
    world.until(lambda: odometry and math.hypot(*position("", odometry[-1])) > 0.8, 400)
    kill_and_await_restart(world, launcher, "robot1")
    world.until(lambda: all([world.status(r).get("dispatch") == "done" for r in robots]), 400)  # noqa: C419
    assert sum(len(json.loads(world.status(robot)["placed"])) for robot in robots) == 4
    assert launcher.output.count("arrived at") == 4
    launcher.interrupt()
