"""What a robot finds out about itself when `dssel doctor` asks."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from rclpy.node import Node

from dssel_ros.protocol.link.link import Link
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.link_node import LinkNode, software
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.selector.mission import Mission
from dssel_ros.ros.topics import KEEP_OUT_INFO
from dssel_ros.supervision.network import Network
from dssel_ros.supervision.report import Checkup, Finding

_POOR = 0.5  # a share of messages below which planning takes many times as long


class Examiner:
    """Makes a robot's checkups. What is in its `warnings` need not be said again."""

    def __init__(
        self,
        node: Node,
        link: LinkNode,
        parameters: SelectorParameters,
        frames: Frames,
        mission: Mission,
    ) -> None:
        self._node, self._parameters, self._frames = node, parameters, frames
        self._mission, self._drives = mission, parameters.dispatch != "none"
        self._network = Network.of(os.environ, node.context.get_domain_id())
        self._link_network = None if parameters.team_domain is None else link.network
        self._software = cache(software)

    def checkup(self, link: Link | None, now: float) -> Checkup:
        """`link` is the agent's, once there is one."""
        findings = [*(_links(link, now) if link else ()), self._pose(), self._frame()]
        findings += [self._navigation(), *self._keep_out(link), self._battery()]
        findings += [self._state_file(), *self._clock()]
        place = _computer(), self._node.get_namespace(), self._network, self._link_network
        return Checkup(self._software(), *place, tuple(findings))

    def _pose(self) -> Finding:
        poses = self._mission.poses
        if self._mission.executor is None:
            return Finding("pose", "not read until the scenario is loaded", is_note=True)
        if poses.pose is None:
            return Finding("pose", poses.complaint(), self._drives, is_note=True)
        if poses.loss:
            return Finding("pose", poses.loss, self._drives, is_note=True)
        return Finding("pose", f"({poses.pose.x:.1f}, {poses.pose.y:.1f}), from {poses.source}")

    def _frame(self) -> Finding:
        frames = self._frames
        if (origin := frames.origin_of(frames.own)) is None:
            return Finding("frames", frames.mismatch(frames.own), self._drives, is_note=True)
        if frames.own == frames.team:
            return Finding("frames", f"goals go out in {frames.own!r}, the scenario's frame")
        where = f"({origin.x:.2f}, {origin.y:.2f}, {origin.yaw:.2f}) in {frames.team!r}"
        return Finding("frames", f"goals go out in {frames.own!r}, which lies at {where}")

    def _navigation(self) -> Finding:
        return Finding("navigation", *self._mission.navigator.describe())

    def _keep_out(self, link: Link | None) -> Iterator[Finding]:
        workspace = link and link.config.workspace
        if not (self._drives and workspace and (workspace.keep_out or workspace.sensor_radius)):
            return
        topic = self._node.resolve_topic_name(KEEP_OUT_INFO)
        if self._mission.mask.is_heeded:
            yield Finding("keep-out", f"a costmap filter takes {topic}")
        else:
            advice = "so only the selector's goals keep the robot off zones and sensors"
            yield Finding("keep-out", f"no costmap filter takes {topic}, {advice}", is_note=True)

    def _battery(self) -> Finding:
        if (battery := self._mission.battery) is None:
            return Finding("battery", "not watched, as battery_reserve is not set")
        return Finding("battery", *battery.describe())

    def _state_file(self) -> Finding:
        if not self._parameters.state_file:
            return Finding(
                "state file", "none, so a restart out of range forgets the mission", is_note=True
            )
        path = Path(self._parameters.state_file).expanduser().absolute()
        if os.access(path.resolve().parent, os.W_OK):
            return Finding("state file", str(path))
        return Finding("state file", f"{path}: its folder is gone or read-only; restore it", True)

    def _clock(self) -> Iterator[Finding]:
        if not self._node.get_clock().now().nanoseconds:
            yield Finding("clock", "use_sim_time is set, and nothing has come on /clock", True)


def _computer() -> str:
    """Its boot and its network namespace, since cloned robots share even their host name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/net')}"
    return ""


def _links(link: Link, now: float) -> Iterator[Finding]:
    """A silent neighbour is in the warnings, unless distance explains it."""
    for name in link.membership.neighbors:
        share = link.senders.share_heard(name, now)
        if not share:
            yield Finding("link", f"does not hear {name}", is_note=True)
        elif share < _POOR:
            advice = "bring them nearer, or free the radio of other traffic"
            yield Finding("link", f"gets only {share:.0%} of {name}'s messages; {advice}", True)
        else:
            yield Finding("link", f"gets {share:.0%} of {name}'s messages")
