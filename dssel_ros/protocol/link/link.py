"""Keeps one robot in step with its neighbours over a channel that loses, repeats and reorders."""

from dssel_ros.protocol.card import MapStamp
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.protocol.link.barrier import Barrier
from dssel_ros.protocol.link.command_sync import CommandSync
from dssel_ros.protocol.link.intent_exchange import IntentExchange
from dssel_ros.protocol.link.map_exchange import MapExchange
from dssel_ros.protocol.link.message_filter import MessageFilter
from dssel_ros.protocol.link.pacing import Pacing
from dssel_ros.protocol.team.failure_detector import FailureDetector
from dssel_ros.protocol.team.membership import Membership
from dssel_ros.protocol.wire import packets
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.protocol.wire.packets import Assembler


class Link:
    """Nothing is acknowledged. A robot that lacks something asks for it until it comes."""

    def __init__(
        self,
        config: RobotConfig,
        boot: int,
        now: float,
        startup_timeout: float,
        neighbor_timeout: float,
    ) -> None:
        self.membership = Membership(config, boot, now, startup_timeout, neighbor_timeout)
        self.ledger = Ledger()
        self.detector = FailureDetector(config, self.ledger, neighbor_timeout)
        self.maps = MapExchange()
        self.intents = IntentExchange(config.robot, boot, neighbor_timeout)
        self._take_config(config)
        self.filter = MessageFilter(config, neighbor_timeout)
        self.view = self.membership.view
        self.plan_id = 0
        self.plan_owed = True
        self.barrier: Barrier | None = None
        self.plan_number = 1
        self.messages = 0
        self.bytes = 0
        self._pacing = Pacing(neighbor_timeout, now)
        self._reviewed: tuple[int, int] | None = None
        self._in_step: dict[str, int] = {}  # frames made by each neighbour with our plan id
        self._digests: dict[str, int] = {}  # of each neighbour's ledger
        self._askers: set[str] = set()
        self._synced_once: set[str] = set()
        self._is_caught_up = False
        self._commands = CommandSync(self.ledger, neighbor_timeout)
        self._assembler = Assembler()
        self._sequence = self._unsent_frames = 0
        self._farewell_to: list[str] = []

    @property
    def replans(self) -> int:
        return self.ledger.commands.replans

    @property
    def is_caught_up(self) -> bool:
        """Whether this robot has learnt, since it started, all that its neighbours know."""
        card = self.membership.card
        if not self._is_caught_up and not card.awaits:
            self._is_caught_up = self._synced_once.issuperset(self.view.links.get(card.name, ()))
        return self._is_caught_up

    @property
    def reloading(self) -> bool:
        return self.replans > self.membership.card.replans

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        self._take_config(config)
        self.detector.config = config
        self.filter.reconfigure(config)
        self.intents.forget_silent()
        self.membership.reconfigure(config, replans)

    def adopt_map(self, config: RobotConfig) -> None:
        """`config` is ours, on the map that was fetched."""
        self._take_config(config)
        self.membership.reissue(self.membership.card._replace(map=config.map_stamp))

    def _take_config(self, config: RobotConfig) -> None:
        self.config, self.ledger.team = config, config.team
        if config.live_map is not None:
            self.maps.hold(config.map_stamp.digest, config.live_map.data)

    def live_links(self, now: float) -> list[str]:
        quiet = self.membership.overdue(now, self._pacing.probe_after)
        return [name for name in self.view.links[self.config.robot] if name not in quiet]

    def say_farewell(self, now: float) -> None:
        """Keep telling our present neighbours our ledger, also once we have left their view."""
        self._farewell_to = self.live_links(now)
        self._pacing.hurry()

    def unsynced(self) -> list[str]:
        """Neighbours whose ledger differed from ours when they last spoke."""
        names = self._farewell_to or self.view.links.get(self.config.robot, ())
        digest = self.ledger.digest
        return [name for name in names if self._digests.get(name, digest) != digest]

    def receive(self, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be ignored."""
        neighbors = self.membership.neighbors
        if (message := self._assembler.take(data, neighbors)) is None:
            return
        sender = message.sender
        self.filter.check_sender(message, now)
        if sender not in neighbors:
            return  # a former neighbour's, or overheard on a shared medium
        if message.terms_digest != self.filter.terms_digest:
            self._receive_on_other_terms(message, now)
            return
        self.filter.check_cards(message)
        if message.plan_id == self.plan_id and self.barrier is not None:
            self.barrier.accept(message)
        self._learn(message, now)
        if message.plan_id == self.plan_id:
            self._in_step[sender] = max(self._in_step.get(sender, 0), message.produced)
            self.plan_number = max(self.plan_number, message.plan_number)
        me = self.config.robot
        if me in message.probes or (me in message.asks and self._can_help(message)):
            self._askers.add(sender)

    def _receive_on_other_terms(self, message: Message, now: float) -> None:
        """Only its commands are taken, since an operator must reach every robot."""
        sender, me = message.sender, self.config.robot
        if self.membership.has_heard(sender, message.boot, message.sequence):
            return
        self._learn_commands(message, now)
        if me in message.probes or (message.commands and me in message.asks):
            self._askers.add(sender)
        # During a replan, terms differ until both sides have reread their scenario.
        is_settling = message.replans != self.replans
        if self.reloading or message.reloading:
            self.filter.suspects.pop(sender, None)
            self.membership.keep_alive(sender, now)
        elif message.replans < self.replans and self.ledger.keeps_sites(sender):
            # Until the replan reaches it, it follows sites that we keep, as if out of range.
            self.filter.suspects.pop(sender, None)
        else:
            self.filter.check_other_terms(message, is_settling, now)

    def _learn_commands(self, message: Message, now: float) -> None:
        if message.commands is not None:
            self.ledger.merge_commands(message.commands)
        self._commands.heard(message.sender, message.commands_digest, now)

    def _learn(self, message: Message, now: float) -> None:
        sender, ledger = message.sender, self.ledger
        self._learn_commands(message, now)
        if message.mission_id == ledger.commands.mission_id:
            ledger.merge(message.records, message.releases)
        self.membership.learn(message.cards)
        self.maps.take(message.map_ask, message.map_part)
        advance = self.membership.hear(sender, message.boot, message.sequence, now)
        if advance > 1:
            self._pacing.saw_loss(now)
        self.review(now)
        self.intents.take(message.intents, self.view.links, now)
        if advance:
            self._digests[sender] = message.ledger_digest
            if message.ledger_digest == ledger.digest:
                self._synced_once.add(sender)
            linked = sender in self.view.links[self.config.robot]
            self.detector.heard(sender, message.beacon, self.view.links, linked, now)

    def _can_help(self, message: Message) -> bool:
        """An answer with nothing in it would only slow down a team that is already slow."""
        if message.plan_id != self.plan_id or message.records or message.commands:
            return True
        return self.barrier is None or message.produced <= self.barrier.produced

    def review(self, now: float) -> None:
        self.membership.review(now)
        self.intents.advance(now)
        view, ledger = self.membership.view, self.ledger
        if self._reviewed == (view.id, ledger.digest):
            return
        self._reviewed = view.id, ledger.digest
        self.view, plan_id = view, ledger.plan_id(view)
        self.plan_owed = ledger.owes_plan(view, plan_id)
        # Relays fetch the map too, in order to pass it on.
        card = self.membership.card
        behind = card.replans == view.replans and view.map not in (card.map, MapStamp())
        self.maps.want(view.map.digest if self.plan_owed and behind else None)
        if plan_id != self.plan_id:
            self.plan_id, self._in_step, self._unsent_frames = plan_id, {}, 0
            self.barrier, own = None, ledger.records.get(self.config.robot)
            self.plan_number = own.plan_number + 1 if own else 1
            self._pacing.view_changed(now)
            if self.plan_owed and not view.awaited:
                self.barrier = Barrier(self.config.robot, view, self.config.settings)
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
            due += [
                self._commands.due_at(now),
                self.maps.due_at,
                self.intents.due_at,
                pacing.heartbeat_at,
                max(quiet_at, pacing.probe_at),
            ]
        if self._lagging():
            due.append(pacing.resend_at)
        if self.unsynced():
            due.append(pacing.sync_at)
        return max(min(due), now)

    def outgoing(self, now: float) -> list[bytes]:
        """The packets of the one message that is due, if any."""
        pacing, membership, ledger = self._pacing, self.membership, self.ledger
        if not membership.neighbors:
            return []
        lagging = self._lagging() if now >= pacing.resend_at else []
        # News is passed on first, and only a difference that outlasts it is worth a whole ledger.
        unsynced = self.unsynced() if now >= pacing.sync_at and not ledger.has_fresh else []
        probed = membership.overdue(now, pacing.probe_after) if now >= pacing.probe_at else []
        heartbeat = now >= pacing.heartbeat_at
        news = self._unsent_frames or membership.has_fresh_cards or ledger.has_fresh
        commands_due = now >= self._commands.due_at(now)
        news = news or now >= min(self.maps.due_at, self.intents.due_at) or commands_due
        if not (news or lagging or unsynced or probed or heartbeat or self._askers):
            return []
        if lagging:
            pacing.resent(now)
        if unsynced or ledger.has_fresh:
            pacing.sent_records(now)
        if probed:
            pacing.probe_at = now + pacing.probe_interval
        if heartbeat:
            pacing.heartbeat_at = now + pacing.heartbeat
        message = self._compose(lagging, unsynced, probed, heartbeat, now)
        if commands_due or (heartbeat and self._commands.may_lack(membership.neighbors)):
            self._commands.sent(now)
            asks = tuple(dict.fromkeys((*message.asks, *self._commands.behind(now))))
            message = message._replace(commands=ledger.commands, asks=asks)
        data = packets.split(message)
        self._askers, self._unsent_frames = set(), 0
        self._sequence += 1
        self.messages += len(data)
        self.bytes += sum(map(len, data))
        return data

    def _lagging(self) -> list[str]:
        """Neighbours that are not heard yet, have another plan id, or owe this round's frame."""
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
    ) -> Message:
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
        strangers = (n not in linked and n not in self.ledger.records for n in membership.neighbors)
        differing = now < self.filter.refused_at + 2 * self._pacing.heartbeat
        spell_out = differing or ((heartbeat or bool(lagging)) and any(strangers))
        entries = self.ledger.everything() if unsynced else self.ledger.take_fresh()
        return Message(
            sender=card.name,
            boot=card.boot,
            terms_digest=self.filter.terms_digest,
            sequence=self._sequence,
            replans=self.replans,
            reloading=self.reloading,
            plan_id=self.plan_id,
            plan_number=self.plan_number,
            produced=barrier.produced if barrier else 0,
            frames=frames,
            # A teammate that lacks us in its scenario learns from this that we exist.
            asks=tuple(
                dict.fromkeys([*lagging, *unsynced, *(self.filter.refused if heartbeat else ())])
            ),
            probes=tuple(probed),
            cards=tuple(cards.values()),
            terms=tuple(self.config.terms.items()) if spell_out else (),
            mission_id=self.ledger.commands.mission_id,
            commands_digest=self.ledger.commands.digest,
            ledger_digest=self.ledger.digest,
            records=entries.records,
            releases=entries.releases,
            beacon=self.detector.beacon(self.live_links(now)) if heartbeat or not frames else None,
            map_ask=self.maps.next_ask(now),
            map_part=self.maps.next_part(),
            intents=self.intents.outgoing(heartbeat, now),
        )
