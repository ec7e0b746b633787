"""The operator's side of the link: who answers, and what they report."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.calls import Answer, Query, Ticket, Verdict
from dssel_ros.protocol.wire.envelope import Ask, Packet, Part, Refusal, as_reason, decode
from dssel_ros.supervision.report import SECTIONS, Report, unpack_section
from dssel_ros.supervision.responder import is_under

OPERATOR = "operator"  # the sender of all that an operator sends
STRAGGLERS = 5.0  # seconds to wait for a further robot, if there is reason to expect one
_DISCOVERY = 1.5  # likewise, if there is none
_LEAST_SEARCH = 4.0  # a robot whose first reply is lost announces itself again within 3 s
_STALE = 5.0
_QUERY, _EAGER_QUERY = 1.0, 0.2  # seconds between two; the second, to find or examine a robot
_UNASKED_PART = 0.05  # for which an answer's part is awaited before it is asked for
_TWINS = 2.0  # for which two processes must both answer before that is no restart
_KEPT_QUERIES, _NAMED = 100, 5


@dataclass
class Peer:
    """One selector's process, as the operator hears it."""

    answer: Answer  # its latest
    found_at: float
    heard_at: float
    report: Report | None = None  # the latest that is whole
    sections: tuple[int, ...] = ()  # of that report
    reported_for: Ticket = (0, 0)  # the last query that its entries are known to be newer than
    round_trips: dict[Ticket, float] = field(default_factory=dict)  # of the queries it has answered

    @property
    def name(self) -> str:
        return self.answer.sender


class Watcher:
    """Queries the robots whose home is under `prefix`, and keeps their latest reports."""

    def __init__(self, boot: int, prefix: str, now: float) -> None:
        self.now = self.started_at = now
        self.wants_checkups = False
        self.wanted_map = 0  # the digest of a live map to fetch
        self.parcels = ParcelExchange(OPERATOR)
        self.peers: dict[int, Peer] = {}  # by boot
        self.other_versions: dict[str, str] = {}  # robots whose packets cannot be read, and why
        self.verdicts: deque[Verdict] = deque(maxlen=limits.ROBOTS)
        self.prefix = as_reason(prefix)
        self._boot, self._tickets = boot, 0
        self._bystanders: dict[str, float] = {}  # when each home outside the prefix last answered
        self.listeners = 0  # the subscribers to an operator's packets that the transport has found
        self._queries: dict[Ticket, float] = {}  # when the latest were sent
        self._queried_at = self._listener_found_at = self._ask_at = -math.inf
        self._found_at, self._once_found_team = now, False
        self._ledger: Ledger | None = None

    @property
    def robots(self) -> dict[str, Peer]:
        """Those that have reported, by name. Of a robot's processes, the later one counts."""
        return {peer.name: peer for peer in self.peers.values() if peer.report}

    @property
    def reports(self) -> dict[str, Report]:
        return {peer.name: peer.report for peer in self.peers.values() if peer.report}

    @property
    def team(self) -> dict[str, str]:
        """The home of every robot that any of those found has in its scenario."""
        return {name: home for r in self.reports.values() for name, home in r.briefing.team}

    @property
    def hears_team(self) -> bool:
        """A robot that a task has removed does not know who the team is, so cannot speak for it."""
        return any(r.briefing.team and not r.briefing.is_left_out for r in self.reports.values())

    @property
    def ledger(self) -> Ledger:
        """All that the robots have reported."""
        if self._ledger is None:
            entries = {peer.report.entries: None for peer in self.peers.values() if peer.report}
            self._ledger = Ledger.of(entries, self.team)
        return self._ledger

    @property
    def round_trip(self) -> float:
        """That of a usual robot now. What is repeated sooner only lengthens a radio's queue."""
        live = [p.round_trips for p in self.peers.values() if p.round_trips and self.is_live(p)]
        latest = sorted(timed[max(timed)] for timed in live)
        return latest[len(latest) // 2] if latest else 0.0

    def is_live(self, peer: Peer) -> bool:
        return self.now < peer.heard_at + _STALE

    def has_searched(self, expects_more: bool = False) -> bool:
        """Whether no further robot is likely to be found."""
        is_partial = any(self.is_live(peer) and not peer.report for peer in self.peers.values())
        quiet = STRAGGLERS if expects_more or is_partial or self._has_mute_listener else _DISCOVERY
        return self.now >= max(self._found_at + quiet, self.started_at + _LEAST_SEARCH)

    def has_found_team(self) -> bool:
        return bool(self.team) and self.has_searched(expects_more=not self.hears_team)

    @property
    def is_in_first_search(self) -> bool:
        """Until that is over, a robot that is not heard may just not have been found."""
        return not (self._once_found_team or self.has_searched())

    def twins(self) -> list[str]:
        """In words, each home that two running selectors claim."""
        live = [peer for peer in self.peers.values() if self.is_live(peer)]
        return sorted(
            {
                f"two selectors answer as {later.answer.home}; stop one, or give it another "
                "`robot` or domain"
                for index, later in enumerate(live)
                for earlier in live[:index]
                if earlier.answer.home == later.answer.home
                if earlier.heard_at > later.found_at + _TWINS
            }
        )

    def several_teams(self) -> str:
        """Says so in words, if robots of more than one team answer."""
        briefings = [p.report.briefing for p in self.peers.values() if p.report and self.is_live(p)]
        teams = [{home for _, home in b.team} for b in briefings if b.team and not b.is_left_out]
        teams.sort(key=min)
        other = next((team for team in teams if team.isdisjoint(teams[0])), None)
        if other is None:
            return ""
        return (
            f"there are several teams, with {min(teams[0])} and with {min(other)}; choose one "
            "with --namespace, which may also name just one of its robots"
        )

    def bystanders(self) -> str:
        """Says so in words, if robots answer from outside the prefix."""
        homes = ", ".join(sorted(self._bystanders)[:_NAMED])
        return homes and f"no robot is under {self.prefix}, but {homes} answer; check --namespace"

    def share_answered(self, peer: Peer) -> float:
        """Of the queries since its first answer, but for those that may be on their way."""
        if not peer.round_trips:
            return 0.0
        sent_by = self.now - max(peer.round_trips.values())
        first = min(peer.round_trips)
        due = {ticket for ticket, at in self._queries.items() if ticket >= first and at < sent_by}
        return len(peer.round_trips) / len(due.union(peer.round_trips))

    def new_ticket(self) -> Ticket:
        self._tickets += 1
        return self._boot, self._tickets

    def take(self, data: bytes, now: float) -> None:
        self.now = now
        try:
            packet = decode(data)
        except Refusal as refusal:
            if len(self.other_versions) < limits.ROBOTS:
                self.other_versions[refusal.sender] = refusal.difference
            return
        except PeerError:
            return
        if isinstance(packet, Answer):
            self._take_answer(packet)
        elif isinstance(packet, Verdict) and packet.ticket[0] == self._boot:
            self.verdicts.append(packet)
        elif isinstance(packet, Part):
            self.parcels.take(packet, now)
        self._complete_reports()
        for peer in self.peers.values():
            if peer.round_trips and peer.sections[1:2] == peer.answer.sections[1:2]:
                peer.reported_for = max(peer.round_trips)

    def outgoing(self, listeners: int, now: float) -> list[Packet]:
        self.now = now
        self._once_found_team = self._once_found_team or self.has_found_team()
        if listeners > self.listeners:
            self._listener_found_at, self._queried_at = now, -math.inf
        self.listeners, pause = listeners, _QUERY
        if self.wants_checkups:
            pause = max(_EAGER_QUERY, self.round_trip)
        elif self._has_mute_listener:
            pause = max(_EAGER_QUERY, self._queried_at - self._listener_found_at)
        packets: list[Packet] = []
        if now >= self._queried_at + min(pause, _QUERY):
            self._queried_at, ticket = now, self.new_ticket()
            self._queries = dict([*self._queries.items(), (ticket, now)][-_KEPT_QUERIES:])
            packets.append(Query(OPERATOR, ticket, self.prefix, self.wants_checkups))
        self._fetch_sections()
        if now >= self._ask_at:
            asks = [self._addressed(p) for p in self.parcels.outgoing(now) if isinstance(p, Ask)]
            self._ask_at = now + self.round_trip if asks else self._ask_at
            packets += asks
        return packets

    def _addressed(self, ask: Ask) -> Ask:
        """To the robot with that parcel that was heard last, or else all of them would send it."""
        holders = [peer for peer in self.peers.values() if ask.digest in peer.answer.sections]
        if ask.holder or not holders:
            return ask
        return ask._replace(holder=max(holders, key=lambda peer: peer.heard_at).name)

    @property
    def _has_mute_listener(self) -> bool:
        heard = [*self._bystanders.values(), *(peer.heard_at for peer in self.peers.values())]
        return self.listeners > sum(self.now < at + _STALE for at in heard)

    def _take_answer(self, answer: Answer) -> None:
        now = self.now
        if not is_under(answer.home, self.prefix):
            self._bystanders[answer.home] = now
            return
        self.other_versions.pop(answer.sender, None)
        peer = self.peers.setdefault(answer.boot, Peer(answer, now, now))
        if answer.ticket in self._queries:
            peer.round_trips = {t: s for t, s in peer.round_trips.items() if t in self._queries}
            peer.round_trips.setdefault(answer.ticket, now - self._queries[answer.ticket])
        if answer.sequence < peer.answer.sequence:
            return
        if answer.sections != peer.answer.sections and now >= self._ask_at + _UNASKED_PART:
            self._ask_at = now + _UNASKED_PART
        peer.answer, peer.heard_at = answer, now
        # A process that has been replaced would otherwise speak for its robot for ever.
        for boot, other in list(self.peers.items()):
            if other.answer.home == answer.home and peer.report and not self.is_live(other):
                del self.peers[boot]
                self._ledger = None
        self._fetch_sections()

    def _fetch_sections(self) -> None:
        """Those that are whole are kept while their robot is silent, since it may come back."""
        digests = {
            digest
            for peer in self.peers.values()
            for digest in peer.answer.sections
            if self.is_live(peer) or self.parcels.get(digest)
        }
        self.parcels.keep_only({*digests, self.wanted_map}, self.now)

    def _complete_reports(self) -> None:
        """A report counts only once it is whole, so that all its sections are of one moment."""
        for peer in self.peers.values():
            sections = peer.answer.sections
            if sections == peer.sections or len(sections) != len(SECTIONS):
                continue
            if None in (parcels := [self.parcels.get(digest) for digest in sections]):
                continue
            if peer.report is None:
                self._found_at = self.now
            if sections[1:] != peer.sections[1:]:
                self._ledger = None
            peer.sections = sections
            with suppress(PeerError):  # a damaged report leaves the last one as it was
                peer.report = Report(*map(unpack_section, SECTIONS, parcels))
