# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import itertools
import json
import math

from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.time import Time
from std_msgs.msg import Header

from dssel_ros import load_scenario, solve
from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.tf import Tree
from dssel_ros.scenario.formats.map_file import read_map
from test.cases import ROOT, dssel, on_a_line
from test.ros.selector.test_goals import one_robot

BUILDING = ROOT / "config/building_map.yaml"
# The site p0 is at the scenario's origin, and so at (-2, 1) in this frame.
FRAME, SITE_THERE = Pose(1, 2, math.pi / 2), Pose(-2, 1, -math.pi / 2)


def in_own_frame(**entry):
    sections = {**one_robot(budget=1), "frame_id": "world"}
    sections["robots"]["r0"] |= {"frame_id": "r0/map", **entry}
    return sections


def keep_publishing(world, topic, make):
    publisher = world.node.create_publisher(type(make()), topic, 10)
    world.node.create_timer(0.1, lambda: publisher.publish(make()))


def keep_publishing_tf(world, topic, parent, child, pose):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="needs tf2, which is on no registry")

    def make():
        message = TransformStamped(child_frame_id=child)
        message.header = Header(stamp=world.node.get_clock().now().to_msg(), frame_id=parent)
        message.transform.translation.x, message.transform.translation.y = map(float, pose[:2])
        message.transform.rotation = conversions.pose_to_ros(pose).orientation
        return tf2_msgs.TFMessage(transforms=[message])

    keep_publishing(world, topic, make)


@pytest.mark.parametrize("through", ["scenario", "tf"])
def test_goals_and_poses_are_transformed(world, write, through):
    if through == "tf":
        keep_publishing_tf(world, "/tf", "world", "r0/map", FRAME)
    goals = world.collect(PoseStamped, "/r0/goal_pose")
    entry = {"frame_origin": list(FRAME)} if through == "scenario" else {}
    world.start(write(in_own_frame(**entry)), "r0", pose_topic="pose")
    world.until(lambda: goals)
    assert goals[0].header.frame_id == "r0/map"
    assert conversions.pose_from_ros(goals[0].pose) == pytest.approx(SITE_THERE)
    keep_publishing(world, "/r0/pose", lambda: goals[0])
    world.final("r0", dispatch="done")


def test_with_no_transform_the_robot_stands_and_says_why(world, write):
    goals = world.collect(PoseStamped, "/r0/goal_pose")
    world.start(write(in_own_frame()), "r0")
    world.final("r0", dispatch="starting", goal="p0")
    world.idle(2)
    assert not goals and "no transform from 'r0/map'" in world.status("r0")["warnings"]


def test_a_pose_topics_type_is_found(world, write):
    world.start(write(one_robot(budget=1)), "r0", pose_topic="odom")
    world.final("r0", goal="p0")
    keep_publishing(world, "/r0/odom", Odometry)
    world.final("r0", dispatch="done")


@pytest.mark.parametrize(
    ("topic", "body", "ours"),
    [("/r0/tf", "base_link", True), ("/tf", "r0/base_link", True), ("/tf", "base_link", False)],
)
def test_the_pose_comes_from_tf_unless_it_may_be_a_teammates(world, write, topic, body, ours):
    keep_publishing_tf(world, topic, "map", body, Pose(0, 0, 0))
    world.start(write(on_a_line([1], [1, 0])), "r0", "r1")
    world.final("r0", "r1")
    world.idle(3)
    world.final("r0", dispatch="done" if ours else "starting")


@pytest.mark.parametrize("is_reset", [True, False])
def test_the_pose_on_tf_outlives_a_reset_of_time_and_ignores_a_source_that_lags(world, is_reset):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg", reason="needs tf2, which is on no registry")
    tree = Tree(world.node, "/tf")
    moving = world.node.create_publisher(tf2_msgs.TFMessage, "/tf", 10)
    static = world.node.create_publisher(tf2_msgs.TFMessage, "/tf_static", endpoints.LATCHED)

    def transforms(parent, child, x, seconds):
        message = TransformStamped(child_frame_id=child)
        message.header = Header(stamp=Time(seconds=seconds).to_msg(), frame_id=parent)
        message.transform.translation.x, message.transform.rotation.w = x, 1.0
        return tf2_msgs.TFMessage(transforms=[message])

    static.publish(transforms("map", "odom", 10.0, 0))
    sources, ticks = {1000: 1.0}, itertools.count()  # each one's first stamp, and its position

    def publish():
        elapsed = next(ticks) / 10
        for began, x in sources.items():
            moving.publish(transforms("odom", "base_link", x, began + elapsed))
        moving.publish(transforms("camera", "tag", 0.0, 500 - elapsed))  # of no concern to the pose

    def position():
        return (found := tree.latest("base_link", "map")) and found.pose.x

    world.node.create_timer(0.1, publish)
    world.until(lambda: position() == 11)
    sources = {1: 2.0} if is_reset else {1000: 1.0, 1: 2.0}
    if is_reset:
        world.until(lambda: position() == 12)
    for _ in range(20):
        world.idle(0.1)
        assert position() == (12 if is_reset else 11)


def test_a_map_in_the_robots_frame_is_transformed_and_one_in_another_is_an_error(world, write):
    sections = {
        "sites": [[1.5, 8], [13, 1], [28.5, 8]],
        "objective": {"type": "coverage", "range": 5, "sources": {"grid": 0.05}},
        "robots": {"r0": {"budget": 1, "frame_id": "r0/map", "frame_origin": [100, 0]}},
    }
    expected = solve(load_scenario(write({**sections, "map": str(BUILDING)})))
    grid = read_map(BUILDING, []).moved(Pose(-100, 0, 0))
    publisher = world.node.create_publisher(OccupancyGrid, "/r0/map", endpoints.LATCHED)
    publisher.publish(conversions.map_to_ros(grid, Header(frame_id="odom")))
    world.start(write(sections), "r0")
    world.until(lambda: "no transform from 'odom'" in world.status("r0").get("error", ""))
    publisher.publish(conversions.map_to_ros(grid, Header(frame_id="r0/map")))
    world.final("r0")
    assert float(world.status("r0")["utility"]) == pytest.approx(expected.utility, rel=1e-3)


def test_namespaces_under_different_parents(world, write):
    sections = on_a_line([2, 1], [1, 1])
    world.start(write(sections), "east/r0", "west/r1")
    world.until(lambda: "r1 runs in /west/r1" in world.status("east/r0").get("warnings", ""))
    for name, namespace in (("r0", "/a/robot"), ("r1", "b/robot")):
        sections["robots"][name]["namespace"] = namespace
    path = write(sections, "named.yaml")
    world.start(path, "a/robot", "b/robot")
    world.final("a/robot", "b/robot", members="r0,r1")
    assert world.start(path, "elsewhere", robot="r0").wait(60) == 2
    assert "puts r0 in /a/robot" in world.children.output("elsewhere")
    assert json.loads(dssel("team", path, "--sim", "--json").stdout)["utility"] == 3
