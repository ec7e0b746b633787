"""Keeps one robot in step with its neighbours over a channel that loses, repeats and reorders."""

from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.protocol.link.barrier import Barrier
from dssel_ros.protocol.link.command_sync import CommandSync
from dssel_ros.protocol.link.intent_exchange import IntentExchange
from dssel_ros.protocol.link.message_filter import MessageFilter
from dssel_ros.protocol.link.pacing import Pacing
from dssel_ros.protocol.link.shared_data import SharedData
from dssel_ros.protocol.team.failure_detector import FailureDetector
from dssel_ros.protocol.team.membership import Membership
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.protocol.wire.packets import Assembler
from dssel_ros.protocol.wire.parcels import Ask, Part


class Link:
    """Nothing is acknowledged. A robot that lacks something asks for it until it comes.

    This side receives, and keeps what is known. `Transmitter` says what to send, and when.
    """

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
        self.shared = SharedData(self.membership, self.ledger, neighbor_timeout)
        self.intents = IntentExchange(config.robot, boot, neighbor_timeout)
        self._take_config(config)
        self.filter = MessageFilter(config, neighbor_timeout)
        self.view = self.membership.view
        self.plan_id = 0
        self.plan_owed = True
        self.barrier: Barrier | None = None
        self.plan_number = 1
        self.pacing = Pacing(neighbor_timeout, now)
        self._reviewed: tuple[int, int] | None = None
        self.in_step: dict[str, int] = {}  # frames made by each neighbour with our plan id
        self._digests: dict[str, int] = {}  # of each neighbour's ledger
        self.askers: set[str] = set()  # neighbours that await an answer
        self._synced_once: set[str] = set()
        self._is_caught_up = False
        self.command_sync = CommandSync(self.ledger, neighbor_timeout)
        self._assembler = Assembler()
        self.unsent_frames = 0
        self.farewell_to: list[str] = []
        # Robots that have yet to hear of a task, or that it leaves out, still count on these links.
        self.former_neighbors: set[str] = set()

    @property
    def listens_to(self) -> tuple[str, ...]:
        neighbors, others = self.membership.neighbors, self.former_neighbors
        if self.shared.is_task_overdue:  # any teammate may be a neighbour under that task
            others = others | (self.config.team - {self.config.robot})
        return *neighbors, *sorted(others.difference(neighbors))

    @property
    def replans(self) -> int:
        """A retask counts only once its task has come."""
        return self.ledger.commands.replans - self.shared.lacks_task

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

    @property
    def is_changing_over(self) -> bool:
        """Whether it is about to have another scenario."""
        return self.reloading or self.shared.is_receiving_task

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        if self.ledger.commands.retask is not None:
            self.former_neighbors.update(self.membership.neighbors)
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
            self.shared.parcels.hold(config.live_map.data)

    def live_links(self, now: float) -> list[str]:
        quiet = self.membership.overdue(now, self.pacing.probe_after)
        return [name for name in self.view.links[self.config.robot] if name not in quiet]

    def say_farewell(self, now: float) -> None:
        """Keep telling our present neighbours our ledger, also once we have left their view."""
        self.farewell_to = self.live_links(now)
        self.pacing.hurry()

    def unsynced(self) -> list[str]:
        """Neighbours whose ledger differed from ours when they last spoke."""
        names = self.farewell_to or self.view.links.get(self.config.robot, ())
        digest = self.ledger.digest
        return [name for name in names if self._digests.get(name, digest) != digest]

    def receive(self, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be ignored."""
        neighbors, heard = self.membership.neighbors, self.listens_to
        message = self._assembler.take(data, heard)
        if isinstance(message, Ask | Part) and message.sender in heard:
            self.shared.parcels.take(message, now)
        if not isinstance(message, Message):
            return
        sender = message.sender
        if sender in heard and sender not in neighbors:
            self._learn_from_afar(message, now)
            self.intents.take(message.intents, self.view.links, now)
            return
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
            self.in_step[sender] = max(self.in_step.get(sender, 0), message.produced)
            self.plan_number = max(self.plan_number, message.plan_number)
        me = self.config.robot
        if me in message.probes or (me in message.asks and self._can_help(message)):
            self.askers.add(sender)

    def _receive_on_other_terms(self, message: Message, now: float) -> None:
        sender, ledger = message.sender, self.ledger
        if self.membership.has_heard(sender, message.boot, message.sequence):
            return
        record = ledger.records.get(sender)
        if record and record.boot == message.boot and record.replans > message.replans:
            return  # it comes late, from before a replan that its sender has carried out
        self._learn_from_afar(message, now)
        if self.config.robot in message.probes:
            self.askers.add(sender)
        # During a replan, terms differ until both sides have reread their scenario.
        is_settling = message.replans != self.replans
        if ledger.commands.retask is not None:  # and equal counts may be of tasks that crossed
            is_current = message.commands_digest == ledger.commands.digest
            is_settling |= not is_current or message.replans < ledger.commands.replans
        if self.is_changing_over or message.reloading:
            self.filter.suspects.pop(sender, None)
            self.membership.keep_alive(sender, now)
        elif message.replans < self.replans and (
            ledger.keeps_sites(sender) or ledger.awaits_task(sender)
        ):
            # Until the news reaches it, it counts as out of range.
            self.filter.suspects.pop(sender, None)
        elif self.shared.lacks_task:
            self.filter.suspect(sender, now)  # the task may yet make our terms equal
        else:
            self.filter.check_other_terms(message, is_settling, now)

    def _learn_from_afar(self, message: Message, now: float) -> None:
        """From a robot that we cannot plan with. An operator must reach it, and hear of it."""
        ledger = self.ledger
        self._learn_commands(message, now)
        if message.commands and self.config.robot in message.asks:
            self.askers.add(message.sender)
        if ledger.commands.retask and message.mission_id == ledger.commands.mission_id:
            ledger.merge([record for record in message.records if record.name == message.sender])
        self.shared.review(self.plan_owed, now)

    def _learn_commands(self, message: Message, now: float) -> None:
        if message.commands is not None:
            self.ledger.merge_commands(message.commands)
        self.command_sync.heard(message.sender, message.commands_digest, now)

    def _learn(self, message: Message, now: float) -> None:
        sender, ledger = message.sender, self.ledger
        self._learn_commands(message, now)
        if message.mission_id == ledger.commands.mission_id:
            ledger.merge(message.records, message.releases)
        self.membership.learn(message.cards)
        advance = self.membership.hear(sender, message.boot, message.sequence, now)
        if advance > 1:
            self.pacing.saw_loss(now)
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
        self.intents.advance(now)
        self._review_view(now)
        self.shared.follow_priorities(self.plan_owed or self.is_changing_over, now)
        self._review_view(now)
        self.shared.review(self.plan_owed, now)

    def _review_view(self, now: float) -> None:
        self.membership.review(now)
        view, ledger = self.membership.view, self.ledger
        if self._reviewed == (view.id, ledger.digest):
            return
        self._reviewed = view.id, ledger.digest
        self.view, plan_id = view, ledger.plan_id(view)
        self.plan_owed = ledger.owes_plan(view, plan_id)
        if plan_id != self.plan_id:
            self.plan_id, self.in_step, self.unsent_frames = plan_id, {}, 0
            self.barrier, own = None, ledger.records.get(self.config.robot)
            self.plan_number = own.plan_number + 1 if own else 1
            self.pacing.view_changed(now)
            if self.plan_owed and not view.awaited:
                self.barrier = Barrier(self.config.robot, view, self.config.settings)
        elif not self.plan_owed:
            self.barrier, self.unsent_frames = None, 0

    def send_frame(self, frame: bytes, now: float) -> None:
        assert self.barrier is not None
        self.barrier.add(frame)
        self.unsent_frames += 1
        self.pacing.progressed(now)
