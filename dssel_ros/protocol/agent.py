"""One robot's state machine. It has no socket, clock or thread, and is not thread-safe.

`Agent` is the face that docs/reference/python.md describes. Six classes do its work:

    link       exchanges messages with the neighbours
    monitor    keeps track of the teammates
    planning   takes part in the team's plans
    progress   keeps track of the robot in the field
    control    carries out what an operator asks
    reloader   rereads the scenario, and takes up tasks
"""

import math
import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.computation import Computation
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.control import Control, Order
from dssel_ros.protocol.events import Event, EventQueue, Status
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.link.transmitter import Transmitter
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.progress import Progress, SavedState
from dssel_ros.protocol.reloader import Reloader
from dssel_ros.protocol.team.monitor import TeamMonitor
from dssel_ros.protocol.wire.envelope import short_name

STARTUP_TIMEOUT = 60.0
NEIGHBOR_TIMEOUT = 10.0
_LEFT_OUT = "the task leaves this robot out, so it stands"


class Agent:
    """One robot's part in the protocol. `now` is seconds on any steady clock of its own."""

    def __init__(
        self,
        brief: RobotConfig,
        now: float,
        *,
        startup_timeout: float = STARTUP_TIMEOUT,
        neighbor_timeout: float = NEIGHBOR_TIMEOUT,
        reload: Callable[[], RobotConfig] | None = None,
        drive_alone: bool = False,
        autostart: bool = True,
        boot: int | None = None,
    ) -> None:
        boot = secrets.randbits(32) if boot is None else boot
        self.outbox = events = EventQueue()
        self.link = link = Link(brief, boot, now, startup_timeout, neighbor_timeout)
        self._transmitter = Transmitter(link)
        commitment = Commitment(brief, boot, link.ledger)
        self.monitor = monitor = TeamMonitor(link, events.warn, drive_alone)
        self.planning = Planning(link, commitment, monitor, events)
        self.progress = Progress(link, commitment, self.planning, events)
        self.reloader = Reloader(link, commitment, self.planning, events, reload)
        self.control = Control(
            link, commitment, self.planning, self.progress, events, self.reloader, autostart
        )
        self._computation: Computation | None = None  # the one that is out
        self._polled: object = None  # spares `next_job` a second review straight after `poll`
        self._reviewed: tuple[int, int] | None = None
        self._review(now)

    # Messages and time

    @property
    def neighbors(self) -> tuple[str, ...]:
        """The robots whose messages this agent must be given."""
        return self.link.listens_to

    def receive(self, data: bytes, now: float) -> None:
        """Takes a neighbour's message. A bad one is counted and changes nothing."""
        self._polled = None
        try:
            self.link.receive(data, now)
        except PeerError as error:
            if line := self.link.filter.reject(error, now):
                self.outbox.warn(line)
        self.progress.follow_mission()

    def expect(self, found: Iterable[str], now: float) -> None:
        """Takes the neighbours that the transport has found, whether or not they are heard.

        On a slow radio, finding a teammate can outlast any timeout. A first plan without it would
        pick the sites that it picks too.
        """
        link = self.link
        released = [given.target for given in link.ledger.commands.of_kind(Kind.RELEASE)]
        awaited = set(found).difference(released, link.filter.refused, link.filter.suspects)
        link.membership.expect(awaited if self.planning.plan is None else (), now)

    def poll(self, now: float) -> list[bytes]:
        """Messages to send to all neighbours. Call it after every input, and by `wake_at`."""
        self._review(now)
        self._polled = self._review_inputs(now)
        return self._transmitter.outgoing(now)

    def wake_at(self, now: float) -> float:
        return self._transmitter.wake_at(now)

    # Computing

    def step(self, now: float) -> list[bytes]:
        """`poll`, with all computing done on the spot."""
        messages = self.poll(now)
        while job := self.next_job(now):
            inputs = self._review_inputs(now)
            job.run()
            self._take_result(job, now)  # nothing can have happened that needs a review
            if job.quick and self._review_inputs(now) == inputs:
                # It has only passed a frame on, as most steps of a large team do.
                messages += self._transmitter.outgoing(now)
                self._polled = inputs
            else:
                messages += self.poll(now)
        return messages

    def next_job(self, now: float) -> Computation | None:
        """Computing that is due. Run it anywhere and hand it to `finish`; one is out at a time."""
        if self._polled != self._review_inputs(now):
            self._review(now)
        self._polled = None
        if self._computation is not None or self.control.is_leaving:
            return None
        self._computation = self.reloader.next_computation() or self.planning.next_computation()
        return self._computation

    def finish(self, job: Computation, now: float) -> None:
        self._review(now)
        self._take_result(job, now)

    def _take_result(self, job: Computation, now: float) -> None:
        if job is self._computation:
            self._computation = None
            job.on_done(job, now)

    # What outlives a restart

    def restore(self, state: SavedState) -> None:
        """Carries on from a state file. Call it before anything else."""
        self.progress.restore(state)
        self.control.restore(state)

    def saved_state(self) -> SavedState:
        return self.progress.saved_state()._replace(is_approved=self.control.is_approved)

    # What it reports

    @property
    def bytes_sent(self) -> int:
        return self._transmitter.bytes

    def events(self) -> list[Event]:
        """What happened since the last call."""
        return self.outbox.take()

    def status(self) -> Status:
        link, planning, monitor = self.link, self.planning, self.monitor
        rounds = link.barrier.produced if link.barrier else 0
        return replace(
            monitor.teammates(undecided=planning.phase == "discovering"),
            phase=planning.phase,
            round=planning.plan.rounds if planning.plan and planning.settled else rounds,
            waiting_for=monitor.awaited() if link.plan_owed and not planning.settled else (),
            placed=self.progress.placed,
            command=in_force.kind.word if (in_force := link.ledger.commands.in_force) else "",
            error=planning.error,
            task=short_name(self.reloader.task),
            task_trouble=_LEFT_OUT if link.config.is_left_out else self.reloader.task_trouble,
            priorities=short_name(link.membership.card.job.priorities.digest),
            cut_off=planning.limits.cut_off,
            shortfalls=planning.limits.warnings,
            driven=self.progress.driven,
            max_travel=link.config.max_travel if link.config.max_travel < math.inf else None,
            alphas=planning.alphas,
            plan=planning.plan,
            messages=self._transmitter.messages,
            bytes=self._transmitter.bytes,
            rejected=link.filter.rejected,
        )

    @property
    def pending(self) -> tuple[Placement, ...]:
        """The sites still to visit. One can go between plans, if a teammate proves to have it."""
        return self.progress.pending

    # What happens in the field

    def set_pose(self, position: Point) -> None:
        """Later plans measure travel from here, and teammates judge our silence by it."""
        self.progress.set_pose(position)

    def set_en_route(self, site: Placement | None, *, moving: bool = True) -> None:
        """Later plans keep this site unless moving it gains more than `switch_margin`."""
        self.progress.set_en_route(site, moving)

    def place(self, site: Placement) -> None:
        """A sensor now stands on this site for good, and counts against the budget."""
        self.progress.place(site)

    def strike_off(self, site: Placement) -> None:
        """This robot cannot get to the site, nor near it, until the next replan."""
        self.progress.strike_off(site)

    # What an operator asks

    @property
    def command(self) -> str:
        """What this robot must do: go to its sites, hold still, or drive back on a recall."""
        order = self.control.order
        return order.value if order in (Order.GO, Order.RECALL) else Order.HOLD.value

    def hold(self) -> None:
        """Has every robot cancel its goal and stand. The team still plans and relays."""
        self.control.command_motion(Kind.HOLD)

    def resume(self) -> None:
        """Has the team go on after a hold, a recall or a cancel, or set off without autostart."""
        self.control.command_motion(Kind.RESUME)

    def recall(self) -> None:
        """Has every robot drive back to where it set off. Unvisited sites are kept."""
        self.control.command_motion(Kind.RECALL)

    def replan(self, brief: RobotConfig | None = None) -> None:
        """Has the whole team reread its scenario and plan again."""
        self.control.replan(brief)

    def new_mission(self, brief: RobotConfig | None = None) -> None:
        """Like `replan`, but the whole team also forgets its sensors and its sites."""
        self.control.new_mission(brief)

    def retask(self, task: bytes | None, time: float = 0.0) -> None:
        """Gives the team a task from `load_task`, or with None returns it to its own scenarios.

        Raises ScenarioError if this robot cannot use it. `time` decides between tasks that cross.
        """
        if task is not None:
            self.reloader.own.own_file.under_task(task)
        self.control.retask(task or b"", time)

    def set_priorities(
        self, cells: ArrayLike, resolution: float, origin: Sequence[float], time: float = 0.0
    ) -> None:
        """Scales the whole team's weights by a grid, whose cells are as in an OccupancyGrid."""
        self.control.prioritize(Priorities.of(cells, resolution, origin).packed(), time)

    def release(self, robot: str) -> None:
        """Frees the sites that a robot has yet to visit. It only relays until the next replan."""
        self.control.release(robot)

    def lost(self, site: str) -> None:
        """Says that the sensor on the site of this name is dead or gone. The team replaces it."""
        self.control.lost(site)

    def set_neighbors(self, names: Iterable[str] | None) -> None:
        """Replaces the scenario's neighbours; None returns to them."""
        self.control.set_neighbors(names)

    def leave(self, now: float) -> None:
        """Tells the team that this robot shuts down. Keep calling `step` until `has_left`."""
        self.control.leave(now)

    @property
    def has_left(self) -> bool:
        return self.control.is_leaving and self.link.is_farewell_heard

    def _review_inputs(self, now: float) -> object:
        """While this stays the same and nothing is received, a review would find no news."""
        return now, self.link.membership.card, self.link.ledger.digest

    def _review(self, now: float) -> None:
        """Acting on news can change the ledger again, so this goes on until nothing changes."""
        link = self.link
        self.planning.follow_link(now)
        self.monitor.review(now)
        while self._reviewed != (link.plan_id, link.ledger.digest):
            self._reviewed = link.plan_id, link.ledger.digest
            if self.control.follow_commands() and self._computation is not None:
                self._computation = None  # it may hang, and the robot must still relay
                self.reloader.abandon()
            self.progress.follow_ledger(now)
            self.planning.follow_link(now)
