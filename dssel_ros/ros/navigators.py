"""The ways of handing a goal to a navigation stack."""

import time
from collections import deque
from functools import partial
from typing import Any
from uuid import uuid4

from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.node import Node
from unique_identifier_msgs.msg import UUID

from dssel_ros.errors import ScenarioError
from dssel_ros.mission.dispatch import ActionDispatcher, Dispatcher, Outcome, Pose, TopicDispatcher
from dssel_ros.ros import endpoints
from dssel_ros.ros.parameters import SelectorParameters

_ACTION = "navigate_to_pose"
_ENDINGS = {
    GoalStatus.STATUS_SUCCEEDED: Outcome.SUCCEEDED,
    GoalStatus.STATUS_CANCELED: Outcome.CANCELED,
}
_RUNNING = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING)


class Navigator:
    """`dispatch: none` sends nothing, but still follows the robot's progress."""

    def __init__(self, parameters: SelectorParameters) -> None:
        self.dispatcher: Dispatcher = TopicDispatcher(
            parameters.wait_for_next_goal, parameters.goal_tolerance
        )

    def set_pose(self, pose: Pose) -> None:
        if isinstance(self.dispatcher, TopicDispatcher):
            self.dispatcher.set_pose(pose, time.monotonic())

    def listening(self) -> bool:
        return False

    def send(self, goal: int, pose: PoseStamped) -> None:
        """Start the goal with this number."""

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        """`stop_at` is the robot's own pose, given when no other goal follows."""

    def wind_down(self) -> bool:
        return True


class TopicNavigator(Navigator):
    def __init__(self, node: Node, parameters: SelectorParameters) -> None:
        super().__init__(parameters)
        self._publisher = endpoints.publisher(node, PoseStamped, "goal_pose", 10)

    def listening(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, goal: int, pose: PoseStamped) -> None:
        self._publisher.publish(pose)

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        if stop_at is not None:
            self._publisher.publish(stop_at)


class Nav2Navigator(Navigator):
    dispatcher: ActionDispatcher

    def __init__(self, node: Node, parameters: SelectorParameters) -> None:
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise ScenarioError(
                "dispatch: nav2 needs the package nav2_msgs (apt install "
                "ros-$ROS_DISTRO-nav2-msgs); dispatch: topic works without it"
            ) from None
        self.dispatcher = ActionDispatcher(parameters.wait_for_next_goal, parameters.goal_attempts)
        self._goal_type = NavigateToPose.Goal
        self._client = ActionClient(node, NavigateToPose, _ACTION)
        self._handles: dict[int, Any] = {}
        self._unanswered: dict[int, Any] = {}
        self._cancels: list[Any] = []
        self._ours: deque[bytes] = deque(maxlen=100)
        endpoints.subscription(
            node, GoalStatusArray, f"{_ACTION}/_action/status", self._on_statuses, endpoints.LATCHED
        )

    def listening(self) -> bool:
        ready = bool(self._client.server_is_ready())
        if not ready:
            self.dispatcher.server_lost(time.monotonic())
            self.dispatcher.set_other_goal(False)
        return ready

    def send(self, goal: int, pose: PoseStamped) -> None:
        self._ours.append(uuid4().bytes)
        future = self._client.send_goal_async(
            self._goal_type(pose=pose), goal_uuid=UUID(uuid=list(self._ours[-1]))
        )
        self._unanswered = {goal: future}
        future.add_done_callback(partial(self._on_answer, goal))

    def cancel(self, goal: int, stop_at: PoseStamped | None) -> None:
        if (handle := self._handles.pop(goal, None)) is not None:
            self._cancels = [future for future in self._cancels if not future.done()]
            self._cancels.append(handle.cancel_goal_async())

    def wind_down(self) -> bool:
        for goal in list(self._handles):
            self.cancel(goal, None)
        return not self._unanswered and all(future.done() for future in self._cancels)

    def _on_answer(self, goal: int, future: Any) -> None:
        handle = future.result()
        self._unanswered.pop(goal, None)
        if handle.accepted:
            self._handles[goal] = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, goal))
        outcome = Outcome.ACCEPTED if handle.accepted else Outcome.REJECTED
        self.dispatcher.report(goal, outcome, time.monotonic())

    def _on_result(self, goal: int, future: Any) -> None:
        self._handles.pop(goal, None)
        outcome = _ENDINGS.get(future.result().status, Outcome.ABORTED)
        self.dispatcher.report(goal, outcome, time.monotonic())

    def _on_statuses(self, message: GoalStatusArray) -> None:
        running = [s.goal_info.goal_id.uuid for s in message.status_list if s.status in _RUNNING]
        self.dispatcher.set_other_goal(any(bytes(uuid) not in self._ours for uuid in running))


def navigator_for(node: Node, parameters: SelectorParameters) -> Navigator:
    if parameters.dispatch == "none":
        return Navigator(parameters)
    return (Nav2Navigator if parameters.dispatch == "nav2" else TopicNavigator)(node, parameters)
