# ruff: noqa: E402
import pytest

pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which is on no Python registry")
pytestmark = pytest.mark.ros

import signal
import time

from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from dssel_ros.mission.blame import NO_VALID_PATH, PASSER_BY
from test.ros.selector.test_goals import one_robot

ACTION = "/r0/navigate_to_pose"


class Navigator:
    """Like Nav2: rejects goals until it is active, and aborts the goal that a new one replaces."""

    def __init__(self, world, inactive_for=0.0, unreachable=()):
        self.rejected, self.accepted, self.ended = 0, [], []
        self._inactive_for, self._unreachable = inactive_for, unreachable
        self._first_request = self._running = None
        self._executor = world.executor
        self.server = ActionServer(
            world.node,
            NavigateToPose,
            ACTION,
            self._execute,
            goal_callback=self._decide,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )
        world.node.create_timer(0.05, self._notice_cancel)

    def finish(self, how):
        running, self._running = self._running, None
        if running:
            running[1].set_result(how)

    def _decide(self, _):
        self._first_request = self._first_request or time.monotonic()
        active = time.monotonic() >= self._first_request + self._inactive_for
        self.rejected += not active
        return GoalResponse.ACCEPT if active else GoalResponse.REJECT

    def _notice_cancel(self):
        if self._running and self._running[0].is_cancel_requested:
            self.finish("canceled")

    async def _execute(self, handle):
        self.finish("abort")
        x, ending = handle.request.pose.pose.position.x, Future(executor=self._executor)
        self.accepted.append(x)
        self._running = handle, ending
        how = "abort" if x in self._unreachable else await ending
        getattr(handle, how)()
        self.ended.append((x, how))
        if x in self._unreachable:
            self._running = None
            return NavigateToPose.Result(error_code=NO_VALID_PATH)
        return NavigateToPose.Result()


def test_rejections_are_retried_and_sites_go_one_at_a_time(world, write):
    navigator = Navigator(world, inactive_for=10)
    world.start(write(one_robot()), "r0", dispatch="nav2")
    world.until(lambda: navigator.accepted)
    world.idle(2)
    assert navigator.accepted == [0] and navigator.rejected >= 3
    navigator.finish("succeed")
    world.until(lambda: navigator.accepted == [0, 3])
    navigator.finish("succeed")
    world.final("r0", dispatch="done", plan="1")


@pytest.mark.skipif(not hasattr(NavigateToPose.Result, "error_code"), reason="Humble has no codes")
def test_an_unreachable_site_is_struck_off(world, write):
    navigator = Navigator(world, unreachable=[0])
    world.start(write(one_robot()), "r0", dispatch="nav2")
    world.final("r0", plan="1")
    world.until(lambda: navigator.accepted)
    world.idle(PASSER_BY / 2)
    assert world.status("r0")["plan"] == "1" and len(navigator.accepted) > 3
    world.final("r0", plan="2", utility="3.0")
    world.until(lambda: navigator.accepted[-1] == 3)
    assert set(navigator.accepted[:-1]) == {0}


def test_a_new_plan_replaces_the_goal_without_a_failure(world, write):
    navigator = Navigator(world)
    world.start(write(one_robot(budget=1)), "r0", dispatch="nav2", goal_attempts=1)
    world.until(lambda: navigator.accepted)
    write(one_robot((1, 1, 9), budget=1))
    assert world.call("/r0/dssel/replan").success
    world.until(lambda: navigator.accepted == [0, 6])
    world.final("r0", goal="p2")
    world.idle(3)
    assert navigator.accepted == [0, 6] and world.status("r0")["plan"] == "2"
    write(one_robot((0, 0, 0), budget=1))
    assert world.call("/r0/dssel/replan").success
    world.until(lambda: (6, "canceled") in navigator.ended)


def test_an_operators_goal_is_not_taken_for_an_unreachable_site(world, write):
    navigator = Navigator(world)
    world.start(write(one_robot(budget=1)), "r0", dispatch="nav2", goal_attempts=1)
    world.until(lambda: navigator.accepted)
    client, goal = ActionClient(world.node, NavigateToPose, ACTION), NavigateToPose.Goal()
    goal.pose.pose.position.x = 99.0
    world.until(client.server_is_ready)
    client.send_goal_async(goal)
    world.final("r0", dispatch="paused")
    world.idle(3)
    assert navigator.ended == [(0, "abort")] and navigator.accepted == [0, 99]
    navigator.finish("succeed")
    world.until(lambda: navigator.accepted == [0, 99, 0])
    assert world.status("r0")["plan"] == "1"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_shutdown_cancels_the_goal(world, write, number):
    navigator = Navigator(world)
    node = world.start(write(one_robot()), "r0", dispatch="nav2")
    world.until(lambda: navigator.accepted)
    node.send_signal(number)
    world.until(lambda: navigator.ended and node.poll() is not None)
    assert (navigator.ended, node.returncode) == ([(0, "canceled")], 0)
