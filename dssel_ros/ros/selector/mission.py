"""A robot's mission on ROS: poses in; goals, arrivals and the state file out."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs import msg as nav_msgs
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from dssel_ros import limits
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.mission.battery import Battery, Gauge
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.first_pose import FirstPose
from dssel_ros.mission.navigation import (
    Arrived,
    Call,
    Cancel,
    Dropped,
    GaveUp,
    Instruction,
    Send,
    Stack,
    StopDocking,
    StopInherited,
)
from dssel_ros.mission.state_file import StateFile
from dssel_ros.protocol.agent import Agent
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.selector.keep_out_mask import KeepOutMask
from dssel_ros.ros.selector.mission_clock import MissionClock
from dssel_ros.ros.selector.navigators import navigator_for
from dssel_ros.ros.selector.pose_source import PoseSource
from dssel_ros.ros.selector.robot_services import RobotServices

_PATH = "plan"
_PATIENCE = 5.0  # for a pose, and for a stack to take goals


class Mission:
    """Feeds an executor from the robot's topics, and obeys its instructions."""

    def __init__(self, node: Node, parameters: SelectorParameters, frames: Frames) -> None:
        self._node, self._frames, self._parameters = node, frames, parameters
        self._clock = MissionClock(node)
        self.poses = PoseSource(node, parameters, frames)
        self.dispatcher = Dispatcher(parameters.goal_tolerance, parameters.goal_attempts)
        on_feedback = partial(self.poses.offer, "feedback")
        self.navigator = navigator_for(node, parameters, self.dispatcher, self._clock, on_feedback)
        self.executor: Executor | None = None  # once the scenario is loaded
        self.cautions: tuple[str, ...] = ()  # why the robot stands, or may not get on
        self._services = RobotServices(node, parameters)
        self.mask = KeepOutMask(node)
        self._first_goal_at: float | None = None
        self._first_pose = FirstPose()
        self._stackless_since = math.inf  # with a site to go to
        self._goals = endpoints.publisher(node, PoseArray, "dssel/goals", endpoints.LATCHED)
        history = QoSProfile(depth=limits.BUDGET, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._arrivals = endpoints.publisher(node, PoseStamped, "dssel/arrived", history)
        self._path: nav_msgs.Path | None = None  # the latest that the stack has planned
        self.battery: Battery | None = None
        self._gauge = Gauge()
        self._logged = ""
        if parameters.battery_reserve:
            topic = node.resolve_topic_name(parameters.battery_topic)
            self.battery = Battery(parameters.battery_reserve, self._clock.now(), topic)
            endpoints.subscription(
                node, BatteryState, topic, self._on_battery, endpoints.BEST_EFFORT
            )
        elif parameters.battery_topic != SelectorParameters.battery_topic:
            node.get_logger().warning("battery_topic is not used, as battery_reserve is not set")
        if parameters.dispatch != "none":
            endpoints.subscription(node, nav_msgs.Path, _PATH, self._on_path, 1)

    def header(self, frame: str | None = None) -> Header:
        stamp = self._node.get_clock().now().to_msg()
        return Header(stamp=stamp, frame_id=frame or self._frames.team)

    def start(self, agent: Agent, grid: OccupancyMap | None) -> None:
        given = self._parameters
        save: Callable[[], None] = lambda: None  # noqa: E731
        if given.state_file:
            state_file = StateFile(Path(given.state_file).expanduser())
            state_file.attach(agent, grid)
            save = partial(state_file.save, agent)
        self.executor = Executor(
            agent,
            self.dispatcher,
            keep_placed=given.keep_placed,
            wait_at_sites=given.wait_for_next_goal,
            trouble_timeout=given.trouble_timeout,
            payload=self._services.payload,
            docking=self._services.docking,
            save=save,
            right_of_way=given.right_of_way,
            battery=self.battery,
        )

    def show_plan(self, sites: Sequence[Placement]) -> None:
        self._goals.publish(conversions.goals_to_ros(sites, self.header()))

    def update_pose(self) -> None:
        executor, now = self.executor, self._clock.now()
        assert executor is not None
        if pose := self.poses.update(now):
            self.dispatcher.set_pose(pose, now)
            executor.agent.set_pose(pose[:2])
        self.dispatcher.pose_spread = self.poses.spread
        executor.lost_pose = self.poses.loss if self._parameters.dispatch != "none" else ""
        if self.poses.navigators_pose is not None:
            self.dispatcher.navigators_pose = self.poses.navigators_pose

    def tick(self) -> None:
        """The caller must hold the agent."""
        self.update_pose()
        executor, now = self.executor, self._clock.now()
        assert executor is not None
        self._services.look()
        self._take_path(executor)
        pose, has_had_goal = self.poses.pose, self._first_goal_at is not None
        self._first_pose.review(executor.agent, pose and pose[:2], has_had_goal)
        stack, own_origin = self.navigator.stack(now), self._frames.origin_of(self._frames.own)
        instructions = executor.tick(now, stack if own_origin else Stack.ABSENT)
        self._services.show_site(executor.at_site)
        for instruction in instructions:
            self._obey(instruction, stack, own_origin)
        if own_origin is not None:
            self.mask.update(executor, own_origin, partial(self.header, self._frames.own))
        self._log_activity(executor)
        stackless = stack is Stack.ABSENT and self.dispatcher.site is not None
        self._stackless_since = min(self._stackless_since, now) if stackless else math.inf
        self._review_cautions(executor, own_origin is not None, now)

    def _on_battery(self, message: BatteryState) -> None:
        assert self.battery is not None
        fields = message.percentage, message.charge, message.capacity, message.present
        self.battery.read(self._gauge.share(*fields), self._clock.now())

    def _on_path(self, message: nav_msgs.Path) -> None:
        self._path = message

    def _take_path(self, executor: Executor) -> None:
        topic = self._node.resolve_topic_name(_PATH)
        executor.stack_tells_paths = bool(self._node.count_publishers(topic))
        path, self._path = self._path, None
        if path is None or (origin := self._frames.origin_of(path.header.frame_id)) is None:
            return
        poses = [conversions.pose_from_ros(stamped.pose) for stamped in path.poses]
        if corners := [origin.carry(pose)[:2] for pose in poses if pose is not None]:
            self.dispatcher.navigators_path = Route(np.array(corners))

    def _obey(self, instruction: Instruction, stack: Stack, own_origin: Pose | None) -> None:
        log = self._node.get_logger()

        def as_goal(pose: Pose | None) -> PoseStamped | None:
            if pose is None or own_origin is None:
                return None
            in_own_frame = own_origin.inverse().carry(pose)
            return conversions.goal_to_ros(in_own_frame, self.header(self._frames.own))

        match instruction:
            case Send(goal, site):
                self._first_goal_at = self._first_goal_at or self._clock.now()
                self.navigator.send(goal, as_goal(Pose(site.x, site.y, site.yaw)))
            case Cancel(goal):
                log.info("calling the goal off")
                another_follows = self.dispatcher.is_driving(stack)
                self.navigator.cancel(goal, None if another_follows else as_goal(self.poses.pose))
            case StopInherited():
                self.navigator.stop_inherited(as_goal(self.poses.pose))
            case Arrived(site):
                log.info(f"arrived at {site.name}")
                self._arrivals.publish(conversions.goal_to_ros(site, self.header()))
            case GaveUp(site, why):
                log.warning(f"giving up {site.name}: {why}; planning without it")
            case StopDocking():
                self.navigator.stop_docking()
            case Call():
                self._services.call(instruction)
            case Dropped(site):
                log.info(f"the sensor is down at {site.name}")

    def _log_activity(self, executor: Executor) -> None:
        activity, awaited = executor.activity, ", ".join(executor.traffic.waits_for)
        line = f"{activity.word}: {activity.why}" + (f" ({awaited})" if awaited else "")
        if line != self._logged:
            self._logged = line
            self._node.get_logger().info(line)

    def _review_cautions(self, executor: Executor, frame_known: bool, now: float) -> None:
        dispatcher, cautions = self.dispatcher, executor.warnings()
        if self._parameters.dispatch != "none" and not frame_known and dispatcher.site is not None:
            cautions.append(self._frames.mismatch(self._frames.own))
        is_stackless = now > self._stackless_since + _PATIENCE and not dispatcher.trouble
        if is_stackless and (missing := self.navigator.complaint()):
            cautions.append(missing)
        overdue = self._first_goal_at is not None and now > self._first_goal_at + _PATIENCE
        if overdue and self.poses.pose is None:
            cautions.append(self.poses.complaint())
        cautions += self._first_pose.warnings(executor.agent)
        for caution in cautions:
            if caution not in self.cautions:
                self._node.get_logger().warning(caution)
        self.cautions = tuple(cautions)
