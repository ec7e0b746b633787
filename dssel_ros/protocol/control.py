"""What operators ask: giving their commands, and obeying them."""

import zlib
from collections.abc import Iterable
from enum import Enum
from typing import Any

from dssel_ros.errors import ScenarioError
from dssel_ros.objectives.priorities import check_takes_priorities
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.facts.card import Role
from dssel_ros.protocol.facts.commands import (
    MOTION_KINDS,
    REREADING_KINDS,
    Command,
    CommandId,
    Kind,
)
from dssel_ros.protocol.facts.records import Cause
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.progress import Progress, SavedState
from dssel_ros.protocol.reloader import Reloader


class Order(Enum):
    """What the commands mean for this robot's wheels."""

    GO = "go"
    HOLD = "hold"
    RECALL = "recall"
    DISABLED = "disabled"  # it alone is held, perhaps for its owner's program
    CANCELED = "canceled"  # somebody cancelled its goal
    UNAPPROVED = "unapproved"  # with `autostart` off, until the first resume


class Control:
    """Puts an operator's commands into the log, and says what the log means for this robot."""

    def __init__(
        self,
        link: Link,
        commitment: Commitment,
        planning: Planning,
        progress: Progress,
        events: EventQueue,
        reloader: Reloader,
        autostart: bool,
    ) -> None:
        self._link, self._commitment = link, commitment
        self._planning, self._events, self._reloader = planning, events, reloader
        self._ledger, self._progress, self._autostart = link.ledger, progress, autostart
        self._robot, self._boot = link.config.robot, link.boot
        # Whoever stores the commands and stops the robot turns this off, and calls `acknowledge`.
        self.acknowledges_at_once = True
        self.last_given: CommandId | None = None  # by which an operator tells who has obeyed
        self.obeyed_earlier: set[CommandId] = set()  # before a restart
        self._announced: Kind | None = None
        self._obeyed_releases: set[CommandId] = set()
        self._carried_over: set[CommandId] = set()  # that it obeyed just before a quick restart

    @property
    def order(self) -> Order:
        commands = self._ledger.commands
        if commands.about(self._robot, Kind.DISABLE):
            return Order.DISABLED
        if commands.motion is Kind.HOLD:
            return Order.HOLD
        if commands.about(self._robot, Kind.CANCEL):
            return Order.CANCELED
        if not (self._autostart or self.is_approved):
            return Order.UNAPPROVED
        return Order.RECALL if commands.motion is Kind.RECALL else Order.GO

    @property
    def is_approved(self) -> bool:
        """Whether a robot without `autostart` may move. A state file may be of another day."""
        log = self._ledger.commands
        return not self._autostart and any(
            command.kind is Kind.RECALL or command.approves == log.mission_id
            for command in log.of_kind(Kind.RESUME, Kind.RECALL)
            if command.kind is log.motion
            if not command.stored or command.id in self._carried_over
        )

    def restore(self, state: SavedState) -> None:
        own = (record for record in state.entries.records if record.name == self._robot)
        self.obeyed_earlier = {given for record in own for given in record.heard}
        self._carried_over = {c.id for c in self._ledger.commands.of_kind(*MOTION_KINDS)}
        if not state.is_approved:
            if self.is_approved:
                self._events.warn("an approval in the state file counts only after a quick restart")
            self._carried_over = set()

    def command_motion(self, kind: Kind) -> None:
        """A hold, a recall or a resume."""
        self._give(kind, approves=self._ledger.commands.mission_id if kind is Kind.RESUME else 0)

    def command_robot(self, kind: Kind, robot: str) -> None:
        """Disables or enables one robot."""
        if robot not in (*self._link.config.team, *self._ledger.records):
            raise ScenarioError(f"no robot of the scenario is named {robot!r}")
        self._give(kind, target=robot)

    def note_cancel(self) -> None:
        self._give(Kind.CANCEL, target=self._robot)

    def lift_cancel(self) -> None:
        self._ledger.dismiss(self._ledger.commands.about(self._robot, Kind.CANCEL))

    def replan(self, config: RobotConfig | None) -> None:
        """`config` is the scenario as just reread. Without one, a computation rereads it."""
        self._give(Kind.REPLAN)
        if config is not None:
            self._reloader.take(config)

    def new_mission(self, config: RobotConfig | None) -> None:
        ledger = self._ledger
        known = [self._commitment.record.mission, *(r.mission for r in ledger.records.values())]
        self._give(Kind.NEW_MISSION)
        ledger.merge(commands=ledger.commands.ending(known))
        self._progress.follow_mission()
        if config is not None:
            self._reloader.take(config)

    def retask(self, task: bytes, time: float) -> None:
        """An empty task returns the team to its own files, and ends its priorities."""
        shared, seconds = self._link.shared, int(time) % 2**32
        digest = shared.parcels.hold(task)
        # An operator who hears no answer gives the same retask to another robot.
        for given in self._ledger.commands.of_kind(Kind.RETASK):
            if seconds and (given.task, given.time) == (digest, seconds):
                self.last_given = given.id
                return
        self._give(Kind.RETASK, time=seconds, task=digest)
        shared.parcels.announce(digest)
        if not task:
            shared.replace_priorities(b"", time)

    def prioritize(self, packed: bytes, time: float) -> None:
        if packed:
            check_takes_priorities(self._link.config.objective)
        self._link.shared.offer_priorities(packed, time)

    def release(self, robot: str) -> None:
        link = self._link
        known = self._ledger.records.get(robot) or link.membership.cards.facts.get(robot)
        if known is None and robot not in link.config.team:
            raise ScenarioError(f"release: no robot of the scenario is named {robot!r}")
        link.filter.forget(robot)
        self._give(Kind.RELEASE, target=robot, boot=known.stamp.boot if known else 0)

    def lost(self, name: str) -> Command:
        robot, sensor = self._ledger.find_sensor(name, self._robot)
        for twin in self._ledger.records[robot].sensors:  # two missions may know of the same one
            if twin != sensor and (twin.site, twin.nth) == (sensor.site, sensor.nth):
                self._give(Kind.LOST, target=robot, sensor=twin)
        return self._give(Kind.LOST, target=robot, sensor=sensor)

    def acknowledge(self, is_recalled: bool = False) -> None:
        """Tells the team which commands this robot obeys, and whether it is back after a recall.

        A replan counts once it has reread.
        """
        link, reloader = self._link, self._reloader
        unread = [Kind.RETASK] if link.shared.lacks_task else []
        unread += REREADING_KINDS if link.reloading else ()
        live = self._ledger.commands.live
        heard = tuple(c.id for c in live if c.kind not in (*unread, Kind.CANCEL))
        self._commitment.amend(
            heard=heard,
            task=reloader.task,
            task_trouble=reloader.task_trouble,
            is_recalled=is_recalled,
        )

    def follow_commands(self) -> bool:
        """Returns whether the robot has just been released, which ends any computation."""
        in_force = self._ledger.commands.in_force
        if in_force is not None and in_force.kind is not self._announced:
            self._announced = in_force.kind
            self._events.warn(
                f"the command in force is {in_force.kind.word}, given on {in_force.robot}"
            )
        is_released = self._follow_releases()
        if self.acknowledges_at_once:
            self.acknowledge()
        return is_released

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

    def _give(self, kind: Kind, **fields: Any) -> Command:
        log = self._ledger.commands
        origin = zlib.crc32(f"{self._robot}/{self._boot}".encode())
        command = Command(log.next_id(origin), kind, self._robot, **fields)
        self._ledger.merge(commands=log.given(command))
        self.last_given = command.id
        return command

    def _follow_releases(self) -> bool:
        releases = self._ledger.commands.about(self._robot, Kind.RELEASE)
        # A restart ends a release. One that comes only after a plan may be newer than the restart.
        if not self._commitment.record.served_request:
            outdated = [
                c for c in releases if c.boot != self._boot and c.id not in self._obeyed_releases
            ]
            if outdated:
                self._commitment.amend(pending=(), since=(), reached=())
                self._ledger.dismiss(outdated)
                releases = [c for c in releases if c not in outdated]
        if releases and not self._planning.only_relays:
            self._link.membership.reissue(role=Role.RELAY)
            self._planning.give_up_plan(Cause.OPERATOR.words)
        is_new = any(not c.lifted and c.id not in self._obeyed_releases for c in releases)
        self._obeyed_releases = {c.id for c in releases}
        return is_new
