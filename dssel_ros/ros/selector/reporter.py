"""Status, diagnostics, records and markers, on the robot's own domain."""

import json
import math
import time
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from dssel_ros.mission.executor import Executor
from dssel_ros.protocol.events import Status
from dssel_ros.protocol.facts.ledger import Entries
from dssel_ros.protocol.wire.codec import codec_of
from dssel_ros.ros import endpoints
from dssel_ros.ros.selector.drawing.scene import Scene
from dssel_ros.ros.selector.markers import Picture
from dssel_ros.ros.selector.mission import Mission
from dssel_ros.ros.selector.status import Doing, outsider_warning, status_to_ros, summary
from dssel_ros.scenario.model import Scenario

_REFRESH = 1.0
_ROUND_UPDATES = 0.5
_STILL_WAITING = 5.0
_REDRAW, _SLOWEST_REDRAW = 0.15, 2.0  # seconds between two pictures
_DRAWING_SHARE = 0.05  # of the node's time, which a large picture must keep to


class Reporter:
    """The publisher of one robot's status, diagnostics, records and markers."""

    def __init__(self, node: Node, robot: str, mission: Mission) -> None:
        self._node, self._robot, self._mission = node, robot, mission
        self._status = endpoints.publisher(
            node, DiagnosticStatus, "dssel/status", endpoints.LATCHED
        )
        self._diagnostics = endpoints.publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._markers = endpoints.publisher(node, MarkerArray, "dssel/markers", endpoints.LATCHED)
        self._records = endpoints.publisher(node, String, "dssel/records", endpoints.LATCHED)
        self._shared: int | None = None
        self.doing = Doing()
        self._away: tuple[str, ...] = ()
        self._outsiders: tuple[str, ...] = ()
        self._state: Any = None
        self._scene: Scene | None = None  # None while there is no need to draw
        self._picture: Picture | None = None
        self._drawn: Any = None
        self._drawn_sites: Any = None
        self._draws_at = -math.inf
        self._round = 0
        self._published_at = -math.inf
        self._logged_at = time.monotonic()

    def note(self, executor: Executor) -> None:
        """Takes what needs the agent itself. Records are long, so they wait for a listener."""
        waits_for = executor.traffic.waits_for
        self.doing = Doing(executor.activity.word, executor.goal, executor.delivered, waits_for)
        self._note_scene(executor)
        ledger = executor.agent.link.ledger
        if ledger.digest != self._shared and self._records.get_subscription_count():
            self._shared = ledger.digest
            entries = codec_of(Entries, as_json=True).write(ledger.everything())
            self._records.publish(String(data=json.dumps(entries)))

    def report(self, status: Status) -> None:
        """At once when the state changes, twice a second as rounds pass, else each second."""
        now = time.monotonic()
        state = (
            status.phase,
            status.plan,
            status.silent,
            status.dropped,
            status.out_of_range,
            status.error,
            status.command,
            status.task,
            status.task_trouble,
            status.shortfalls,
            status.cautions,
            self.doing,
        )
        for name in set(status.outsiders) - set(self._outsiders):
            self._node.get_logger().warning(outsider_warning(name))
        self._outsiders = status.outsiders
        if status.out_of_range != self._away:
            self._away = status.out_of_range
            self._node.get_logger().info(f"out of range: {', '.join(self._away) or 'nobody'}")
        if (
            state != self._state
            or status.round != self._round
            or status.phase in ("final", "failed")
        ):
            self._logged_at = now
        elif status.waiting_for and now - self._logged_at >= _STILL_WAITING:
            self._logged_at = now
            self._node.get_logger().info(summary(status))
        interval = _REFRESH if status.round == self._round else _ROUND_UPDATES
        if state == self._state and now - self._published_at < interval:
            return
        self._state, self._round, self._published_at = state, status.round, now
        message = status_to_ros(self._robot, status, self.doing)
        self._status.publish(message)
        self._diagnostics.publish(DiagnosticArray(header=self._mission.header(), status=[message]))

    def draw(self, scenario: Scenario, status: Status, neighbors: Sequence[str]) -> None:
        """Markers are costly, so they are made only when they are needed and have changed."""
        scene, pose, now = self._scene, self._mission.poses.pose, time.monotonic()
        if scene is None or now < self._draws_at:
            return
        if self._picture is None or self._picture.scenario is not scenario:
            self._picture, self._drawn = Picture(scenario, self._robot), None
        absent = *status.out_of_range, *status.dropped, *status.silent
        neighbors = [name for name in neighbors if name not in absent]
        shown = status.plan, status.alphas, status.phase, scene, neighbors, pose
        if shown == self._drawn and self._picture.route.is_complete:
            return
        self._drawn, self._drawn_sites = shown, (scene.placed, scene.pending)
        began, header = time.thread_time(), self._mission.header()
        self._markers.publish(self._picture.markers(status, scene, neighbors, pose, header))
        rest = (time.thread_time() - began) / _DRAWING_SHARE
        self._draws_at = now + min(max(rest, _REDRAW), _SLOWEST_REDRAW)

    def _note_scene(self, executor: Executor) -> None:
        """Once a picture is latched, its sites are kept true for whoever subscribes later."""
        is_watched, self._scene = self._markers.get_subscription_count(), None
        if is_watched or self._drawn_sites is not None:
            scene = Scene.of(executor)
            if is_watched or self._drawn_sites != (scene.placed, scene.pending):
                self._scene = scene
