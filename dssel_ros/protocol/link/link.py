"""Receives a robot's messages, and keeps all that it knows of its team."""

from typing import Any

from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.card import Job
from dssel_ros.protocol.facts.intent import Intent
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.facts.table import Table
from dssel_ros.protocol.link.barrier import Barrier
from dssel_ros.protocol.link.gossip import COMMANDS, Gossip
from dssel_ros.protocol.link.intents import Intents
from dssel_ros.protocol.link.message_filter import MessageFilter
from dssel_ros.protocol.link.pacing import Pacing
from dssel_ros.protocol.link.senders import Senders
from dssel_ros.protocol.link.shared_data import SharedData
from dssel_ros.protocol.team.failure_detector import FailureDetector
from dssel_ros.protocol.team.membership import Membership
from dssel_ros.protocol.wire.envelope import Ask, Message, Part
from dssel_ros.protocol.wire.packets import Assembler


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
        self.boot, self.timeout = boot, neighbor_timeout
        self.membership = Membership(config, boot, now, startup_timeout, neighbor_timeout)
        self.ledger = ledger = Ledger()
        self.intents = Intents(config.robot, boot)
        self.pacing = Pacing(neighbor_timeout, now)
        tables: dict[str, Table[Any]] = {
            COMMANDS: ledger.log_table,
            "cards": self.membership.cards,
            "records": ledger.record_table,
            "releases": ledger.release_table,
        }
        self.gossip = Gossip(tables, self.pacing)
        self.detector = FailureDetector(config, ledger, neighbor_timeout)
        self.shared = SharedData(self.membership, ledger, neighbor_timeout)
        self.senders = Senders(config.robot, boot, neighbor_timeout)
        self.filter = MessageFilter(config, neighbor_timeout)
        self._take_config(config)
        self.view = self.membership.view
        self.plan_id, self.plan_number = 0, 1
        self.plan_owed = True
        self.barrier: Barrier | None = None
        self.in_step: dict[str, int] = {}  # frames made by each neighbour with our plan id
        self.unsent_frames = 0
        self.askers: set[str] = set()  # neighbours that await an answer
        # Robots that have yet to hear of a task, or that it leaves out, still count on these links.
        self.former_neighbors: set[str] = set()
        self._farewell_to: list[str] = []
        self._assembler = Assembler()
        self._agreed_once: set[str] = set()
        self._is_caught_up = False
        self._reviewed: tuple[int, int] | None = None

    @property
    def listens_to(self) -> tuple[str, ...]:
        neighbors, others = self.membership.neighbors, self.former_neighbors
        if self.shared.is_task_overdue:  # any teammate may be a neighbour under that task
            others = others | (self.config.team - {self.config.robot})
        return (*neighbors, *sorted(others.difference(neighbors))) if others else neighbors

    @property
    def job(self) -> Job:
        return self.membership.card.job

    @property
    def due_job(self) -> Job:
        """The one to reread the scenario for. A retask counts only once its task has come."""
        log = self.ledger.commands
        if self.shared.lacks_task:
            return Job(replans=log.replans - 1, task=self.shared.adoption.task)
        return Job(replans=log.replans, task=log.task)

    @property
    def reloading(self) -> bool:
        replans = self.job.replans
        return self.ledger.commands.replans > replans and self.due_job.replans > replans

    @property
    def is_changing_job(self) -> bool:
        return self.shared.is_receiving_task or self.reloading

    @property
    def is_caught_up(self) -> bool:
        """Whether this robot has learnt, since it started, all that its neighbours know."""
        card = self.membership.card
        if not self._is_caught_up and not card.awaits:
            self._is_caught_up = self._agreed_once.issuperset(self.view.links.get(card.name, ()))
        return self._is_caught_up

    def wrecks(self) -> list[Intent]:
        """The teammates that have failed and are silent, each as large as the room it may take."""
        failed, part = self.ledger.failed, self.view.links
        gone = [i for i in self.intents.of_teammates if i.name in failed and i.name not in part]
        return [intent.stranded(self.pacing.heartbeat) for intent in gone]

    def unheard(self, now: float) -> list[str]:
        """Those that it listens to, and has not heard lately."""
        return [name for name in self.listens_to if self.senders.is_silent(name, now)]

    def live_links(self, now: float) -> list[str]:
        quiet = self.membership.overdue(now, self.pacing.probe_after)
        return [name for name in self.view.links[self.config.robot] if name not in quiet]

    def say_farewell(self, now: float) -> None:
        self._farewell_to = self.live_links(now)
        self.pacing.hurry()

    @property
    def is_farewell_heard(self) -> bool:
        return all(map(self.gossip.agrees_with, self._farewell_to))

    def declare(self, intent: Intent) -> None:
        self.membership.declare_body()
        self.intents.declare(intent)

    def reconfigure(self, config: RobotConfig, job: Job) -> None:
        if self.ledger.commands.retask is not None:
            self.former_neighbors.update(self.membership.neighbors)
        self._take_config(config)
        self.detector.config = config
        self.filter.reconfigure(config)
        # An operator who has carried a dead robot away says so by a replan.
        recent = [other.name for other in self.intents.of_teammates if other.age < self.timeout]
        self.intents.forget_all_but([*recent, *self.view.links])
        self.membership.reconfigure(config, job)

    def adopt_map(self, config: RobotConfig) -> None:
        """`config` is ours, on the map that was fetched."""
        self._take_config(config)
        self.membership.reissue(job=self.job._replace(map=config.map_edition))

    def _take_config(self, config: RobotConfig) -> None:
        self.config, self.ledger.team = config, config.team
        if config.live_map is not None:
            self.shared.parcels.hold(config.live_map.data)

    def receive(self, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be ignored."""
        heard, me = self.listens_to, self.config.robot
        message = self._assembler.take(data, heard)
        if isinstance(message, Ask | Part) and message.sender in heard:
            self.shared.parcels.take(message, now)
        if not isinstance(message, Message):
            return
        sender = message.sender
        if sender not in heard:
            self.filter.check_sender(message, now)
            return  # a former neighbour's, or overheard on a shared medium
        # A restarted robot may not hear us. Its hold must pass, and its other terms be refused.
        is_silent, differs = (
            self.senders.is_silent(sender, now),
            message.job.terms != self.job.terms,
        )
        if not self.senders.believes(message, may_replace=is_silent and differs):
            if differs and not self.is_changing_job:
                self.filter.suspect(sender, now)
            if is_silent:
                self._learn_from_afar(message, now)
            return
        is_partner = sender in self.membership.neighbors and not differs
        if is_partner:
            self.filter.check_cards(message)
            if message.plan_id == self.plan_id and self.barrier is not None:
                self.barrier.accept(message)
                # A frame whose parts are lost leaves no gap in the sequence.
                if message.produced >= self.barrier.produced and sender in self.barrier.missing():
                    self.pacing.ask_soon(now)
        # Nothing below raises for a damaged message, so no fact is learnt from one.
        advance = self.senders.advance(message, self.membership.cards.digest, now)
        self.intents.now = now
        if is_partner:
            self._learn(message, advance, now)
        else:
            self._learn_from_afar(message, now)
        if advance >= 0:  # or the intents are older than they say
            self.intents.take(message.intents, self.view.links)
        if advance > 0:
            self.gossip.heard(sender, message.digests if is_partner else message.digests[:1], now)
            self.pacing.round_trips.heard(message, me, now)
            if not self._is_caught_up and self.gossip.agrees_with(sender):
                self._agreed_once.add(sender)
        if me in message.probes or (me in message.asks and self._can_help(message, is_partner)):
            self.askers.add(sender)
        if advance > 0 and not is_partner and sender in self.membership.neighbors:
            self._judge_other_terms(message, now)

    def _learn(self, message: Message, advance: int, now: float) -> None:
        sender = message.sender
        if message.records or message.releases or message.commands:
            self.ledger.merge(message.records, message.releases, self.senders.commands_of(message))
        self.membership.learn(message.cards)
        if advance > 0:
            self.membership.hear(sender, now)
        if advance > 1:
            self.pacing.saw_loss(now)
        if message.cards or message.commands:
            self.review(now)  # so that parts of a parcel which they name are wanted when they come
        self._review_view(now)
        if advance > 0:
            linked = sender in self.view.links[self.config.robot]
            self.detector.heard(sender, message.beacon, self.view.links, linked, now)
        if message.plan_id == self.plan_id:
            self.in_step[sender] = max(self.in_step.get(sender, 0), message.produced)
            self.plan_number = max(self.plan_number, message.plan_number)

    def _learn_from_afar(self, message: Message, now: float) -> None:
        """From a robot that we cannot plan with. An operator must reach it, and hear of it."""
        ledger = self.ledger
        ledger.merge(commands=self.senders.commands_of(message))
        if ledger.commands.retask:
            ledger.merge([record for record in message.records if record.name == message.sender])
        self.shared.review(self.plan_owed, now)

    def _judge_other_terms(self, message: Message, now: float) -> None:
        """Only a robot that is on the job in force, and still has other terms, is refused."""
        sender, ledger, log = message.sender, self.ledger, self.ledger.commands
        is_behind = (message.job.replans, message.job.task) != (log.replans, log.task)
        if self.is_changing_job or message.is_changing_job:
            self.filter.suspects.pop(sender, None)
            self.membership.keep_alive(sender, now)
        elif self.shared.lacks_task:
            self.filter.suspect(sender, now)  # the task may yet make our terms equal
        elif is_behind and (ledger.may_be_far_away(sender) or ledger.awaits_task(sender)):
            self.filter.suspects.pop(sender, None)  # it counts as out of range
        else:
            self.filter.check_other_terms(message, is_behind, now)

    def _can_help(self, message: Message, is_partner: bool) -> bool:
        """An answer with nothing in it would only slow down a team that is already slow."""
        if message.commands or not is_partner:
            return bool(message.commands)
        if message.plan_id != self.plan_id or message.records or message.releases or message.cards:
            return True
        return self.barrier is None or message.produced <= self.barrier.produced

    def review(self, now: float) -> None:
        self.intents.now = now
        self._review_view(now)
        self.shared.follow_priorities(self.plan_owed or self.is_changing_job, now)
        self._review_view(now)
        self.shared.review(self.plan_owed, now)

    def _review_view(self, now: float) -> None:
        self.membership.review(now)
        self.view = view = self.membership.view
        ledger = self.ledger
        if self._reviewed == (view.id, ledger.digest):
            return
        self._reviewed = view.id, ledger.digest
        # Robots plan together only if they agree on the fixed sites and on the commands.
        plan_id = (view.id + ledger.digest_without(view.planners)) % 2**64
        self.plan_owed = self._owes_plan(plan_id)
        if plan_id != self.plan_id:
            self.plan_id, self.in_step, self.unsent_frames = plan_id, {}, 0
            self.barrier, own = None, ledger.record_table.facts.get(self.config.robot)
            self.plan_number = own.plan_number + 1 if own else 1
            self.pacing.view_changed(now)
            if self.plan_owed and not view.awaited:
                self.barrier = Barrier(self.config.robot, view, self.config.settings)
        elif not self.plan_owed:
            self.barrier, self.unsent_frames = None, 0

    def _owes_plan(self, plan_id: int) -> bool:
        """Whether a member has requested a plan, or some have finished this one and others not."""
        planners, finished, is_requested = self.view.planners, 0, False
        for card in planners.values():
            record = self.ledger.records.get(card.name)
            if record is None or record.stamp.boot != card.stamp.boot:
                is_requested = True
            else:
                finished += int(record.plan_id == plan_id)
                is_requested |= record.served_request < card.plan_request
        return finished < len(planners) and (is_requested or finished > 0)

    def send_frame(self, frame: bytes, now: float) -> None:
        assert self.barrier is not None
        self.barrier.add(frame)
        self.unsent_frames += 1
        self.pacing.progressed(now)
