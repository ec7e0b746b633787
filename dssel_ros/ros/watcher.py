"""Follows the status and the records of a whole team, and passes an operator's calls to it."""

import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dssel_ros.errors import PeerError
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.protocol.facts.ledger import Entries, Ledger
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import Briefing, map_from_ros, records_from_ros, status_from_ros
from dssel_ros.ros.endpoints import create_node, explaining_security

_STATUS = "/dssel/status"


class Watcher:
    """An operator's node, for the robots under `prefix`. `domain` None is the environment's."""

    def __init__(self, namespaces: Iterable[str], domain: int | None, prefix: str = "") -> None:
        self.statuses: dict[str, dict[str, str]] = {}
        self.heard_at: dict[str, float] = {}
        self.ledgers: dict[str, Entries] = {}  # what each robot knows, by its namespace
        self.briefings: dict[str, Briefing] = {}  # likewise
        self._prefix = f"/{prefix.strip('/')}/" if prefix.strip("/") else "/"
        self._merged: Ledger | None = None
        self._endpoints: dict[str, Any] = {}
        self.namespaces: dict[str, str] = {}
        self._context = rclpy.Context()
        with explaining_security():
            rclpy.init(
                args=[],
                context=self._context,
                domain_id=domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        self._node = create_node(
            "dssel_watch",
            context=self._context,
            start_parameter_services=False,
            enable_rosout=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self.started_at = time.monotonic()
        self._followed: set[str] = set()
        for namespace in namespaces:
            self._follow(namespace)

    @property
    def team(self) -> dict[str, str]:
        """The namespace of every robot that any of those found has in its scenario."""
        return {name: home for told in self.briefings.values() for name, home in told.team.items()}

    @property
    def hears_team(self) -> bool:
        """A robot that a task has removed does not know who the team is, so cannot speak for it."""
        return not all(told.is_left_out for told in self.briefings.values())

    @property
    def awaits_records(self) -> bool:
        """Whether DDS has found a selector whose records have yet to come."""
        unheard = self._followed - self.ledgers.keys()
        return any(self._node.count_publishers(namespace + _STATUS) for namespace in unheard)

    @property
    def ledger(self) -> Ledger:
        """All that the robots found by `discover` know."""
        if self._merged is None:
            self._merged = Ledger.of(self.ledgers.values(), self.team)
        return self._merged

    def client(self, service: str) -> Any:
        if service not in self._endpoints:
            self._endpoints[service] = endpoints.client(self._node, Trigger, service)
        return self._endpoints[service]

    def publisher(self, topic: str, kind: type = String, depth: int = 10) -> Any:
        if topic not in self._endpoints:
            self._endpoints[topic] = endpoints.publisher(self._node, kind, topic, depth)
        return self._endpoints[topic]

    def subscribe(
        self, kind: type, topic: str, callback: Any, qos: QoSProfile = endpoints.LATCHED
    ) -> None:
        endpoints.subscription(self._node, kind, topic, callback, qos)

    def discover(self) -> None:
        """Follow every selector on the domain, in whatever namespace, and its records."""
        for topic, _ in self._node.get_topic_names_and_types():
            namespace = topic.removesuffix(_STATUS)
            if (
                topic.endswith(_STATUS)
                and topic.startswith(self._prefix)
                and namespace not in self._followed
            ):
                self._follow(namespace)
                self.subscribe(
                    String, f"{namespace}/dssel/records", partial(self._on_records, namespace)
                )

    def wait(self, seconds: float) -> None:
        """Until a message comes, or that long."""
        self._executor.spin_once(timeout_sec=seconds)

    def map(self, topic: str, seconds: float) -> OccupancyMap | None:
        """A relative topic is that of any robot that has been heard."""
        maps: list[OccupancyGrid] = []
        if not topic.startswith("/"):
            topic = f"{next(iter(self.namespaces.values()))}/{topic}"
        self.subscribe(OccupancyGrid, topic, maps.append)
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
        self.subscribe(DiagnosticStatus, namespace + _STATUS, partial(self._on_status, namespace))

    def _on_status(self, namespace: str, message: DiagnosticStatus) -> None:
        robot = message.hardware_id
        self.statuses[robot], self.heard_at[robot] = status_from_ros(message), time.monotonic()
        self.namespaces[robot] = namespace

    def _on_records(self, namespace: str, message: String) -> None:
        # A damaged message only leaves the table as it was.
        with suppress(AttributeError, KeyError, PeerError, TypeError, ValueError):
            self.ledgers[namespace], self.briefings[namespace] = records_from_ros(message)
            self._merged = None
