# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.distro]

from builtin_interfaces.msg import Time
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Int32

from dssel_ros.ros import endpoints
from dssel_ros.ros.polling import Polled, PolledClockNode, polled
from dssel_ros.ros.tf import MOVING


class WaitCounter(ReentrantCallbackGroup):
    """The executor asks it once for each wait set that it builds."""

    count = 0

    def can_execute(self, entity):
        self.count += 1
        return True


def waits_in_a_spin(world):
    world.idle(0.5)
    counter = WaitCounter()
    world.node.create_guard_condition(lambda: None, counter)
    world.executor.spin_once(timeout_sec=0.5)
    return counter.count


def test_messages_wait_until_they_are_polled_and_the_oldest_give_way(world):
    heard = []
    queue = polled(world.node, Int32, "fast", heard.append, QoSProfile(depth=3))
    publisher = world.node.create_publisher(Int32, "fast", 10)
    world.until(publisher.get_subscription_count)
    for number in range(5):
        publisher.publish(Int32(data=number))
    assert waits_in_a_spin(world) < 10 and not heard
    queue.poll()
    assert [message.data for message in heard] == [2, 3, 4]


def test_the_middleware_keeps_as_many_messages_as_tf_asks_for(world):
    heard = []
    queue = polled(world.node, Int32, "fast", heard.append, MOVING)
    publisher = world.node.create_publisher(Int32, "fast", 10)
    world.until(publisher.get_subscription_count)
    for number in range(MOVING.depth):
        publisher.publish(Int32(data=number))
    world.idle(0.5)
    queue.poll()
    assert [message.data for message in heard] == list(range(MOVING.depth))


def test_a_message_outlives_its_publisher(world):
    heard = []
    queue = polled(world.node, Int32, "once", heard.append, endpoints.LATEST_BEST_EFFORT)
    publisher = world.node.create_publisher(Int32, "once", 10)
    world.until(publisher.get_subscription_count)
    publisher.publish(Int32(data=7))
    world.idle(0.5)
    world.node.destroy_publisher(publisher)
    world.idle(0.5)
    queue.poll()
    assert heard == [Int32(data=7)]


def test_a_subscription_that_is_destroyed_or_refused_is_mute(world):
    def refuse():
        raise RuntimeError

    destroyed = polled(world.node, Int32, "fast", pytest.fail, endpoints.LATEST)
    world.node.destroy_subscription(destroyed.subscription)
    for queue in (destroyed, Polled(endpoints.attempt(world.node, "subscribe to", "tf", refuse))):
        queue.poll()
        assert not queue.is_open


@pytest.mark.parametrize("topic", ["/clock", "/remapped"])
def test_simulated_time_is_the_latest_and_does_not_wake_the_executor(world, topic):
    node = PolledClockNode(
        "simulated",
        context=world.node.context,
        cli_args=["--ros-args", "-r", f"/clock:={topic}"],
        parameter_overrides=[Parameter("use_sim_time", value=True)],
    )
    world.executor.add_node(node)
    publisher = world.node.create_publisher(Clock, topic, 10)
    world.until(publisher.get_subscription_count)
    assert node.get_clock().now().nanoseconds == 0
    for times in ([1, 2, 100], [101, 3]):
        before = node.get_clock().now().nanoseconds
        clock = node.get_clock()
        for seconds in times:
            publisher.publish(Clock(clock=Time(sec=seconds)))
        assert waits_in_a_spin(world) < 10 and clock.now().nanoseconds == before
        assert node.get_clock().now().nanoseconds == times[-1] * 10**9
    node.destroy_node()
