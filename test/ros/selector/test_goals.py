# ruff: noqa: E402
import json

import pytest

from dssel_ros import load_scenario, solve

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

from importlib.util import find_spec

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Header

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions, endpoints
from dssel_ros.scenario.formats.map_file import read_map
from test.cases import ROOT, names, on_a_line
from test.protocol.link import test_live_maps

BUILDING = ROOT / "config/building_map.yaml"


def one_robot(weights=(3, 2, 1), budget=2, start=(-1, 0)):
    sections = on_a_line(weights, [budget])
    sections["robots"]["r0"]["start"] = list(start)
    return sections


def xs(goals):
    return list(dict.fromkeys(goal.pose.position.x for goal in goals))


def test_a_late_listener_gets_the_goal_again_and_again_then_the_next(world, write):
    world.start(write(one_robot()), "r0")
    world.final("r0", dispatch="starting")
    goals = world.collect(PoseStamped, "/r0/goal_pose")
    world.until(lambda: len(goals) >= 2)
    assert xs(goals) == [0] and goals[0].header.frame_id == "map"
    assert world.call("/r0/dssel/next_goal").success
    world.until(lambda: xs(goals) == [0, 3])


def test_arrivals_are_published_and_the_robot_waits_for_its_payload(world, write):
    path = write(one_robot())
    arrivals = world.collect(PoseStamped, "/r0/dssel/arrived", latched=True)
    poses = world.collect(PoseWithCovarianceStamped, "/r0/amcl_pose", latched=True)
    world.start(path, "r0", wait_for_next_goal=True)
    world.start(path, "r0", executable="sim_node", speed=5)
    world.final("r0", dispatch="waiting")
    world.until(lambda: arrivals and poses)
    world.idle(2)
    assert xs(arrivals) == [0] and poses[-1].pose.pose.position.x == 0
    assert world.call("/r0/dssel/next_goal").success
    world.until(lambda: xs(arrivals) == [0, 3])
    world.until(lambda: poses[-1].pose.pose.position.x == 3)


def test_poses_from_odometry(world, write):
    world.start(write(one_robot(budget=1)), "r0", pose_topic="odom", pose_type="odometry")
    publisher = world.node.create_publisher(Odometry, "/r0/odom", endpoints.BEST_EFFORT)
    world.final("r0", goal="p0")
    world.until(lambda: publisher.publish(Odometry()) or world.status("r0")["dispatch"] == "done")


def test_a_placed_sensor_survives_kill_9(world, write, tmp_path):
    settings = {"state_file": str(tmp_path / "state.json")}
    node = world.start(write(one_robot()), "r0", **settings)
    world.final("r0", goal="p0")
    assert world.call("/r0/dssel/next_goal").success
    world.final("r0", goal="p1")
    world.kill(node)
    node.wait(10)
    world.start(write(one_robot(weights=(0, 5, 9))), "r0", **settings)
    world.final("r0", goal="p2", utility="9.0")
    assert [site["name"] for site in json.loads(world.status("r0")["sites"])] == ["p0", "p2"]


def test_without_keep_placed_a_robot_moves_on_to_a_new_plan(world, write):
    world.start(write(one_robot(budget=1)), "r0", keep_placed=False)
    world.final("r0", goal="p0")
    assert world.call("/r0/dssel/next_goal").success
    write(one_robot((0, 0, 1), budget=1))
    assert world.call("/r0/dssel/replan").success
    world.final("r0", goal="p2")


@pytest.mark.parametrize("latched_before", [True, False])
def test_the_map_from_a_topic_gives_the_plan_of_its_file(world, write, latched_before):
    sections = {
        "sites": {"grid": 2},
        "objective": {
            "type": "coverage",
            "range": 5,
            "sources": {"grid": 0.5},
            "line_of_sight": True,
        },
        "robots": {"r0": {"budget": 2, "start": [1.5, 8]}},
    }
    expected = solve(load_scenario(write({**sections, "map": str(BUILDING)})))
    path = write({**sections, "map": {"topic": "map"}})
    if not latched_before:
        world.start(path, "r0")
        world.expect("r0", phase="waiting_for_map", waiting_for="/r0/map")
    publisher = world.node.create_publisher(OccupancyGrid, "/r0/map", endpoints.LATCHED)
    publisher.publish(conversions.map_to_ros(read_map(BUILDING, []), Header(frame_id="map")))
    if latched_before:
        world.start(path, "r0")
    world.final("r0", utility=str(expected.utility))
    assert [s["name"] for s in json.loads(world.status("r0")["sites"])] == names(
        expected.robots["r0"]
    )


@pytest.mark.skipif(find_spec("nav2_msgs") is not None, reason="nav2_msgs is installed")
def test_dispatch_nav2_without_nav2_msgs(world, write):
    assert world.start(write(one_robot()), "r0", dispatch="nav2").wait(60) == 2
    assert "needs the package nav2_msgs" in world.children.output("r0")


@pytest.mark.skipif(find_spec("nav2_msgs") is None, reason="needs nav2_msgs")
def test_a_robot_says_that_nav2_is_missing(world, write):
    world.start(write(one_robot()), "r0", dispatch="nav2")
    complaint = "there is no action server /r0/navigate_to_pose"
    world.until(lambda: complaint in world.status("r0").get("warnings", ""))
    assert world.status("r0")["dispatch"] == "starting"


@pytest.mark.parametrize("yaw", [0, 1, -3])
def test_pose_conversions(yaw):
    assert conversions.pose_from_ros(conversions.pose_to_ros(Pose(1, 2, yaw))) == pytest.approx(
        (1, 2, yaw)
    )
    assert conversions.pose_from_ros(conversions.pose_to_ros(Pose(float("nan"), 2, yaw))) is None


def test_a_team_waits_for_usable_maps_and_agrees_though_they_differ(world, write):
    path, publishers = write({**test_live_maps.SECTIONS, "map": {"topic": "map"}}), {}
    columns = dict.fromkeys(("r0", "r1", "r2"), 10)

    def publish():
        """Volatile, as through a bridge, and with probabilities, as from Cartographer."""
        for name, publisher in publishers.items():
            grid = test_live_maps.mapped(columns[name])
            grid.cells[grid.cells == 0] = 7
            publisher.publish(conversions.map_to_ros(grid, Header(frame_id="map")))

    for name in columns:
        publishers[name] = world.node.create_publisher(OccupancyGrid, f"/{name}/map", 1)
    world.node.create_timer(0.5, publish)
    world.start(path, *columns, dispatch="none")
    world.until(lambda: "no free floor" in world.status("r0").get("error", ""))
    world.expect(*columns, phase="waiting_for_map")
    columns.update(r0=150, r1=152, r2=154)
    world.final(*columns, plan="1", members="r0,r1,r2")
    before = float(world.status("r0")["utility"])
    columns.update(r0=620, r1=600, r2=610)
    world.idle(2)
    assert world.call("/r1/dssel/replan").success
    world.final(*columns, plan="2")
    (utility,) = {world.status(name)["utility"] for name in columns}
    assert float(utility) > 1.5 * before


FIELD = {
    "area": [[0, 0], [9, 0], [9, 9], [0, 9]],
    "sites": {"grid": 3},
    "objective": {"type": "coverage", "range": 4, "sources": {"grid": 1}},
    "robots": {"r0": {"budget": 1}, "r1": {"budget": 2}},
}


def test_an_area_does_without_a_map_unless_one_is_offered(world, write):
    world.node.create_publisher(OccupancyGrid, "/r1/map", 1)
    world.start(
        write({**FIELD, "robots": {"r0": {"budget": 1}}}, "alone.yaml"), "r0", dispatch="none"
    )
    world.start(write(FIELD), "r1", dispatch="none")
    world.final("r0")
    world.expect("r1", phase="waiting_for_map")
    world.idle(2)
    assert world.status("r1")["phase"] == "waiting_for_map"
    world.node.create_publisher(OccupancyGrid, "/r0/map", 1)
    world.until(lambda: "it plans on open ground" in world.status("r0")["warnings"])


@pytest.mark.parametrize(
    "sensing",
    [
        {"type": "coverage", "range": 6, "redundancy": 2},
        {"type": "prediction", "length_scale": 4, "noise": 0.1},
    ],
)
def test_nodes_with_private_sites_at_heights_make_the_plan_of_solve(world, write, sensing):
    points = [{"x": 2 * i, "y": i % 3, "z": 3 * (i % 4)} for i in range(9)]
    robots = {f"r{i}": {"budget": 2, "sites": points[i::2]} for i in range(2)}
    path = write({"objective": {**sensing, "sources": points}, "robots": robots})
    world.start(path, *robots, dispatch="none")
    world.final(*robots, members="r0,r1")
    for name, own in solve(load_scenario(path)).to_json()["robots"].items():
        assert json.loads(world.status(name)["sites"]) == own["sites"] and "z" in own["sites"][0]
