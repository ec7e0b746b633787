"""Keeps one robot in step with its neighbours over a channel that loses, repeats and reorders."""

from dssel_ros.agent import wire
from dssel_ros.agent.barrier import Barrier
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.gate import Gate
from dssel_ros.agent.ledger import Ledger
from dssel_ros.agent.map_exchange import MapExchange, MapStamp
from dssel_ros.agent.membership import Membership
from dssel_ros.agent.pacing import Pacing
from dssel_ros.agent.witness import Witness


class Link:
    """Nothing is acknowledged. Whoever lacks something asks until it comes, and is answered."""

    def __init__(
        self, brief: Brief, membership: Membership, ledger: Ledger, witness: Witness, pacing: Pacing
    ) -> None:
        self.maps = MapExchange()
        self._take_brief(brief)
        self.membership = membership
        self.gate = Gate(brief)
        self.view = membership.view
        self.plan_id = 0
        self.plan_owed = True
        self.barrier: Barrier | None = None
        self.request = 0
        self.plan_number = 1
        self.messages = 0
        self.bytes = 0
        self._ledger, self._witness, self._pacing = ledger, witness, pacing
        self._reviewed: tuple[int, int] | None = None
        self._in_step: dict[str, int] = {}  # frames made by each neighbour with our plan id
        self._digests: dict[str, int] = {}  # of each neighbour's ledger
        self._askers: set[str] = set()
        self._unsent_frames = 0
        self._farewell_to: list[str] = []

    @property
    def reloading(self) -> bool:
        return self.request > self.membership.card.request

    def rebrief(self, brief: Brief, request: int) -> None:
        self._take_brief(brief)
        self.request = max(self.request, request)
        self.gate.rebrief(brief)
        self.membership.rebrief(brief, request)

    def adopt_map(self, brief: Brief) -> None:
        """`brief` is ours, on the map that was fetched."""
        self._take_brief(brief)
        self.membership.reissue(self.membership.card._replace(map=brief.map_stamp))

    def _take_brief(self, brief: Brief) -> None:
        self.brief = brief
        if brief.live_map is not None:
            self.maps.hold(brief.map_stamp.digest, brief.live_map.data)

    def live_links(self, now: float) -> list[str]:
        quiet = self.membership.overdue(now, self._pacing.probe_after)
        return [name for name in self.view.links[self.brief.robot] if name not in quiet]

    def say_farewell(self, now: float) -> None:
        """Keep telling our present neighbours our ledger, also once we have left their view."""
        self._farewell_to = self.live_links(now)
        self._pacing.hurry()

    def unsynced(self) -> list[str]:
        """Neighbours whose ledger differed from ours when they last spoke."""
        names = self._farewell_to or self.view.links.get(self.brief.robot, ())
        digest = self._ledger.digest
        return [name for name in names if self._digests.get(name, digest) != digest]

    def receive(self, data: bytes, now: float) -> None:
        """Raises PeerError, having changed nothing, for a message that must be ignored."""
        message, membership = wire.decode(data), self.membership
        sender = message.sender
        self.gate.check_sender(message)
        if sender not in membership.neighbors:
            return  # a former neighbour's, or overheard on a shared medium
        if message.terms_digest != self.gate.terms_digest:
            # During a replan, terms differ until both sides have reread their scenario.
            self.request = max(self.request, message.request)
            if self.reloading or message.reloading:
                membership.keep_alive(sender, now)
                if self.brief.robot in message.probes:
                    self._askers.add(sender)
                return
            if message.request < self.request:
                return
        self.gate.check_content(message)
        if message.plan_id == self.plan_id and self.barrier is not None:
            self.barrier.accept(message)
        self._learn(message, now)
        if message.plan_id == self.plan_id:
            self._in_step[sender] = max(self._in_step.get(sender, 0), message.produced)
            self.plan_number = max(self.plan_number, message.plan_number)
        me = self.brief.robot
        if me in message.probes or (me in message.asks and self._can_help(message)):
            self._askers.add(sender)

    def _learn(self, message: wire.Message, now: float) -> None:
        sender, ledger = message.sender, self._ledger
        self.request = max(self.request, message.request)
        if message.mission > ledger.mission:
            ledger.begin(message.mission)
        if message.mission == ledger.mission:
            ledger.merge(message.records, message.releases)
        self.membership.learn(message.cards)
        self.maps.take(message.map_ask, message.map_part)
        advance = self.membership.hear(sender, message.boot, message.sequence, now)
        if advance > 1:
            self._pacing.saw_loss(now)
        self.review(now)
        if advance:
            self._digests[sender] = message.ledger_digest
            linked = sender in self.view.links[self.brief.robot]
            self._witness.heard(sender, message.beacon, linked, now)

    def _can_help(self, message: wire.Message) -> bool:
        """An answer with nothing in it would only slow down a team that is already slow."""
        if message.plan_id != self.plan_id or message.records:
            return True
        return self.barrier is None or message.produced <= self.barrier.produced

    def review(self, now: float) -> None:
        self.membership.review(now)
        view, ledger = self.membership.view, self._ledger
        if self._reviewed == (view.id, ledger.digest):
            return
        self._reviewed, self.view, plan_id = (view.id, ledger.digest), view, ledger.plan_id(view)
        self.plan_owed = ledger.owes_plan(view, plan_id)
        # Relays fetch it too, for those behind them.
        card = self.membership.card
        behind = card.request == view.request and view.map not in (card.map, MapStamp())
        self.maps.want(view.map.digest if self.plan_owed and behind else None)
        if plan_id != self.plan_id:
            self.plan_id, self._in_step, self._unsent_frames = plan_id, {}, 0
            self.barrier, own = None, ledger.records.get(self.brief.robot)
            self.plan_number = own.plan_number + 1 if own else 1
            self._pacing.view_changed(now)
            if self.plan_owed and not view.awaited:
                self.barrier = Barrier(self.brief.robot, view, self.brief.settings)
        elif not self.plan_owed:
            self.barrier, self._unsent_frames = None, 0

    def send_frame(self, frame: bytes, now: float) -> None:
        assert self.barrier is not None
        self.barrier.add(frame)
        self._unsent_frames += 1
        self._pacing.progressed(now)

    def wake_at(self, now: float) -> float:
        pacing, membership = self._pacing, self.membership
        due = [now + pacing.longest_sleep, membership.review_at]
        if membership.neighbors:
            quiet_at = membership.least_recently_heard() + pacing.probe_after
            due += [self.maps.due_at, pacing.heartbeat_at, max(quiet_at, pacing.probe_at)]
        if self._lagging():
            due.append(pacing.resend_at)
        if self.unsynced():
            due.append(pacing.sync_at)
        return max(min(due), now)

    def outgoing(self, now: float) -> bytes | None:
        """The one message that is due, if any."""
        pacing, membership, ledger = self._pacing, self.membership, self._ledger
        if not membership.neighbors:
            return None
        lagging = self._lagging() if now >= pacing.resend_at else []
        # News is passed on first, and only a difference that outlasts it is worth a whole ledger.
        unsynced = self.unsynced() if now >= pacing.sync_at and not ledger.has_fresh else []
        probed = membership.overdue(now, pacing.probe_after) if now >= pacing.probe_at else []
        heartbeat = now >= pacing.heartbeat_at
        news = self._unsent_frames or membership.has_fresh_cards or ledger.has_fresh
        news = news or now >= self.maps.due_at
        if not (news or lagging or unsynced or probed or heartbeat or self._askers):
            return None
        if lagging:
            pacing.resent(now)
        if unsynced or ledger.has_fresh:
            pacing.sent_records(now)
        if probed:
            pacing.probe_at = now + pacing.probe_interval
        if heartbeat:
            pacing.heartbeat_at = now + pacing.heartbeat
        data = wire.encode(self._compose(lagging, unsynced, probed, heartbeat, now))
        self._askers, self._unsent_frames = set(), 0
        self.messages += 1
        self.bytes += len(data)
        return data

    def _lagging(self) -> list[str]:
        """Neighbours from whom we lack a first word, the same plan id, or this round's frame."""
        card = self.membership.card
        names = [n for n in self.view.links.get(card.name, ()) if n not in self._in_step]
        return [*card.awaits, *names, *(self.barrier.missing() if self.barrier else ())]

    def _compose(
        self,
        lagging: list[str],
        unsynced: list[str],
        probed: list[str],
        heartbeat: bool,
        now: float,
    ) -> wire.Message:
        membership, barrier, card = self.membership, self.barrier, self.membership.card
        linked = self.view.links[card.name]
        addressed = self._askers.union(linked if lagging else ())
        cards = membership.take_fresh_cards()
        if any(name not in self._in_step for name in addressed):
            cards = dict(membership.cards)
        elif heartbeat or self._farewell_to or (lagging and card.awaits):
            cards[card.name] = card
        frames: tuple[bytes, ...] = ()
        if barrier is not None:
            progress = [self._in_step[name] for name in addressed if name in self._in_step]
            frames = barrier.frames_for([*progress, barrier.produced + 1 - self._unsent_frames])
        # Terms are long, so they go only to those who may need them to name a difference.
        strangers = (
            n not in linked and n not in self._ledger.records for n in membership.neighbors
        )
        differing = now < self.gate.refused_at + 2 * self._pacing.heartbeat
        spell_out = differing or ((heartbeat or bool(lagging)) and any(strangers))
        entries = self._ledger.everything() if unsynced else self._ledger.take_fresh()
        return wire.Message(
            sender=card.name,
            boot=card.boot,
            terms_digest=self.gate.terms_digest,
            sequence=self.messages,
            request=self.request,
            reloading=self.reloading,
            plan_id=self.plan_id,
            plan_number=self.plan_number,
            produced=barrier.produced if barrier else 0,
            frames=frames,
            asks=tuple(dict.fromkeys(lagging + unsynced)),
            probes=tuple(probed),
            cards=tuple(cards.values()),
            terms=tuple(self.brief.terms.items()) if spell_out else (),
            mission=self._ledger.mission,
            ledger_digest=self._ledger.digest,
            records=entries.records,
            releases=entries.releases,
            beacon=self._witness.beacon(self.live_links(now)) if heartbeat or not frames else None,
            map_ask=self.maps.next_ask(now),
            map_part=self.maps.next_part(),
        )
