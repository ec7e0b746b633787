# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import sys

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from test.cases import ROOT
from test.ros.selector.test_goals import one_robot


def start_payload(world, robot, sensors=10):
    example = [sys.executable, str(ROOT / "examples/payload_node.py"), "--ros-args"]
    arguments = ["-r", f"__ns:=/{robot}", "-p", f"sensors:={sensors}"]
    return world.children.start(f"{robot} payload", [*example, *arguments])


def test_the_example_drops_a_sensor_at_each_site_until_it_has_none(world, write):
    path = write(one_robot())
    world.start(path, "r0", executable="sim_node", speed=5.0)
    world.start(path, "r0", drop_service="drop_sensor", goal_attempts=2)
    world.until(lambda: "no service /r0/drop_sensor" in world.status("r0").get("warnings", ""))
    site = world.collect(String, "/r0/dssel/at_site", latched=True)
    world.until(lambda: site)
    assert world.status("r0")["placed"] == "[]"
    start_payload(world, "r0", sensors=1)
    world.expect("r0", phase="failed")
    assert world.children.output("r0 payload").count(f"dropped a sensor at {site[0].data}") == 1
    assert world.status("r0")["placed"].count('"name"') == 1
    assert "the payload failed there (the magazine is empty)" in world.children.output("r0")


def test_a_restart_in_mid_drop_neither_calls_again_nor_drives_off(world, write, tmp_path):
    path, state = write(one_robot()), str(tmp_path / "state.json")
    goals, calls = world.collect(PoseStamped, "/r0/goal_pose"), []

    async def never_answer(request, response):
        calls.append(request)
        await Future()

    group = ReentrantCallbackGroup()
    world.node.create_service(Trigger, "/r0/drop_sensor", never_answer, callback_group=group)
    node = world.start(path, "r0", drop_service="drop_sensor", state_file=state, drop_timeout=2)
    world.final("r0", dispatch="driving", goal="p0")
    assert world.call("/r0/dssel/next_goal").success
    world.until(lambda: "the payload has not answered" in world.status("r0")["warnings"])
    world.kill(node)
    goals.clear()
    world.start(path, "r0", drop_service="drop_sensor", state_file=state)
    world.final("r0", plan="2", dispatch="dropping", placed="[]")
    world.idle(3)
    assert not goals and len(calls) == 1
    assert world.call("/r0/dssel/next_goal").success
    world.final("r0", dispatch="driving", goal="p1")
    assert '"p0"' in world.status("r0")["placed"]
