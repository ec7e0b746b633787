"""What an operator asks of a robot, and the rereading of its scenario that a replan sets off."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from dssel_ros.errors import ScenarioError, reason_of
from dssel_ros.protocol.card import Role
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.job import Job
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import StruckOff
from dssel_ros.protocol.records import Cause
from dssel_ros.protocol.team_monitor import TeamMonitor


class Control:
    def __init__(
        self,
        link: Link,
        commitment: Commitment,
        monitor: TeamMonitor,
        planning: Planning,
        events: EventQueue,
        reload: Callable[[], RobotConfig] | None,
    ) -> None:
        self._link, self._commitment, self._monitor = link, commitment, monitor
        self._planning, self._events, self._reload = planning, events, reload

    def replan(self, config: RobotConfig | None) -> None:
        if config is None:
            self._link.replans += 1
        else:
            self._reconfigure(config, self._link.replans + 1)

    def set_neighbors(self, names: Iterable[str] | None) -> None:
        config, chosen = self._link.config, None if names is None else set(names)
        if strangers := (chosen or set()) - (config.team - {config.robot}):
            raise ScenarioError(
                f"neighbors: not another robot of the scenario: {', '.join(sorted(strangers))}"
            )
        self._link.membership.choose_neighbors(chosen)

    @property
    def is_leaving(self) -> bool:
        return self._link.membership.card.role is Role.GONE

    def leave(self, now: float) -> None:
        if not self.is_leaving:
            self._link.say_farewell(now)
            self._planning.step_down(Role.GONE, Cause.SHUTDOWN, self._link.live_links(now))

    def keep_old_scenario(self, error: Exception) -> None:
        """Reports why a reread scenario was not taken."""
        self._planning.error = f"kept the old scenario: {reason_of(error)}"
        self._events.warn(self._planning.error)

    def next_job(self) -> Job | None:
        """Rereading the scenario, or building it again on a teammate's map."""
        link, config = self._link, self._link.config
        if link.reloading:
            return Job(self._reload or (lambda: config), partial(self._finish_reload, link.replans))
        if link.maps.fetched and config.live_map and not self._planning.only_relays:
            adopt = partial(config.live_map.adopt, link.maps.fetched)
            return Job(adopt, partial(self._finish_adopting, config))
        return None

    def _finish_reload(self, replans: int, job: Job, now: float) -> None:
        if replans > self._link.membership.card.replans:
            self._reconfigure(job.result or self._link.config, replans)
            if job.error is not None:
                self.keep_old_scenario(job.error)

    def _finish_adopting(self, before: RobotConfig, job: Job, now: float) -> None:
        if self._link.config is not before:
            return
        if job.error is not None:
            self._planning.withdraw(reason_of(job.error), job.error)
        else:
            self._link.adopt_map(job.result)

    def _reconfigure(self, config: RobotConfig, replans: int) -> None:
        planning = self._planning
        planning.error = ""
        planning.situation = replace(planning.situation, struck_off=StruckOff())
        self._commitment.reconfigure(config, replans)
        self._link.reconfigure(config, replans)
        self._monitor.reconfigured()
        planning.request_plan()
