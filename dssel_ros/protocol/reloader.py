"""Gives a robot a new scenario: from its reread file, from a task, or on a teammate's map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dssel_ros.errors import PlanningError, reason_of
from dssel_ros.protocol.commands import Kind
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.job import Job
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import StruckOff
from dssel_ros.protocol.tasks import Choice, choose
from dssel_ros.protocol.team.monitor import TeamMonitor
from dssel_ros.protocol.wire.parcels import as_reason, short_name


class Reloader:
    def __init__(
        self,
        link: Link,
        commitment: Commitment,
        monitor: TeamMonitor,
        planning: Planning,
        events: EventQueue,
        reload: Callable[[], RobotConfig] | None,
    ) -> None:
        self._link, self._ledger, self._shared = link, link.ledger, link.shared
        self._commitment, self._monitor = commitment, monitor
        self._planning, self._events, self._reload = planning, events, reload
        self.own = link.config  # from the file alone, as last read
        self.task = 0
        self._trouble = ""
        self._is_just_read = False

    @property
    def task_trouble(self) -> str:
        """Why the robot is not on the task in force."""
        shared = self._shared
        if shared.lacks_task and not shared.is_receiving_task:
            return f"task {short_name(self._ledger.commands.task)} has not reached this robot"
        return as_reason(self._trouble)

    def take(self, config: RobotConfig) -> None:
        """The file as it has just been reread, for the latest replan."""
        self.own = config
        if self._ledger.commands.retask is None:
            self._reconfigure(config, self._link.replans)
        else:
            self._is_just_read = True

    def abandon(self) -> None:
        if self._link.reloading:
            self._reconfigure(self._link.config, self._link.replans)
            self.keep_old_scenario(PlanningError("it was released while it reread the file"))

    def keep_old_scenario(self, error: Exception) -> None:
        """Reports why a reread scenario was not taken."""
        self._planning.error = f"kept the old scenario: {reason_of(error)}"
        self._events.warn(self._planning.error)

    def next_job(self) -> Job | None:
        link, config = self._link, self._link.config
        if link.reloading:
            return Job(self._rereading(), partial(self._finish_rereading, link.replans))
        fetched = self._shared.fetched_map
        if fetched and config.live_map and not self._planning.only_relays:
            adopt = partial(config.live_map.adopt, fetched)
            return Job(adopt, partial(self._finish_adopting, config))
        return None

    def _rereading(self) -> Callable[[], tuple[Choice, Exception | None]]:
        """The work of a job, which must touch none of the agent's state."""
        reload, self._is_just_read = None if self._is_just_read else self._reload, False
        last, earlier, retask = self.own, self._shared.adoption, self._ledger.commands.retask
        digests = earlier.task, self._ledger.commands.task
        bodies = {digest: self._shared.parcels.get(digest) for digest in digests}

        def work() -> tuple[Choice, Exception | None]:
            own, failure = last, None
            try:
                own = reload() if reload else last
            except Exception as error:  # a file that is bad now must not keep a task out
                failure = error
            return choose(own, earlier, retask, bodies.get), failure

        return work

    def _finish_rereading(self, replans: int, job: Job, now: float) -> None:
        if replans <= self._link.membership.card.replans:
            return
        choice, failure = job.result or (None, job.error)
        if choice is not None:
            self._take_choice(choice)
        elif failure is not None and self.task != self._ledger.commands.task:
            self._trouble = reason_of(failure)
        self._reconfigure(choice.config if choice else self._link.config, replans)
        if failure is not None:
            self.keep_old_scenario(failure)

    def _take_choice(self, choice: Choice) -> None:
        if choice.task != self.task:
            name = short_name(choice.task)
            self._events.warn(f"now on task {name}" if name else "now on its own scenario file")
            # The next plan may be long in coming, and no sensor must go where the task forbids.
            self._commitment.keep_to(choice.config)
        if choice.trouble and choice.trouble != self._trouble:
            self._events.warn(choice.trouble)
        self.own, self.task, self._trouble = choice.own, choice.task, choice.trouble
        self._shared.adoption = choice.adoption

    def _finish_adopting(self, before: RobotConfig, job: Job, now: float) -> None:
        if self._link.config is not before:
            return
        if job.error is not None:
            self._planning.withdraw(reason_of(job.error), job.error)
        else:
            self._link.adopt_map(job.result)

    def _reconfigure(self, config: RobotConfig, replans: int) -> None:
        planning, commands = self._planning, self._ledger.commands
        planning.error = ""
        planning.situation = replace(
            planning.situation, struck_off=StruckOff(), obstacles=(), turns=0
        )
        self._commitment.reconfigure(config, replans)
        if replans == self._link.replans:
            releases = commands.about(config.robot, Kind.RELEASE)
            self._ledger.commands = commands.without([c for c in releases if c.lifted])
        self._link.reconfigure(config, replans)
        self._monitor.reconfigured()
        planning.request_plan()
