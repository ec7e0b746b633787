"""A robot's mission on ROS: poses in; goals, arrivals and the state file out."""

import math
import time
from functools import partial
from pathlib import Path

from geometry_msgs.msg import PoseArray, PoseStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from dssel_ros import limits
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import Arrived, Cancel, Instruction, Send, Stack
from dssel_ros.mission.state_file import StateFile
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.events import Failed, Planned
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.selector.navigators import navigator_for
from dssel_ros.ros.selector.pose_source import PoseSource

_PATIENCE = 5.0  # for a pose, and for a stack to take goals


class Mission:
    def __init__(self, node: Node, parameters: SelectorParameters, frames: Frames) -> None:
        self._node, self._frames, given = node, frames, parameters
        path = given.state_file
        self._state_file = StateFile(Path(path).expanduser()) if path else None
        self.poses = PoseSource(node, parameters, frames)
        self.dispatcher = Dispatcher(
            given.wait_for_next_goal, given.goal_tolerance, given.goal_attempts
        )
        self.executor = Executor(self.dispatcher, given.keep_placed, given.trouble_timeout)
        on_feedback = partial(self.poses.offer, "feedback")
        self.navigator = navigator_for(node, given.dispatch, self.dispatcher, on_feedback)
        self.cautions: tuple[str, ...] = ()  # why the robot stands, or may not get on
        self._sends_goals = given.dispatch != "none"
        self._first_goal_at: float | None = None
        self._stackless_since = math.inf  # with a site to go to
        self._goals = endpoints.publisher(node, PoseArray, "dssel/goals", endpoints.LATCHED)
        history = QoSProfile(depth=limits.BUDGET, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._arrivals = endpoints.publisher(node, PoseStamped, "dssel/arrived", history)
        node.create_service(Trigger, "dssel/next_goal", self._on_next_goal)

    def header(self, frame: str | None = None) -> Header:
        stamp = self._node.get_clock().now().to_msg()
        return Header(stamp=stamp, frame_id=frame or self._frames.team)

    def restore(self, agent: Agent, grid: OccupancyMap | None) -> None:
        if self._state_file:
            self._state_file.attach(agent, grid)

    def follow(self, agent: Agent, event: Planned | Failed) -> None:
        sites = event.sites if isinstance(event, Planned) else ()
        self._goals.publish(conversions.goals_to_ros(sites, self.header()))
        self.executor.take(agent, event)

    def tick(self, agent: Agent) -> None:
        now = time.monotonic()
        if pose := self.poses.update(now):
            self.dispatcher.set_pose(pose, now)
            agent.set_pose(pose[:2])
        stack, own_origin = self.navigator.stack(now), self._frames.origin_of(self._frames.own)
        commands = self.executor.tick(agent, now, stack if own_origin else Stack.ABSENT)
        self._save(agent)  # before an arrival is announced
        for command in commands:
            self._obey(command, own_origin)
        stackless = stack is Stack.ABSENT and self.dispatcher.site is not None
        self._stackless_since = min(self._stackless_since, now) if stackless else math.inf
        self._review_cautions(own_origin is not None, now)

    def _obey(self, command: Instruction, own_origin: Pose | None) -> None:
        log = self._node.get_logger()

        def as_goal(pose: Pose | None) -> PoseStamped | None:
            if pose is None or own_origin is None:
                return None
            in_own_frame = own_origin.inverse().carry(pose)
            return conversions.goal_to_ros(in_own_frame, self.header(self._frames.own))

        if isinstance(command, Send):
            self._first_goal_at = self._first_goal_at or time.monotonic()
            site = command.site
            self.navigator.send(command.goal, as_goal(Pose(site.x, site.y, site.yaw)))
        elif isinstance(command, Cancel):
            follows = self.dispatcher.state == "driving"
            self.navigator.cancel(command.goal, None if follows else as_goal(self.poses.pose))
        elif isinstance(command, Arrived):
            log.info(f"arrived at {command.site.name}")
            self._arrivals.publish(conversions.goal_to_ros(command.site, self.header()))
        else:
            log.warning(f"cannot get to {command.site.name}: {command.why}; planning without it")

    def _review_cautions(self, frame_known: bool, now: float) -> None:
        dispatcher, cautions = self.dispatcher, []
        if self._sends_goals and not frame_known and dispatcher.site is not None:
            cautions.append(self._frames.mismatch(self._frames.own))
        if dispatcher.canceled:
            cautions.append("a goal was cancelled, so the robot stands; call dssel/replan on it")
        if dispatcher.trouble:
            cautions.append(dispatcher.trouble)
        elif now > self._stackless_since + _PATIENCE and (missing := self.navigator.complaint()):
            cautions.append(missing)
        overdue = self._first_goal_at is not None and now > self._first_goal_at + _PATIENCE
        if overdue and self.poses.pose is None:
            cautions.append(self.poses.complaint())
        for caution in cautions:
            if caution not in self.cautions:
                self._node.get_logger().warning(caution)
        self.cautions = tuple(cautions)

    def _save(self, agent: Agent) -> None:
        try:
            if self._state_file:
                self._state_file.save(agent)
        except OSError as error:
            self._node.get_logger().error(
                f"{error.filename}: cannot write the state file: {error.strerror}",
                throttle_duration_sec=30.0,
            )

    def _on_next_goal(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.dispatcher.next_goal()
        response.message = "moving on" if response.success else "there is no site to move on from"
        return response
