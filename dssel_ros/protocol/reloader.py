"""Gives a robot a new scenario: from its reread file, from a task, or on a teammate's map."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dssel_ros.errors import PlanningError, reason_of
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.computation import Computation
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.facts.card import Job
from dssel_ros.protocol.facts.commands import Command, Kind
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.link.shared_data import Adoption
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import Hindsight
from dssel_ros.protocol.wire.envelope import as_reason, short_name


class _Choice(NamedTuple):
    """Which scenario a robot follows: its own file, or a task that is laid over that file."""

    own: RobotConfig  # from the file alone
    config: RobotConfig
    adoption: Adoption
    task: int  # that `config` is on
    trouble: str = ""  # why that is not the task in force


class Reloader:
    """Brings the robot onto the job that is due."""

    def __init__(
        self,
        link: Link,
        commitment: Commitment,
        planning: Planning,
        events: EventQueue,
        reload: Callable[[], RobotConfig] | None,
    ) -> None:
        self._link, self._ledger, self._shared = link, link.ledger, link.shared
        self._commitment = commitment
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
            self._reconfigure(config, self._link.due_job)
        else:
            self._is_just_read = True

    def abandon(self) -> None:
        if self._link.reloading:
            self._reconfigure(self._link.config, self._link.due_job)
            self.keep_old_scenario(PlanningError("it was released while it reread the file"))

    def keep_old_scenario(self, error: Exception) -> None:
        """Reports why a reread scenario was not taken."""
        self._planning.error = f"kept the old scenario: {reason_of(error)}"
        self._events.warn(self._planning.error)

    def next_computation(self) -> Computation | None:
        link, config = self._link, self._link.config
        if link.reloading:
            return Computation(self._rereading(), partial(self._finish_rereading, link.due_job))
        fetched = self._shared.fetched_map
        if fetched and config.live_map and not self._planning.only_relays:
            adopt = partial(config.live_map.adopt, fetched)
            return Computation(adopt, partial(self._finish_adopting, config))
        return None

    def _rereading(self) -> Callable[[], tuple[_Choice, Exception | None]]:
        """Work that must touch none of the agent's state."""
        reload, self._is_just_read = None if self._is_just_read else self._reload, False
        last, earlier, retask = self.own, self._shared.adoption, self._ledger.commands.retask
        digests = earlier.task, self._ledger.commands.task
        bodies = {digest: self._shared.parcels.get(digest) for digest in digests}

        def work() -> tuple[_Choice, Exception | None]:
            own, failure = last, None
            try:
                own = reload() if reload else last
            except Exception as error:  # a file that is bad now must not keep a task out
                failure = error
            return _choose(own, earlier, retask, bodies.get), failure

        return work

    def _finish_rereading(self, job: Job, done: Computation, now: float) -> None:
        if job.replans <= self._link.job.replans:
            return
        choice, failure = done.result or (None, done.error)
        if choice is not None:
            self._take_choice(choice)
        elif failure is not None and self.task != self._ledger.commands.task:
            self._trouble = reason_of(failure)
        self._reconfigure(choice.config if choice else self._link.config, job)
        if failure is not None:
            self.keep_old_scenario(failure)

    def _take_choice(self, choice: _Choice) -> None:
        if choice.task != self.task:
            name = short_name(choice.task)
            self._events.warn(f"now on task {name}" if name else "now on its own scenario file")
            # The next plan may be long in coming, and no sensor must go where the task forbids.
            self._commitment.keep_to(choice.config)
        if choice.trouble and choice.trouble != self._trouble:
            self._events.warn(choice.trouble)
        self.own, self.task, self._trouble = choice.own, choice.task, choice.trouble
        self._shared.adoption = choice.adoption

    def _finish_adopting(self, before: RobotConfig, done: Computation, now: float) -> None:
        if self._link.config is not before:
            return
        if done.error is not None:
            self._planning.withdraw(reason_of(done.error), done.error)
        else:
            self._link.adopt_map(done.result)

    def _reconfigure(self, config: RobotConfig, job: Job) -> None:
        planning = self._planning
        planning.error = ""
        planning.note(hindsight=Hindsight())
        self._commitment.reconfigure(config, job.replans)
        if job.replans == self._link.due_job.replans:
            releases = self._ledger.commands.about(config.robot, Kind.RELEASE)
            self._ledger.dismiss([release for release in releases if release.lifted])
        self._link.reconfigure(config, job)
        planning.request_plan()


def _choose(
    own: RobotConfig,
    earlier: Adoption,
    retask: Command | None,
    body_of: Callable[[int], bytes | None],
) -> _Choice:
    """A new task replaces the file's shared part. A later edit of that part replaces the task.

    Raises ScenarioError if the file no longer goes with the task that the robot is on.
    """
    trouble = ""
    if retask and retask.id != earlier.command and (body := body_of(retask.task)) is not None:
        try:
            config = own.own_file.under_task(body) if body else own
            adoption = Adoption(retask.id, retask.task, own.own_file.fingerprint() if body else "")
            return _Choice(own, config, adoption, retask.task)
        except Exception as error:  # whatever a task holds, the robot goes on without it
            trouble = f"cannot use task {short_name(retask.task)}: {reason_of(error)}"
    if not (body := body_of(earlier.task)):
        return _Choice(own, own, earlier, 0, trouble)
    if own.own_file.fingerprint() == earlier.fingerprint:
        return _Choice(own, own.own_file.under_task(body), earlier, earlier.task, trouble)
    edited = f"follows its own file, which was edited after task {short_name(earlier.task)}"
    return _Choice(own, own, earlier, 0, trouble or edited)
