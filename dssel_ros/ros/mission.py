"""Carries a robot's plan out: goals to the navigator, and arrivals back to the agent."""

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
from dssel_ros.mission.dispatch import Arrived, Cancel, Pose, Send
from dssel_ros.mission.state_file import load_placed, save_placed
from dssel_ros.ros import conversions, endpoints
from dssel_ros.ros.navigators import navigator_for
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.world.placement import Placement

_POSE_TYPES = {"amcl": PoseWithCovarianceStamped, "pose": PoseStamped, "odometry": Odometry}


class Mission:
    def __init__(
        self, node: Node, parameters: SelectorParameters, header: Callable[[], Header]
    ) -> None:
        self._node, self._parameters, self._header = node, parameters, header
        self._state_file = (
            Path(parameters.state_file).expanduser() if parameters.state_file else None
        )
        self._last_pose: Any = None
        self.pose: Pose | None = None
        self.navigator = navigator_for(node, parameters)
        self._goals = endpoints.publisher(node, PoseArray, "dssel/goals", endpoints.LATCHED)
        history = QoSProfile(depth=limits.BUDGET, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._arrivals = endpoints.publisher(node, PoseStamped, "dssel/arrived", history)
        node.create_service(Trigger, "dssel/next_goal", self._on_next_goal)
        # A parked AMCL only has its latched pose to give, and other localisers do not latch.
        kind = _POSE_TYPES[parameters.pose_type]
        for qos in (endpoints.BEST_EFFORT, endpoints.LATCHED)[
            : 1 + (parameters.pose_type == "amcl")
        ]:
            endpoints.subscription(node, kind, parameters.pose_topic, self._on_pose, qos)

    def restore(self, agent: Agent) -> None:
        for site in load_placed(self._state_file, agent.brief) if self._state_file else ():
            agent.place(site)

    def follow(self, agent: Agent, sites: tuple[Placement, ...]) -> None:
        self._goals.publish(conversions.goals_to_ros(sites, self._header()))
        placed = {(site.spot, site.yaw) for site in agent.placed}
        self.navigator.dispatcher.follow(
            [site for site in sites if site.located and (site.spot, site.yaw) not in placed]
        )

    def tick(self, agent: Agent, settled: bool) -> None:
        """`settled` says that the plan being followed is the team's current one."""
        self._take_pose(agent)
        dispatcher, log = self.navigator.dispatcher, self._node.get_logger()
        listening = dispatcher.state != "done" and self.navigator.listening()
        for command in dispatcher.tick(time.monotonic(), settled, listening):
            if isinstance(command, Send):
                self.navigator.send(
                    command.goal, conversions.goal_to_ros(command.site, self._header())
                )
            elif isinstance(command, Cancel):
                stop = self.pose if dispatcher.state == "done" else None
                self.navigator.cancel(
                    command.goal, stop and conversions.goal_to_ros(stop, self._header())
                )
            elif isinstance(command, Arrived):
                self._arrive(agent, command.site)
            else:
                log.warning(f"cannot get to {command.site.name}; planning again without it")
                agent.strike_off(command.site)
        agent.set_en_route(dispatcher.site)

    def _arrive(self, agent: Agent, site: Placement) -> None:
        log = self._node.get_logger()
        log.info(f"arrived at {site.name}")
        if self._parameters.keep_placed:
            agent.place(site)
            try:
                if self._state_file:
                    save_placed(self._state_file, agent.brief, agent.placed)
            except OSError as error:
                log.error(f"{self._state_file}: cannot write the state file: {error.strerror}")
        self._arrivals.publish(conversions.goal_to_ros(site, self._header()))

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
