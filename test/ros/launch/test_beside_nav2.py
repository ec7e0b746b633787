"""The selector as a neighbour to real Nav2: zones, sensors, its owner's program, and docks."""

# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which is on no Python registry")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math
import re
import sys
from dataclasses import replace

import numpy as np
import yaml
from nav2_msgs.action import DriveOnHeading, NavigateToPose
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header
from std_srvs.srv import SetBool

from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.zones import Polygon, Zones
from dssel_ros.ros import conversions, endpoints
from dssel_ros.scenario.formats.map_file import read_map
from test.cases import ROOT, dssel
from test.ros.launch.test_on_nav2 import wait_for
from test.ros.test_commands import succeeds
from test.simulation.obstacles import CONTACT, ON_NAV2, sections_of

HALL = read_map(ON_NAV2 / "hall.yaml", [])
ZONE = Zones([Polygon(sections_of("with_the_zone.yaml")["keep_out"])])
with_and_without_the_filter = pytest.mark.parametrize("has_filter", [True, False])


class Robot:
    """robot1, by its simulator's odometry, which has no error."""

    def __init__(self, world, start):
        self.world, self._start = world, Pose.of(start)
        self._odometry = world.collect(Odometry, "/robot1/odom")
        world.status("robot1")  # so that it is there once the robot moves

    @property
    def poses(self):
        return [self._start.carry(conversions.pose_from_ros(m.pose.pose)) for m in self._odometry]

    @property
    def pose(self):
        last = self._odometry[-1:]
        return (
            self._start.carry(conversions.pose_from_ros(last[0].pose.pose)) if last else self._start
        )

    @property
    def warnings(self):
        lines = self.world.children.output("launch").splitlines()
        return [line for line in lines if "WARN" in line and "robot1.selector_node" in line]

    def start_goal(self, action, name, goal):
        client = ActionClient(self.world.node, action, f"/robot1/{name}")
        self.world.until(client.server_is_ready)
        self.world.idle(0.5)
        return lambda: self._send(client, goal)

    def _send(self, client, goal):
        accepted = client.send_goal_async(goal)
        self.world.until(accepted.done)
        return accepted.result().get_result_async()


@pytest.fixture
def launch(world, ros2, needs, write):
    needs("nav2_loopback_sim")

    def start(sections, *arguments, has_filter=True):
        if not has_filter:
            off = {"/**": {"ros__parameters": {"dssel_keep_out": {"enabled": False}}}}
            arguments = *arguments, f"params_file:={write(off, 'nav2.yaml')}"
        robot = Robot(world, sections["robots"]["robot1"]["start"])
        command = [*ros2, "launch", "dssel_ros", "loopback.launch.py"]
        world.children.start("launch", [*command, f"scenario:={write(sections)}", *arguments])
        return robot

    return start


def lethal_cells(world):
    """Returns a function that says whether Nav2's global costmap bars a point."""
    costmaps = world.collect(OccupancyGrid, "/robot1/global_costmap/costmap", latched=True)

    def is_lethal(x, y):
        grid = conversions.map_from_ros(costmaps[-1], "") if costmaps else HALL
        return grid.look_up(grid.cells, np.array([(x, y)]), 0)[0] == 100

    return is_lethal


def whole_costmaps(write):
    whole = {"/**": {"ros__parameters": {"always_send_full_costmap": True}}}
    return f"params_file:={write(whole, 'nav2.yaml')}"


@with_and_without_the_filter
def test_a_zone_that_a_task_lays_across_the_route_is_never_entered(
    world, launch, write, has_filter
):
    arguments = [whole_costmaps(write)] if has_filter else []
    robot = launch(sections_of("before_the_zone.yaml"), *arguments, has_filter=has_filter)
    is_lethal = lethal_cells(world)
    world.until(lambda: robot.pose.x > 1.5, 400)
    assert not is_lethal(7, 1.5)
    succeeds("retask", write(sections_of("with_the_zone.yaml"), "task.yaml"))
    wait_for(world, ["robot1", "robot2"], "done")
    world.final("robot1", "robot2", warnings="")
    assert is_lethal(7, 1.5) == has_filter and robot.pose.x > 9
    assert ZONE.nearest(Route(np.array(robot.poses)[:, :2]))[0] > 0.12


def test_a_robot_that_finds_itself_in_a_zone_stands_and_says_so(world, launch, write):
    sections = sections_of("over_a_sensor.yaml")
    robot = launch(sections)
    world.until(lambda: robot.pose.x > 1.5, 400)
    succeeds("hold")
    world.idle(2)  # no odometry was taken in while that command ran
    zone = [[x + robot.pose.x, y] for x, y in ((-0.6, 2), (0.6, 2), (0.6, 4), (-0.6, 4))]
    succeeds("retask", write(sections | {"keep_out": zone}, "task.yaml"))
    world.idle(3)
    succeeds("resume")
    world.until(lambda: "drive the robot out" in world.status("robot1")["warnings"], 200)
    assert "struck off" not in world.status("robot1")["warnings"]


@with_and_without_the_filter
@pytest.mark.parametrize("offset", [0, -0.4])
def test_a_robot_keeps_off_its_sensors(world, launch, write, has_filter, offset):
    sections = sections_of("over_a_sensor.yaml") | {"sensor_radius": 0.1}
    sections["robots"]["robot1"]["drop_offset"] = [offset, 0]
    arguments = ["wait_for_next_goal:=true", *([whole_costmaps(write)] if has_filter else [])]
    robot, sensors = launch(sections, *arguments, has_filter=has_filter), {}
    is_lethal = lethal_cells(world)
    for placed in (1, 2):
        world.until(
            lambda n=placed: world.status("robot1").get("placed", "").count("name") == n, 400
        )
        world.idle(1)
        sensors[robot.pose.carry(Pose(offset, 0, 0))[:2]] = len(robot.poses)
        assert world.call("/robot1/dssel/next_goal").success
    wait_for(world, ["robot1"], "done")
    assert not robot.warnings and math.dist(robot.pose[:2], (1, 3)) < 0.5
    for (sensor, since), site in zip(sensors.items(), [(5, 3), (10.5, 3)], strict=True):
        gaps = np.array([math.dist(pose[:2], sensor) for pose in robot.poses[since:]])
        assert gaps[np.argmax(gaps >= CONTACT) :].min() >= CONTACT
        assert math.dist(sensor, site) < 0.4 and is_lethal(*sensor) == has_filter


def test_a_detour_round_a_teammate_draws_no_warning(world, launch):
    robot = launch(sections_of("detour.yaml"))
    wait_for(world, ["robot1"], "done")
    assert not robot.warnings and "blocked:" not in world.children.output("launch")
    assert min(math.dist(pose[:2], (5.18, 1.66)) for pose in robot.poses) > 0.44


def test_the_owners_program_has_the_robot_until_it_hands_it_back(world, launch):
    robot = launch(sections_of("over_a_sensor.yaml"))
    world.until(lambda: robot.pose.x > 1.5, 400)
    aside = NavigateToPose.Goal(pose=conversions.goal_to_ros(Pose(3, 5, 0), Header(frame_id="map")))
    send = robot.start_goal(NavigateToPose, "navigate_to_pose", aside)
    assert world.call("/robot1/dssel/enable", SetBool.Request(data=False), SetBool).success
    world.until(send().done)
    world.idle(13)
    assert math.dist(robot.pose[:2], (3, 5)) < 0.3 and world.status("robot1")["dispatch"] == "held"
    succeeds("resume", "robot1")
    wait_for(world, ["robot1"], "done")


def test_a_behaviour_is_somebody_elses_goal(world, launch):
    robot = launch(sections_of("over_a_sensor.yaml"), "autostart:=false")
    wait_for(world, ["robot1"], "ready")
    goal = DriveOnHeading.Goal(speed=0.1)
    goal.target.x, goal.time_allowance.sec = 2.0, 60
    ended = robot.start_goal(DriveOnHeading, "drive_on_heading", goal)()
    succeeds("resume")
    world.expect("robot1", dispatch="paused")
    world.until(lambda: ended.done() or world.status("robot1")["dispatch"] != "paused")
    assert ended.done() and robot.pose.x == pytest.approx(3, abs=0.1)
    wait_for(world, ["robot1"], "done")


def put_on_the_map(world, *places):
    cells = np.where(Zones.of_discs(places, 0.25).on(HALL), np.int8(100), HALL.cells)
    publisher = world.node.create_publisher(OccupancyGrid, "/robot1/map", endpoints.LATCHED)
    publisher.publish(conversions.map_to_ros(replace(HALL, cells=cells), Header(frame_id="map")))


@pytest.mark.parametrize("stays", [False, True])
def test_a_site_is_struck_off_only_for_what_stays_on_it(world, launch, stays):
    robot = launch(sections_of("over_a_sensor.yaml"))
    world.until(lambda: robot.pose.x > 1.2, 400)
    put_on_the_map(world, (5, 3))
    world.until(lambda: "trying again" in world.status("robot1").get("warnings", ""))
    if not stays:
        world.idle(15)
        put_on_the_map(world)
    world.until(lambda: "arrived at b" in world.children.output("launch"), 200)
    log = world.children.output("launch")
    assert ("giving up a" in log, "arrived at a" in log) == (stays, not stays)


def start_docking(world, ros2, write, robot):
    """A dock at (1, 3) that faces west, and charges a robot that stands on it."""
    parameters = {
        "dock_plugins": ["charger"],
        "charger": {"plugin": "opennav_docking::SimpleChargingDock", "docking_threshold": 0.1},
        "docks": ["home"],
        "home": {"type": "charger", "frame": "map", "pose": [1.0, 3.0, math.pi]},
        "controller": {"use_collision_detection": False, "transform_tolerance": 1.0},
        "controller_frequency": 10.0,
        "undock_linear_tolerance": 0.1,
        "undock_angular_tolerance": 0.2,
        "enable_stamped_cmd_vel": True,
    }
    file = write(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), "docking.yaml")
    ours = ["--ros-args", "-r", "__ns:=/robot1", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
    server = [*ros2, "run", "opennav_docking", "opennav_docking", *ours, "--params-file", str(file)]
    example = [sys.executable, str(ROOT / "examples/nav2_docking_node.py"), *ours]
    bringup = [sys.executable, "-m", "dssel_ros.entry", "launch.bringup", "--activate"]
    world.children.start("docking server", server)
    world.children.start("example", [*example, "-p", "dock_type:=charger"])
    activation = world.children.start("bringup", [*bringup, "/robot1/docking_server"])
    battery = world.node.create_publisher(BatteryState, "/robot1/battery_state", 1)

    def charge():
        is_on_dock = math.dist(robot.pose[:2], (1, 3)) < 0.15
        battery.publish(BatteryState(current=1.0 if is_on_dock else -1.0))

    world.node.create_timer(0.2, charge)
    world.until(lambda: activation.poll() == 0)


def test_a_robot_undocks_and_docks_through_nav2s_docking_server(world, launch, needs, ros2, write):
    needs("opennav_docking")
    sections = sections_of("over_a_sensor.yaml")
    sections["robots"]["robot1"] |= {"budget": 1, "sites": [[5, 3]], "start": [1, 3, math.pi]}
    sections["robots"]["robot1"]["return_to"] = [1.7, 3, math.pi]
    robot = launch(sections, "undock_service:=undock", "dock_service:=dock", "autostart:=false")
    wait_for(world, ["robot1"], "ready")
    start_docking(world, ros2, write, robot)
    world.idle(2)
    succeeds("resume")
    wait_for(world, ["robot1"], "returning")
    world.until(lambda: world.status("robot1")["dispatch"] == "docking")
    world.call("/robot1/dssel/hold")
    world.until(lambda: "Goal was cancelled" in world.children.output("docking server"))
    world.idle(2)
    assert robot.pose.x > 1.3
    succeeds("resume")
    wait_for(world, ["robot1"], "done")
    assert math.dist(robot.pose[:2], (1, 3)) < 0.15 and not world.status("robot1")["warnings"]
    words = re.findall(r"selector_node\]: (\w+):", world.children.output("launch"))
    assert words.index("undocking") < words.index("driving") and "paused" not in words, words


def test_the_battery_is_read_from_its_own_topic(world, launch):
    battery = world.node.create_publisher(BatteryState, "/robot1/platform/bms/state", 1)
    world.node.create_timer(0.5, lambda: battery.publish(BatteryState(percentage=0.1)))
    arguments = "battery_reserve:=0.35", "battery_topic:=platform/bms/state"
    launch(sections_of("over_a_sensor.yaml"), *arguments)
    world.until(lambda: world.status("robot1").get("phase") == "released", 400)
    seen = json.loads(dssel("watch", "--json").stdout)
    assert "the battery is at 10%" in seen["robots"]["robot1"]["warnings"]
