"""An operator's end of the team's link: a watcher on DDS, with a thread that keeps it going."""

import os
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from dssel_ros.errors import PeerError, PlanningError
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.calls import Call
from dssel_ros.protocol.wire.envelope import Ask, decode, encode
from dssel_ros.ros import endpoints
from dssel_ros.ros.link_node import LinkNode
from dssel_ros.ros.topics import FROM_OPERATORS, OPERATOR_NODE, TASK_ASKS, TASK_PARTS, TO_OPERATORS
from dssel_ros.supervision.commander import why_no_team
from dssel_ros.supervision.network import advice_on_silence, over_the_subnet
from dssel_ros.supervision.responder import is_under
from dssel_ros.supervision.watcher import OPERATOR, Watcher

_POLL = 0.03
_STATUS = "/dssel/status"


class OperatorEnd:
    """The nodes and the thread behind a `Team`. Use the watcher only inside `access` or `until`."""

    def __init__(self, domain: int | None, prefix: str) -> None:
        self._domain, self._prefix = domain, prefix
        self._watcher = Watcher(secrets.randbits(32), prefix, time.monotonic())
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._tasks: list[bytes] = []  # that are on offer
        self._parcels = ParcelExchange(OPERATOR)
        self._ways: list[dict[str, str | None]] = [{}]
        # The domain may be a `team_domain`, which heeds none of the settings that narrow discovery.
        if domain is not None and (changes := over_the_subnet(os.environ)):
            self._ways.append(changes)
        with ExitStack() as on_error:
            self.links = [on_error.enter_context(closing(self._join(way))) for way in self._ways]
            on_error.pop_all()
        self._thread = threading.Thread(target=self._keep_asking, daemon=True)
        self._thread.start()

    @contextmanager
    def access(self) -> Iterator[Watcher]:
        with self._lock:
            if self._closed.is_set():
                raise PlanningError("this Team has been closed")
            yield self._watcher

    def until(self, is_over: Callable[[Watcher], object], timeout: float) -> bool:
        """Calls it again and again with the watcher. Returns whether it became true in time."""
        deadline = time.monotonic() + timeout
        while True:
            with self.access() as watcher:
                if is_over(watcher):
                    return True
            if not time.monotonic() < deadline:
                return False
            time.sleep(_POLL)

    def live_map(self, timeout: float) -> bytes | None:
        """The packed map of any robot that takes its own from a topic."""

        def has_map(watcher: Watcher) -> bool:
            offered = [r.briefing.live_map for r in watcher.reports.values() if r.briefing.live_map]
            if watcher.wanted_map not in offered:
                watcher.wanted_map = next(iter(offered), 0)
            return bool(watcher.parcels.get(watcher.wanted_map))

        self.until(has_map, timeout)
        with self.access() as watcher:
            return watcher.parcels.get(watcher.wanted_map) or None

    def call(self, call: Call) -> None:
        peer = self._watcher.peers.get(call.boot)
        for link in self.links:
            if call.task and peer:
                parts = f"{peer.answer.home}/{TASK_PARTS}"
                link.advertise(parts)
                link.subscribe(f"{peer.answer.home}/{TASK_ASKS}", partial(self._serve, link, parts))
            link.send(FROM_OPERATORS, encode(call))

    @contextmanager
    def offering(self, task: bytes) -> Iterator[None]:
        """Robots that are called meanwhile may fetch it."""
        with self._lock:
            self._tasks.append(task)
            self._parcels.hold(task)
        try:
            yield
        finally:
            with self._lock:
                self._tasks.remove(task)
                self._parcels.keep_only([*map(self._parcels.hold, self._tasks)], time.monotonic())

    def why_nobody(self) -> str:
        with self.access() as watcher:
            if any(map(watcher.is_live, watcher.peers.values())):
                return why_no_team(watcher)
            if bystanders := watcher.bystanders():
                return bystanders
            if watcher.other_versions:
                name, difference = min(watcher.other_versions.items())
                return f"no robot was understood: for {name}, the {difference}"
        where = f" under {self._prefix}" if self._prefix else ""
        advice = "; ".join(self.refusals()) or advice_on_silence(self.links[-1].network)
        if self.selectors_in_graph():
            advice = "a selector runs here and does not answer; give its team_domain as --domain"
        return f"no robot was heard{where} on {self.links[-1].network}; {advice}"

    def refusals(self) -> list[str]:
        return endpoints.refusals(self.links[0].node)

    def selectors_in_graph(self) -> list[str]:
        """Their namespaces. The graph can show one that does not answer, and may show none."""
        node = self.links[0].node
        topics = [topic for topic, _ in node.get_topic_names_and_types()]
        found = (t for t in topics if t.endswith(_STATUS) and node.count_publishers(t))
        namespaces = [topic.removesuffix(_STATUS) or "/" for topic in found]
        return [namespace for namespace in namespaces if is_under(namespace, self._prefix)]

    def close(self) -> None:
        self._closed.set()
        if threading.current_thread() is not self._thread:
            self._thread.join(5.0)
        for link in self.links:
            link.close()

    def _join(self, way: dict[str, str | None]) -> LinkNode:
        link = LinkNode.apart(OPERATOR_NODE, "/", self._domain, way)
        link.advertise(FROM_OPERATORS)
        link.subscribe(TO_OPERATORS, self._on_packet)
        return link

    def _rejoin(self) -> None:
        """A program must still be able to hold its team after Ctrl-C."""
        for index, link in enumerate(self.links):
            if not link.is_up:
                link.close()
                with suppress(Exception):  # a further Ctrl-C, after which we try again
                    self.links[index] = self._join(self._ways[index])

    def _on_packet(self, data: bytes) -> None:
        with self._lock:
            self._watcher.take(data, time.monotonic())

    def _serve(self, link: LinkNode, topic: str, data: bytes) -> None:
        with self._lock, suppress(PeerError):
            if isinstance(ask := decode(data), Ask):
                self._parcels.take(ask, now := time.monotonic())
                for part in self._parcels.outgoing(now):
                    link.send(topic, encode(part))

    def _keep_asking(self) -> None:
        while not self._closed.wait(_POLL):
            self._rejoin()
            listeners = max(link.listeners(FROM_OPERATORS) for link in self.links)
            with self._lock:
                packets = self._watcher.outgoing(listeners, time.monotonic())
            for data in map(encode, packets):
                for link in self.links:
                    link.send(FROM_OPERATORS, data)
