"""The ways of handing a goal to a navigation stack."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import uuid4

from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from unique_identifier_msgs.msg import UUID

from dssel_ros.errors import ScenarioError
from dssel_ros.mission.blame import NO_CODE
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.goal_tracker import ACTIONS, DOCKINGS, OUR_ACTION, GoalTracker
from dssel_ros.mission.navigation import Outcome, Stack
from dssel_ros.ros import endpoints
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.selector.mission_clock import MissionClock

_ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: Outcome.SUCCEEDED,
    GoalStatus.STATUS_CANCELED: Outcome.CANCELED,
    GoalStatus.STATUS_ABORTED: Outcome.ABORTED,
}
_STATUSES = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A stack's latched status comes a moment after the stack is found, and may show an operator's goal.
_FIRST_LOOK = 1.0
_DELIVERY = 0.2  # for a last message to leave before the process ends


class Navigator:
    """A way of handing goals to a navigation stack.

    This base class sends nothing, and so serves `dispatch: none`.
    """

    def stack(self, now: float) -> Stack:
        return Stack.ABSENT

    def send(self, goal: int, pose: PoseStamped) -> None:
        """Start the goal with this number."""

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        """`stop_at` is the robot's own pose, given when no other goal follows."""

    def stop_inherited(self, stop_at: PoseStamped | None) -> None:
        """Stop a goal that an earlier process may have left running."""

    def stop_docking(self) -> None:
        """Stop the goals of Nav2's docking server, if the robot has one."""

    def is_idle(self) -> bool:
        """Whether every goal that we called off has been dealt with."""
        return True

    def complaint(self) -> str:
        """For a stack that stays absent. Nothing, where a user may want the plan alone."""
        return ""

    def describe(self) -> tuple[str, bool]:
        """For `dssel doctor`, with whether that is a problem."""
        return "no goal is sent, as dispatch is none", False


class _ActionFollower(Navigator):
    """Follows and cancels goals through action_msgs alone, so it needs nothing of Nav2's."""

    def __init__(self, node: Node, dispatcher: Dispatcher, clock: MissionClock) -> None:
        self._node, self._dispatcher, self._tracker = node, dispatcher, GoalTracker(dispatcher)
        self._clock, self._found_at = clock, math.inf
        self._started_at, self._stops_inherited = clock.now(), False
        self._cancels: list[Any] = []
        self._cancelers: dict[str, Any] = {}
        self.learn_to_cancel(OUR_ACTION)
        self._topics = {
            action: endpoints.subscription(
                node,
                GoalStatusArray,
                f"{action}/_action/status",
                partial(self._on_statuses, action),
                _STATUSES,
            ).topic_name
            for action in ACTIONS
        }

    def learn_to_cancel(self, action: str) -> None:
        service = f"{action}/_action/cancel_goal"
        self._cancelers[action] = endpoints.client(self._node, CancelGoal, service)

    def stack(self, now: float) -> Stack:
        servers = {
            action: {bytes(i.endpoint_gid) for i in self._node.get_publishers_info_by_topic(topic)}
            for action, topic in self._topics.items()
        }
        for action, found in servers.items():
            self._tracker.set_servers(action, found, now)
        self._tracker.review(now)
        self._found_at = min(self._found_at, now) if self._is_there() else math.inf
        # A goal that could not be cancelled is not sent.
        if now < self._found_at + _FIRST_LOOK or endpoints.is_refused(self._cancelers[OUR_ACTION]):
            return Stack.ABSENT
        return Stack.ANSWERING if servers[OUR_ACTION] else Stack.SILENT

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        if (identity := self._tracker.call_off(goal)) is not None:
            self._request_cancel(identity)

    def stop_inherited(self, stop_at: PoseStamped | None) -> None:
        self._stops_inherited = True  # also if its status has yet to come
        for identity in self._tracker.call_off_inherited():
            self._request_cancel(identity)

    def stop_docking(self) -> None:
        for action in DOCKINGS:
            if not endpoints.is_refused(self._cancelers[action]):
                for identity in self._tracker.call_off_docking(action):
                    self._request_cancel(identity, action)

    def _request_cancel(self, identity: bytes, action: str = OUR_ACTION) -> None:
        request = CancelGoal.Request(goal_info=GoalInfo(goal_id=UUID(uuid=list(identity))))
        self._cancels = [future for future in self._cancels if not future.done()][-10:]
        self._cancels.append(self._cancelers[action].call_async(request))

    def is_idle(self) -> bool:
        return all(future.done() for future in self._cancels)

    def _where_is_nav2(self) -> str:
        if self._node.get_namespace() == "/":
            return "does Nav2 run on this domain, with no namespace?"
        return "does Nav2 run in that namespace? If it has none, give this robot `namespace: /`"

    @abstractmethod
    def _is_there(self) -> bool: ...

    def _on_statuses(self, action: str, message: GoalStatusArray) -> None:
        now, ros_time = self._clock.now(), self._node.get_clock().now().nanoseconds / 1e9
        goals, recent = {}, set()
        for goal in message.status_list:
            identity, stamp = bytes(goal.goal_info.goal_id.uuid), goal.goal_info.stamp
            goals[identity] = _ENDINGS.get(goal.status, Outcome.ACCEPTED)
            # Simulated time is 0 until it is first heard, and then no goal's age is known.
            if ros_time and ros_time - stamp.sec - stamp.nanosec / 1e9 < now - self._started_at:
                recent.add(identity)
        self._tracker.update(action, goals, now, recent)
        if self._stops_inherited:
            self.stop_inherited(None)


class TopicNavigator(_ActionFollower):
    """The navigator for `dispatch: topic`, which publishes each goal on `goal_pose`."""

    def __init__(self, node: Node, dispatcher: Dispatcher, clock: MissionClock) -> None:
        super().__init__(node, dispatcher, clock)
        self._publisher = endpoints.publisher(node, PoseStamped, "goal_pose", 10)
        self._stopped_at = -math.inf

    def send(self, goal: int, pose: PoseStamped) -> None:
        self._tracker.sent(goal, None, self._clock.now())
        self._publisher.publish(pose)

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        if self._has_status():
            super().cancel(goal, stop_at)
        elif stop_at is not None:
            self._stopped_at = time.monotonic()
            self._publisher.publish(stop_at)

    def stop_inherited(self, stop_at: PoseStamped | None) -> None:
        if self._has_status():
            super().stop_inherited(stop_at)
        elif stop_at is not None:
            self._publisher.publish(stop_at)

    def is_idle(self) -> bool:
        unseen = self._has_status() and self._tracker.is_awaiting(self._clock.now())
        return super().is_idle() and not unseen and time.monotonic() > self._stopped_at + _DELIVERY

    def describe(self) -> tuple[str, bool]:
        topic = self._publisher.topic_name
        if not self._is_there():
            return f"nothing subscribes to {topic}; {self._where_is_nav2()}", True
        how = "with" if self._has_status() else "without"
        return f"goals are taken on {topic}, {how} Nav2's status", False

    def _is_there(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def _has_status(self) -> bool:
        return bool(self._node.count_publishers(self._topics[OUR_ACTION]))


class Nav2Navigator(_ActionFollower):
    """The navigator for `dispatch: nav2`, which sends each goal as a NavigateToPose action."""

    def __init__(
        self,
        node: Node,
        dispatcher: Dispatcher,
        clock: MissionClock,
        on_pose: Callable[[PoseStamped], None],
    ) -> None:
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise ScenarioError(
                "dispatch: nav2 needs the package nav2_msgs (apt install "
                "ros-$ROS_DISTRO-nav2-msgs); dispatch: topic works without it"
            ) from None
        super().__init__(node, dispatcher, clock)
        self._goal_type, self._on_pose = NavigateToPose.Goal, on_pose
        create = partial(ActionClient, node, NavigateToPose, OUR_ACTION)
        self._client = endpoints.attempt(node, "call", OUR_ACTION, create)
        self._request: Any = None

    def send(self, goal: int, pose: PoseStamped) -> None:
        identity = uuid4().bytes
        self._tracker.sent(goal, identity, self._clock.now())
        self._request = self._client.send_goal_async(
            self._goal_type(pose=pose), self._on_feedback, goal_uuid=UUID(uuid=list(identity))
        )
        self._request.add_done_callback(partial(self._on_answer, goal))

    def is_idle(self) -> bool:
        return super().is_idle() and (self._request is None or self._request.done())

    def complaint(self) -> str:
        server = self._node.resolve_topic_name(OUR_ACTION)
        return f"there is no action server {server}; {self._where_is_nav2()}"

    def describe(self) -> tuple[str, bool]:
        if not self._is_there():
            return self.complaint(), True
        return f"the action server {self._node.resolve_topic_name(OUR_ACTION)} is there", False

    def _is_there(self) -> bool:
        return bool(self._client.server_is_ready())

    def _on_answer(self, goal: int, future: Any) -> None:
        handle = future.result()
        if handle.accepted:
            handle.get_result_async().add_done_callback(partial(self._on_result, goal))
        outcome = Outcome.ACCEPTED if handle.accepted else Outcome.REJECTED
        self._dispatcher.report(goal, outcome, self._clock.now())

    def _on_feedback(self, message: Any) -> None:
        # Nav2 leaves the pose empty when it has none.
        if message.feedback.current_pose.header.frame_id:
            self._on_pose(message.feedback.current_pose)

    def _on_result(self, goal: int, future: Any) -> None:
        answer = future.result()
        code = getattr(answer.result, "error_code", NO_CODE)  # Humble's has none
        outcome = _ENDINGS.get(answer.status, Outcome.ABORTED)
        self._dispatcher.report(goal, outcome, self._clock.now(), code)


def navigator_for(
    node: Node,
    parameters: SelectorParameters,
    dispatcher: Dispatcher,
    clock: MissionClock,
    on_pose: Callable[[PoseStamped], None],
) -> Navigator:
    if parameters.dispatch == "none":
        return Navigator()
    navigator = (
        Nav2Navigator(node, dispatcher, clock, on_pose)
        if parameters.dispatch == "nav2"
        else TopicNavigator(node, dispatcher, clock)
    )
    for action in DOCKINGS if parameters.undock_service or parameters.dock_service else ():
        navigator.learn_to_cancel(action)
    return navigator
