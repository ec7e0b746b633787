"""A robot's mission on ROS: poses in; goals, arrivals and the state file out."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from dssel_ros import limits
from dssel_ros.agent.agent import Agent
from dssel_ros.agent.events import Failed, Planned
from dssel_ros.mission.dispatch import Arrived, Cancel, Pose, Send
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.state_file import StateFile
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.navigators import navigator_for
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.world.occupancy import OccupancyMap

_POSE_TYPES = {"amcl": PoseWithCovarianceStamped, "pose": PoseStamped, "odometry": Odometry}


class Mission:
    def __init__(
        self, node: Node, parameters: SelectorParameters, header: Callable[[], Header]
    ) -> None:
        self._node, self._header = node, header
        path = parameters.state_file
        self._state_file = StateFile(Path(path).expanduser()) if path else None
        self._last_pose: Any = None
        self.pose: Pose | None = None
        self.navigator = navigator_for(node, parameters)
        self.executor = Executor(self.navigator.dispatcher, parameters.keep_placed)
        self._goals = endpoints.publisher(node, PoseArray, "dssel/goals", endpoints.LATCHED)
        history = QoSProfile(depth=limits.BUDGET, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._arrivals = endpoints.publisher(node, PoseStamped, "dssel/arrived", history)
        node.create_service(Trigger, "dssel/next_goal", self._on_next_goal)
        kind, topic = _POSE_TYPES[parameters.pose_type], parameters.pose_topic
        endpoints.subscription(node, kind, topic, self._on_pose, endpoints.BEST_EFFORT)
        if parameters.pose_type == "amcl":
            # A parked AMCL only has its latched pose to give, and other localisers do not latch.
            endpoints.subscription(node, kind, topic, self._on_pose, endpoints.LATCHED)

    def restore(self, agent: Agent, grid: OccupancyMap | None) -> None:
        if self._state_file:
            self._state_file.attach(agent, grid)

    def follow(self, agent: Agent, event: Planned | Failed) -> None:
        sites = event.sites if isinstance(event, Planned) else ()
        self._goals.publish(conversions.goals_to_ros(sites, self._header()))
        self.executor.take(agent, event)

    def tick(self, agent: Agent) -> None:
        self._take_pose(agent)
        dispatcher, log = self.navigator.dispatcher, self._node.get_logger()
        listening = dispatcher.state != "done" and self.navigator.listening()
        commands = self.executor.tick(agent, time.monotonic(), listening)
        self.save(agent)  # before an arrival is announced
        for command in commands:
            if isinstance(command, Send):
                goal = conversions.goal_to_ros(command.site, self._header())
                self.navigator.send(command.goal, goal)
            elif isinstance(command, Cancel):
                stop = self.pose if dispatcher.site is None else None
                self.navigator.cancel(
                    command.goal, stop and conversions.goal_to_ros(stop, self._header())
                )
            elif isinstance(command, Arrived):
                log.info(f"arrived at {command.site.name}")
                self._arrivals.publish(conversions.goal_to_ros(command.site, self._header()))
            else:
                log.warning(f"cannot get to {command.site.name}; planning again without it")

    def save(self, agent: Agent) -> None:
        try:
            if self._state_file:
                self._state_file.save(agent)
        except OSError as error:
            self._node.get_logger().error(
                f"{error.filename}: cannot write the state file: {error.strerror}",
                throttle_duration_sec=30.0,
            )

    def _on_pose(self, message: Any) -> None:
        self._last_pose = message

    def _take_pose(self, agent: Agent) -> None:
        message, self._last_pose = self._last_pose, None
        if message is None:
            return
        frame, expected = message.header.frame_id.lstrip("/"), self._header().frame_id.lstrip("/")
        pose = conversions.pose_from_ros(getattr(message.pose, "pose", message.pose))
        if pose is None or frame not in ("", expected):
            self._node.get_logger().warning(
                f"ignoring a pose in the frame {frame!r}: it must be finite and in {expected!r}",
                throttle_duration_sec=30.0,
            )
            return
        self.pose = pose
        self.navigator.set_pose(pose)
        agent.set_pose(pose[:2])

    def _on_next_goal(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.navigator.dispatcher.next_goal()
        response.message = "moving on" if response.success else "there is no site to move on from"
        return response
