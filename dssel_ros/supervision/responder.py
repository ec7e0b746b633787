"""A robot's side of being watched: it answers queries, and serves its report."""

import math

from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.calls import Answer, Query, Ticket
from dssel_ros.protocol.wire.envelope import Ask, Packet
from dssel_ros.supervision.report import Report, pack_section

_LEASE = 5.0  # seconds after a query, for which changes are reported unasked
_PROGRESS = 1.0  # between two reports that differ only in what changes all the time
_REMINDER = 1.0  # between two answers to an operator whose queries cannot be read


class Responder:
    """Tells operators of one robot, but only while they ask."""

    def __init__(self, robot: str, home: str, boot: int) -> None:
        self.robot, self.home, self.boot = robot, home, boot
        self._answer = Answer(robot, boot, home)
        self._shown: Report | None = None
        self._parcels = ParcelExchange(robot)
        self._tickets: list[Ticket | None] = []  # each is owed an answer
        self._watched_until = self._examined_until = self._reminded_at = -math.inf
        self._shown_at = -math.inf

    def is_watched(self, now: float) -> bool:
        return now < self._watched_until

    def is_examined(self, now: float) -> bool:
        """Whether its report should have a checkup."""
        return now < self._examined_until

    def take(self, packet: Query | Ask, now: float) -> None:
        if isinstance(packet, Ask):
            self._parcels.take(packet, now)
            return
        self._tickets.append(packet.ticket)
        if is_under(self.home, packet.prefix):
            self._watched_until = now + _LEASE
            if packet.wants_checkup:
                self._examined_until = now + _LEASE

    def take_other_version(self, now: float) -> None:
        """Any version can read a packet's sender and version, and so tell its user of us."""
        if now >= self._reminded_at + _REMINDER:
            self._reminded_at = now
            self._tickets.append(None)

    def show(self, report: Report, live_map: bytes, now: float) -> None:
        """Call it whenever the report may have changed, while the robot is watched."""
        if self._shown and now < self._shown_at + _PROGRESS and _gist(report) == _gist(self._shown):
            return
        self._shown, self._shown_at = report, now
        parcels, before = self._parcels, self._answer.sections
        sections = tuple(parcels.hold(pack_section(section)) for section in report)
        if report.briefing.live_map and parcels.get(report.briefing.live_map) is None:
            parcels.hold(live_map)
        parcels.keep_only([*sections, report.briefing.live_map], now)
        if sections == before:
            return
        self._answer = self._answer._replace(
            sections=sections, takes_calls=bool(report.briefing.team)
        )
        self._tickets = self._tickets or [None]
        # Most conditions fit one part, and are whole without a further round trip. The other
        # sections are the same on many robots, and are fetched from one.
        if sections[0] not in before:
            parcels.announce(sections[0])

    def outgoing(self, now: float) -> list[Packet]:
        packets: list[Packet] = []
        for ticket in self._tickets:
            self._answer = self._answer._replace(sequence=self._answer.sequence + 1)
            packets.append(self._answer._replace(ticket=ticket))
        self._tickets = []
        return [*packets, *self._parcels.outgoing(now)]


def _gist(report: Report) -> tuple[object, ...]:
    condition, entries, briefing, checkup = report
    return condition._replace(driven=0.0), entries, briefing, checkup is None


def is_under(home: str, prefix: str) -> bool:
    return f"{home}/".startswith(f"/{prefix.strip('/')}/") or not prefix.strip("/")
