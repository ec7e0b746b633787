"""Whole missions on real Nav2 stacks, with its loopback simulator."""

# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math
import os
import re
import signal
import sys

import psutil
import yaml
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from benchmarks.namespaces import Namespaces
from dssel_ros import load_scenario, solve
from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions
from dssel_ros.ros.launch import loopback
from test.cases import ROOT
from test.ros.selector.test_payload import start_payload
from test.ros.selector.test_right_of_way import least_gap, position
from test.ros.test_commands import succeeds
from test.ros.test_networks import last_json, needs_namespaces, operate, until_doctor_is_content


@pytest.fixture
def launch(world, ros2, needs):
    needs("nav2_loopback_sim")
    command = [*ros2, "launch", "dssel_ros", "loopback.launch.py"]
    return lambda *arguments: world.children.start("launch", [*command, *arguments])


def wait_for(world, robots, state):
    world.until(lambda: all([world.status(r).get("dispatch") == state for r in robots]), 400)  # noqa: C419


def test_loopback_launch_delivers_on_real_nav2(world, launch):
    scenario = load_scenario(ROOT / "config/loopback.yaml")
    process = launch()
    world.until(lambda: world.children.output("launch").count("arrived at") == 4, 400)
    world.final(*scenario.robots, dispatch="done", plan="1", warnings="")
    assert world.status("robot1")["utility"] == str(solve(scenario).utility)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0


def test_commands_and_payloads_on_real_nav2(world, launch):
    robots = list(load_scenario(ROOT / "config/loopback.yaml").robots)
    odometry = {name: world.collect(Odometry, f"/{name}/odom") for name in robots}
    for name in robots:
        start_payload(world, name)
    launch("autostart:=false", "drop_service:=drop_sensor")

    def from_start():
        positions = [odometry[name][-1].pose.pose.position for name in robots]
        return [math.hypot(position.x, position.y) for position in positions]

    wait_for(world, robots, "ready")
    succeeds("resume")
    world.until(lambda: all(odometry.values()) and min(from_start()) > 0.8)
    succeeds("hold")
    world.idle(3)
    held_at = from_start()
    world.idle(5)
    assert from_start() == pytest.approx(held_at, abs=0.01)
    succeeds("recall")
    wait_for(world, robots, "recalled")
    world.idle(1)
    assert max(from_start()) < 0.6
    succeeds("resume")
    wait_for(world, robots, "done")
    world.final(*robots, plan="1", warnings="")
    assert sum(world.children.output(f"{r} payload").count("dropped a sensor") for r in robots) == 4


def test_a_retask_on_real_nav2(world, launch, write):
    """The robots are on their way when the job moves to the corridor between their starts."""
    sections = yaml.safe_load((ROOT / "config/loopback.yaml").read_text())
    sections["map"] = str(ROOT / "config/building_map.yaml")
    sections["sites"] = [{"name": "west", "x": 13, "y": 8}, {"name": "east", "x": 17.5, "y": 8}]
    odometry = world.collect(Odometry, "/robot1/odom")
    launch()
    world.until(lambda: odometry and math.hypot(*position("", odometry[-1])) > 0.8, 400)
    assert succeeds("retask", write(sections)) == "retask: adopted by 2 robot(s)\n"
    wait_for(world, sections["robots"], "done")
    world.final(*sections["robots"], warnings="")
    since = world.children.output("launch").rpartition("now on task")[2]
    assert sorted(re.findall(r"arrived at (\w+)", since)) == ["east", "west"]


@pytest.mark.parametrize("case", ["head_on/team.yaml", "teammate_in_the_way/parks.yaml"])
def test_robots_keep_clear_of_each_other(world, launch, case):
    """The simulator's robots are ghosts, so solid ones would have driven the same."""
    scenario = load_scenario(path := ROOT / "test/inputs" / case)
    starts = {f"/{name}/odom": robot.start for name, robot in scenario.robots.items()}

    def on_map(topic, message):
        return Pose(*starts[topic]).carry(Pose(*position(topic, message), 0))[:2]

    gap = least_gap(world, Odometry, starts, on_map)
    launch(f"scenario:={path}")
    world.until(lambda: world.children.output("launch").count("arrived at") == 2, 400)
    world.final(*scenario.robots, dispatch="done", plan="1", warnings="")
    assert gap() > 0.44
    assert "blocked:" not in world.children.output("launch")


def test_a_blocked_robot_goes_on_once_the_operator_has_moved_the_blocker(world, launch):
    launch(f"scenario:={ROOT}/test/inputs/teammate_in_the_way/idle.yaml")
    goals = world.node.create_publisher(PoseStamped, "/relay/goal_pose", 1)
    wait_for(world, ["worker"], "blocked")
    goals.publish(conversions.goal_to_ros(Pose(10, 5, 0), Header(frame_id="map")))
    wait_for(world, ["worker"], "done")
    world.final("worker", plan="1", warnings="")


def test_nav2_drives_round_a_keep_out_zone(world, launch, write):
    sections = yaml.safe_load((ROOT / "test/inputs/teammate_in_the_way/idle.yaml").read_text())
    sections["map"] = str(ROOT / "test/inputs/teammate_in_the_way/corridor.yaml")
    sections["robots"] = {"r1": {"budget": 1, "start": [10, 1.5], "sites": [[12, 4.5]]}}
    path = write(sections | {"keep_out": [[9.8, 2.5], [14, 2.5], [14, 3.5], [9.8, 3.5]]})
    odometry = world.collect(Odometry, "/r1/odom")
    launch(f"scenario:={path}")
    world.until(lambda: "arrived at" in world.children.output("launch"), 400)
    beside = [10 + x for x, y in (position("", m) for m in odometry) if 1.2 < y < 1.8]
    assert beside and max(beside) < 9.9


def test_the_launch_ends_when_a_server_dies(world, launch):
    process = psutil.Process((started := launch()).pid)

    def planners():
        # Unlike a child's own `name`, this copes with one that has just ended.
        named = (p for p in psutil.process_iter(["name"]) if p.info["name"] == "planner_server")
        return list(set(named).intersection(process.children(True)))

    world.until(planners)
    planners()[0].kill()
    started.wait(60)
    assert "planner_server has ended" in world.children.output("launch")


@needs_namespaces
def test_two_stacks_with_no_namespace_on_domains_of_their_own(ros2, needs, write):
    needs("nav2_loopback_sim")
    sections = yaml.safe_load((ROOT / "config/loopback.yaml").read_text())
    sections["map"] = str(map_path := ROOT / "config/building_map.yaml")
    for entry in sections["robots"].values():
        entry["namespace"] = "/"
    path, link, robots = write(sections), ("--domain", 42), sections["robots"]
    distro = os.environ.get("ROS_DISTRO", "")

    def run(robot, package, executable):
        parameters = loopback.nav2_parameters(sections, robot, "", map_path, distro)
        file = write(json.dumps(parameters), f"{robot}.yaml")  # ROS refuses YAML's aliases
        arguments = ["run", package, executable, "--ros-args", "--params-file", str(file)]
        hosts.run(f"{robot} {executable}", robot, [*ros2, *arguments])

    def bring_up(robot, *arguments):
        bringup = [sys.executable, "-m", "dssel_ros.entry", "launch.bringup", *arguments]
        hosts.run("bringup", robot, bringup)
        assert hosts.children.processes["bringup"].wait(200) == 0, hosts.children.output("bringup")

    with Namespaces(path, robots) as hosts:
        hosts.give_own_domains()
        for robot, entry in robots.items():
            run(robot, "nav2_map_server", "map_server")
            bring_up(robot, "--activate", "/map_server")
            run(robot, "nav2_loopback_sim", "loopback_simulator")
            for executable, package in loopback.SERVERS.items():
                run(robot, package, executable)
            start = ",".join(map(str, ["", *entry["start"]]))
            bring_up(robot, "--start", start, "--activate", *loopback.SERVERS)
        for robot in robots:
            settings = [f"scenario:={path}", f"robot:={robot}", "team_domain:=42", "dispatch:=nav2"]
            launch = ["launch", "dssel_ros", "robot.launch.py", *settings, "autostart:=false"]
            hosts.run(robot, robot, [*ros2, *launch])
        hosts.wait_for_plans(dict.fromkeys(robots, ""), 0, 180)
        report = until_doctor_is_content(hosts, path, *link)
        print(report)
        assert report.count("the rest is in /, ") == 2
        for command in ("resume", "hold"):
            operate(hosts, command, *link)
        assert all("calling the goal off" in hosts.children.output(robot) for robot in robots)
        operate(hosts, "resume", *link)
        seen = last_json(operate(hosts, "watch", path, "--json", "--wait", *link))
    assert seen["ended"] and seen["sensors"] == 4
    assert seen["delivered_utility"] == pytest.approx(solve(load_scenario(path)).utility)
