# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytest.importorskip("tf2_ros", reason="needs tf2, which is on no registry")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import threading
import time
from concurrent.futures import ThreadPoolExecutor

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from dssel_ros.ros import endpoints
from dssel_ros.ros.tf import Tree


def transform(parent, child, x, seconds):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = Time(seconds=seconds).to_msg(), parent
    message.transform.translation.x, message.transform.rotation.w = float(x), 1.0
    return TFMessage(transforms=[message])


@pytest.fixture
def tree(world):
    return Tree(world.node, "/tf")


@pytest.fixture
def publish(world, tree):
    publisher = world.node.create_publisher(TFMessage, "/tf", 100)
    world.until(publisher.get_subscription_count)
    return publisher.publish


def position(tree, frame="base_link", within="map"):
    return (found := tree.latest(frame, within)) and round(found.pose.x, 6)


@pytest.mark.parametrize(("bursts", "size"), [(1, 3000), (12, 600)])
def test_a_frame_sent_once_outlasts_a_flood_while_nothing_spins(world, tree, publish, bursts, size):
    publish(transform("world", "map", 5, 1))
    for burst in range(bursts):
        for index in range(burst * size, (burst + 1) * size):
            publish(transform("odom", "base_link", index, 1 + index / 100))
        time.sleep(0.5)
    assert position(tree, "map", "world") == 5
    assert position(tree, "base_link", "odom") == bursts * size - 1


def test_a_slow_frame_meets_the_fast_ones_of_its_own_time(world, tree, publish):
    static = world.node.create_publisher(TFMessage, "/tf_static", endpoints.LATCHED)
    static.publish(transform("footprint", "base_link", 0.5, 0))
    publish(transform("/map", "/odom", 1000, 2))
    for index in range(500):
        publish(transform("odom", "footprint", index**2, 1 + index / 100))
    world.until(lambda: position(tree, within="odom") == 499**2 + 0.5)
    assert position(tree) == 1000 + 100**2 + 0.5


def test_a_message_that_cannot_be_read_is_passed_over(world, tree, publish):
    publish(b"\0\1\0\0" + b"\1\0\0\0" + bytes(8))
    publish(transform("map", "base_link", 3, 1))
    world.until(lambda: position(tree) == 3)


def test_other_threads_may_look_up_while_it_is_read_and_closed(world, tree, publish):
    done = threading.Event()

    def follow():
        positions, deadline = [], time.monotonic() + 60
        while not done.wait(0.001) and time.monotonic() < deadline:
            positions.append(position(tree) or 0)
        return positions

    with ThreadPoolExecutor() as pool:
        followers = [pool.submit(follow) for _ in range(3)]
        for index in range(1, 501):
            publish(transform("map", "base_link", index, index / 100))
            time.sleep(0.001)
        world.until(lambda: position(tree) == 500)
        tree.close()
        world.idle(0.2)
        done.set()
    for positions in (follower.result(60) for follower in followers):
        assert positions == sorted(positions) and positions[-1] == 500
    world.until(lambda: all(thread.name != "tree /tf" for thread in threading.enumerate()))
