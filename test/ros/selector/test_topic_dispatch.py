"""`dispatch: topic` beside a stack that, like Nav2, shows its goals on a status topic."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import signal
from uuid import uuid4

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import conversions, endpoints
from test.ros.selector.test_goals import one_robot, xs

ACTION = "/r0/navigate_to_pose/_action"


class Stack:
    def __init__(self, world):
        self.goals, self.statuses, self._node = [], [], world.node
        self._publisher = self._node.create_publisher(
            GoalStatusArray, f"{ACTION}/status", endpoints.LATCHED
        )
        self._node.create_subscription(PoseStamped, "/r0/goal_pose", self._on_goal, 10)
        self._node.create_service(CancelGoal, f"{ACTION}/cancel_goal", self._on_cancel)

    def start_goal(self):
        status = GoalStatus(status=GoalStatus.STATUS_EXECUTING)
        status.goal_info.goal_id.uuid = list(uuid4().bytes)
        status.goal_info.stamp = self._node.get_clock().now().to_msg()
        for earlier in self.statuses:
            if earlier.status == GoalStatus.STATUS_EXECUTING:
                earlier.status = GoalStatus.STATUS_ABORTED
        self.statuses.append(status)
        self.end(GoalStatus.STATUS_EXECUTING)

    def end(self, how):
        self.statuses[-1].status = how
        self._publisher.publish(GoalStatusArray(status_list=self.statuses))

    def restart(self):
        """As after kill -9: the old server lingers in the graph, and says nothing."""
        self.statuses, self._lingering = [], self._publisher
        self._publisher = self._node.create_publisher(
            GoalStatusArray, f"{ACTION}/status", endpoints.LATCHED
        )

    def _on_goal(self, message):
        self.goals.append(message)
        self.start_goal()

    def _on_cancel(self, request, response):
        if bytes(request.goal_info.goal_id.uuid) == bytes(self.statuses[-1].goal_info.goal_id.uuid):
            self.end(GoalStatus.STATUS_CANCELED)
        return response


def publish_pose(world, x):
    message = PoseWithCovarianceStamped()
    message.pose.pose = conversions.pose_to_ros(Pose(x, 0, 0))
    world.node.create_publisher(type(message), "/r0/amcl_pose", endpoints.LATCHED).publish(message)


def test_a_goal_is_sent_once_and_arrival_waits_for_its_end(world, write):
    stack = Stack(world)
    world.start(write(one_robot()), "r0")
    world.final("r0", dispatch="driving", goal="p0")
    publish_pose(world, 0.0)
    world.idle(4)
    assert len(stack.goals) == 1 and world.status("r0")["placed"] == "[]"
    stack.end(GoalStatus.STATUS_SUCCEEDED)
    world.until(lambda: xs(stack.goals) == [0, 3])


def test_with_no_pose_it_warns_and_goes_by_the_status_and_a_lost_goal_is_sent_again(world, write):
    stack = Stack(world)
    world.start(write(one_robot(budget=1)), "r0")
    world.until(lambda: "waiting for /r0/amcl_pose or" in world.status("r0").get("warnings", ""))
    assert "no pose yet" in world.children.output("r0") and len(stack.goals) == 1
    stack.restart()
    world.until(lambda: len(stack.goals) == 2)
    stack.end(GoalStatus.STATUS_SUCCEEDED)
    world.final("r0", dispatch="done")


def test_the_operator_wins_and_after_their_cancel_only_their_call_moves_the_robot(world, write):
    stack = Stack(world)
    stack.start_goal()  # theirs is running before our node starts
    node = world.start(write(one_robot()), "r0")
    world.final("r0", dispatch="paused")
    assert world.call("/r0/dssel/replan").success
    world.final("r0", dispatch="paused", plan="2")
    stack.end(GoalStatus.STATUS_CANCELED)
    world.until(lambda: "a goal was cancelled" in world.status("r0")["warnings"])
    world.idle(11)
    assert not stack.goals
    assert world.call("/r0/dssel/replan").success
    world.final("r0", dispatch="driving")
    node.send_signal(signal.SIGINT)
    world.until(lambda: node.poll() is not None)
    assert (node.returncode, len(stack.goals)) == (0, 1)
    assert stack.statuses[-1].status == GoalStatus.STATUS_CANCELED


def test_ctrl_c_stops_a_robot_whose_stack_has_no_status(world, write):
    goals = world.collect(PoseStamped, "/r0/goal_pose")
    publish_pose(world, -7.0)
    node = world.start(write(one_robot()), "r0")
    world.final("r0", dispatch="driving")
    node.send_signal(signal.SIGINT)
    world.until(lambda: xs(goals) == [0, -7])


def test_a_robot_whose_pose_stops_coming_is_stopped_and_says_so(world, write):
    goals, odometry = world.collect(PoseStamped, "/r0/goal_pose"), Odometry()
    odometry.pose.pose.position.x = -7.0
    publisher = world.node.create_publisher(Odometry, "/r0/odom", 10)
    stream = world.node.create_timer(0.1, lambda: publisher.publish(odometry))
    world.start(write(one_robot(start=[-7, 0])), "r0", pose_topic="odom")
    world.until(publisher.get_subscription_count)
    world.final("r0", dispatch="driving")
    world.idle(3)
    stream.cancel()
    world.until(lambda: "stopped coming on /r0/odom" in world.status("r0")["warnings"])
    world.until(lambda: goals[-1].pose.position.x == -7)
    stream.reset()
    world.final("r0", dispatch="driving", warnings="")
    world.until(lambda: goals[-1].pose.position.x == 0)


def test_a_wide_covariance_keeps_the_sensor_from_being_recorded(world, write):
    stack, message = Stack(world), PoseWithCovarianceStamped()
    poses = world.node.create_publisher(type(message), "/r0/amcl_pose", endpoints.LATCHED)
    message.pose.covariance[7] = 0.6**2
    poses.publish(message)
    world.start(write(one_robot(budget=1)), "r0")
    world.final("r0", dispatch="driving")
    stack.end(GoalStatus.STATUS_SUCCEEDED)
    world.until(lambda: "less certain than goal_tolerance" in world.status("r0")["warnings"])
    assert world.status("r0")["placed"] == "[]"
    message.pose.covariance[7] = 0.1**2
    poses.publish(message)
    world.final("r0", dispatch="done", warnings="")


def test_nothing_times_out_while_the_world_is_paused(world, write):
    goals = world.collect(PoseStamped, "/r0/goal_pose")
    clock = world.node.create_publisher(Clock, "/clock", 10)
    publish_pose(world, -7.0)
    world.start(write(one_robot()), "r0", use_sim_time=True)
    world.until(lambda: goals)
    world.until(clock.get_subscription_count)

    def goals_sent_at(seconds):
        for _ in range(10):
            clock.publish(Clock(clock=Time(sec=seconds)))
            world.idle(0.1)
        return len(goals)

    before = goals_sent_at(100)
    world.idle(9)  # in which a goal that has moved nothing would be sent again
    assert len(goals) == before and goals_sent_at(110) == before + 1


@pytest.mark.parametrize("is_inherited", [True, False])
def test_only_a_goal_from_before_its_start_is_stopped_on_an_unapproved_robot(
    world, write, is_inherited
):
    stack, settings = Stack(world), {"pose_topic": "odom", "pose_type": "odometry"}
    if is_inherited:
        stack.start_goal()
    world.start(write(one_robot()), "r0", dispatch="topic", autostart=False, **settings)
    publisher, odometry = world.node.create_publisher(Odometry, "/r0/odom", 10), Odometry()
    world.final("r0", dispatch="ready")
    if not is_inherited:
        stack.start_goal()
    world.until(publisher.get_subscription_count)
    for x in range(6):
        odometry.pose.pose.position.x = float(x)
        publisher.publish(odometry)
        world.idle(0.5)
    expected = GoalStatus.STATUS_CANCELED if is_inherited else GoalStatus.STATUS_EXECUTING
    world.until(lambda: [goal.status for goal in stack.statuses] == [expected])
