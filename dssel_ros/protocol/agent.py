"""One robot's state machine. It has no socket, clock or thread, and is not thread-safe.

`Agent` is the face that docs/reference/python.md describes. Four classes do its work:

    link       exchanges messages with the neighbours
    planning   takes part in the team's plans
    progress   keeps track of the robot in the field
    control    carries out what an operator asks
"""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace

from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.control import Control
from dssel_ros.protocol.events import Event, EventQueue, Status
from dssel_ros.protocol.job import Job
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.progress import Progress
from dssel_ros.protocol.team_monitor import TeamMonitor

STARTUP_TIMEOUT = 60.0
NEIGHBOR_TIMEOUT = 10.0


class Agent:
    """`now` is seconds on any steady clock of this robot's own."""

    def __init__(
        self,
        brief: RobotConfig,
        now: float,
        *,
        startup_timeout: float = STARTUP_TIMEOUT,
        neighbor_timeout: float = NEIGHBOR_TIMEOUT,
        reload: Callable[[], RobotConfig] | None = None,
        drive_alone: bool = False,
        boot: int | None = None,
    ) -> None:
        boot = secrets.randbits(32) if boot is None else boot
        self.outbox = events = EventQueue()
        self.link = link = Link(brief, boot, now, startup_timeout, neighbor_timeout)
        commitment = Commitment(brief, boot, link.ledger)
        self._monitor = monitor = TeamMonitor(link, events.warn, neighbor_timeout, drive_alone)
        self.planning = Planning(link, commitment, monitor, events)
        self.progress = Progress(link, commitment, self.planning, events)
        self.control = Control(link, commitment, monitor, self.planning, events, reload)
        self._job: Job | None = None  # the one that is out
        self._reviewed: tuple[int, int] | None = None
        self._review(now)

    # Messages and time

    @property
    def neighbors(self) -> tuple[str, ...]:
        """The robots whose messages this agent must be given."""
        return self.link.membership.neighbors

    def receive(self, data: bytes, now: float) -> None:
        """Takes a neighbour's message. A bad one is counted and changes nothing."""
        try:
            self.link.receive(data, now)
        except PeerError as error:
            if line := self.link.filter.reject(error, now):
                self.outbox.warn(line)
        self.progress.follow_mission()

    def poll(self, now: float) -> list[bytes]:
        """Messages to send to all neighbours. Call it after every input, and by `wake_at`."""
        self._review(now)
        data = self.link.outgoing(now)
        return [] if data is None else [data]

    def wake_at(self, now: float) -> float:
        return self.link.wake_at(now)

    # Computing

    def step(self, now: float) -> list[bytes]:
        """`poll`, with all computing done on the spot."""
        messages = self.poll(now)
        while job := self.next_job(now):
            job.run()
            self.finish(job, now)
            messages += self.poll(now)
        return messages

    def next_job(self, now: float) -> Job | None:
        """Computing that is due. Run it anywhere and hand it to `finish`; one is out at a time."""
        self._review(now)
        if self._job is not None or self.control.is_leaving:
            return None
        self._job = self.control.next_job() or self.planning.next_job()
        return self._job

    def finish(self, job: Job, now: float) -> None:
        self._review(now)
        if job is self._job:
            self._job = None
            job.on_done(job, now)

    # What it reports

    def events(self) -> list[Event]:
        """What happened since the last call."""
        return self.outbox.take()

    def status(self) -> Status:
        link, planning, monitor = self.link, self.planning, self._monitor
        rounds = link.barrier.produced if link.barrier else 0
        return replace(
            monitor.teammates(undecided=planning.phase == "discovering"),
            phase=planning.phase,
            round=planning.plan.rounds if planning.plan and planning.settled else rounds,
            waiting_for=monitor.awaited() if link.plan_owed and not planning.settled else (),
            placed=self.progress.placed,
            error=planning.error,
            alphas=planning.alphas,
            plan=planning.plan,
            messages=link.messages,
            bytes=link.bytes,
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

    def replan(self, brief: RobotConfig | None = None) -> None:
        """Has the whole team reread its scenario and plan again."""
        self.control.replan(brief)

    def new_mission(self, brief: RobotConfig | None = None) -> None:
        """Like `replan`, but the whole team also forgets its sensors and its sites."""
        self.link.ledger.begin(self.link.ledger.mission + 1)
        self.progress.follow_mission()
        self.replan(brief)

    def release(self, robot: str) -> None:
        """Frees the sites that a robot has yet to visit. It only relays until the next replan."""
        self._monitor.release(robot)

    def set_neighbors(self, names: Iterable[str] | None) -> None:
        """Replaces the scenario's neighbours; None returns to them."""
        self.control.set_neighbors(names)

    def leave(self, now: float) -> None:
        """Tells the team that this robot shuts down. Keep calling `step` until `has_left`."""
        self.control.leave(now)

    @property
    def has_left(self) -> bool:
        return self.control.is_leaving and not self.link.unsynced()

    def _review(self, now: float) -> None:
        """Acting on news can change the ledger again, so this goes on until nothing changes."""
        link = self.link
        self.planning.follow_link(now)
        self._monitor.review(now)
        while self._reviewed != (link.plan_id, link.ledger.digest):
            self._reviewed = link.plan_id, link.ledger.digest
            self.progress.follow_ledger(now)
            self.planning.follow_link(now)
