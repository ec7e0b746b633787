# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import math

from geometry_msgs.msg import PoseWithCovarianceStamped
from visualization_msgs.msg import MarkerArray

from test.cases import ROOT
from test.ros.selector.test_mission import watched


def least_gap(world, kind, topics, position_of):
    """Returns a function that gives the least distance between two robots so far."""
    latest, gaps = {}, [math.inf]

    def note(topic, message):
        latest[topic] = position_of(topic, message)
        if len(latest) == 2:
            gaps.append(math.dist(*latest.values()))

    for topic in topics:
        world.node.create_subscription(kind, topic, lambda m, t=topic: note(t, m), 10)
    return lambda: min(gaps) if len(gaps) > 50 else math.nan


def position(_, message):
    return message.pose.pose.position.x, message.pose.pose.position.y


def test_with_goals_on_a_topic_one_robot_waits_for_the_other(world):
    path, robots = ROOT / "test/inputs/head_on/team.yaml", ("west", "east")
    topics = [f"/{name}/amcl_pose" for name in robots]
    gap = least_gap(world, PoseWithCovarianceStamped, topics, position)
    world.start(path, *robots, executable="sim_node", speed=1.0)
    world.start(path, *robots)
    world.until(lambda: any(world.status(name).get("yields_to") for name in robots))
    world.final(*robots, dispatch="done", plan="1", warnings="")
    assert gap() > 0.44


def test_watch_names_the_teammate_that_stands_in_the_way(world):
    path = ROOT / "test/inputs/teammate_in_the_way/idle.yaml"
    world.start(path, "relay", "worker", executable="sim_node")
    world.start(path, "relay", "worker")
    world.final("worker", dispatch="blocked", yields_to="relay")
    markers = world.collect(MarkerArray, "/relay/dssel/markers", latched=True)
    world.until(lambda: markers and any(m.ns == "robot" for m in markers[-1].markers))
    assert {m.pose.position.x for m in markers[-1].markers if m.ns == "robot"} == {6.5}
    table = watched("--timeout", 5)
    assert "blocked by relay" in table and "relay stands in the way to north, south" in table
