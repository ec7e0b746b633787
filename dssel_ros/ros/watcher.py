"""Follows the status of a whole team."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.mission.record_json import entries_from_json, whole
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import map_from_ros, status_from_ros

_STATUS = "/dssel/status"


class Watcher:
    """`domain` None is that of the environment."""

    def __init__(self, namespaces: Iterable[str], domain: int | None) -> None:
        self.statuses: dict[str, dict[str, str]] = {}
        self.heard_at: dict[str, float] = {}
        self.ledger = Ledger()  # all that the robots found by `discover` know, merged
        self.namespaces: dict[str, str] = {}
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self._node = rclpy.create_node(
            "dssel_watch",
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._followed: set[str] = set()
        for namespace in namespaces:
            self._follow(namespace)

    def discover(self) -> None:
        """Follow every selector on the domain, in whatever namespace, and its records."""
        for topic, _ in self._node.get_topic_names_and_types():
            namespace = topic.removesuffix(_STATUS)
            if topic.endswith(_STATUS) and namespace not in self._followed:
                self._follow(namespace)
                self._subscribe(String, f"{namespace}/dssel/records", self._on_records)

    def wait(self, seconds: float) -> None:
        """Until a message comes, or that long."""
        self._executor.spin_once(timeout_sec=seconds)

    def map(self, topic: str, seconds: float) -> OccupancyMap | None:
        maps: list[OccupancyGrid] = []
        self._subscribe(OccupancyGrid, topic, maps.append)
        deadline = time.monotonic() + seconds
        while not maps and time.monotonic() < deadline:
            self.wait(0.1)
        return map_from_ros(maps[0], topic) if maps else None

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def _follow(self, namespace: str) -> None:
        self._followed.add(namespace)
        self._subscribe(DiagnosticStatus, namespace + _STATUS, partial(self._on_status, namespace))

    def _subscribe(self, kind: type, topic: str, callback: Any) -> None:
        endpoints.subscription(self._node, kind, topic, callback, endpoints.LATCHED)

    def _on_status(self, namespace: str, message: DiagnosticStatus) -> None:
        robot = message.hardware_id
        self.statuses[robot], self.heard_at[robot] = status_from_ros(message), time.monotonic()
        self.namespaces[robot] = namespace

    def _on_records(self, message: String) -> None:
        # A damaged message only leaves the table as it was.
        with suppress(KeyError, TypeError, ValueError):
            fields = json.loads(message.data)
            mission, entries = whole(fields, "mission"), entries_from_json(fields)
            if mission > self.ledger.mission:
                self.ledger.begin(mission)
            if mission == self.ledger.mission:
                self.ledger.merge(*entries)
