"""The operators' commands, as a log that robots join in any order and with no centre.

Each process numbers the commands that are given on it, and the log counts how many of each process
it has seen, as a version vector does. A new command removes the ones that it supersedes. When two
logs are joined, a command that one has seen and no longer holds is dropped, and all others stay. So
a command supersedes exactly those that its robot knew of, and none is swallowed.

The log also says which missions have ended. A mission is known by the command that began it, and
ends when that is superseded. No command began a robot's first mission, so each robot founds its
own, and the log lists the founders whose missions are over. No mission that has ended comes back.
"""

import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Annotated, NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import Boot, Checksum, Count, Digest, Name

CommandId = tuple[Checksum, Count]  # the process on which it was given, and its number there
Mission = CommandId  # of the command that began it; or its founder's boot, and 0
ENDED: Mission = (0, 0)  # stands for any mission that has ended
# Tallies are summed, and the sum must still fit a message.
_Tallied = Annotated[int, 2**24]


class Kind(IntEnum):
    """What a command asks. Of the first three, the highest is the safest, and wins a crossing."""

    RESUME = 0
    RECALL = 1
    HOLD = 2
    REPLAN = 3
    NEW_MISSION = 4
    RELEASE = 5
    LOST = 6
    CANCEL = 7  # somebody cancelled the goal of the robot on which it is given
    RETASK = 8
    DISABLE = 9  # holds one robot, whatever the team is told
    ENABLE = 10

    @property
    def word(self) -> str:
        return self.name.lower()


MOTION_KINDS = (Kind.RESUME, Kind.RECALL, Kind.HOLD)
ONE_ROBOT_KINDS = {Kind.HOLD: Kind.DISABLE, Kind.RESUME: Kind.ENABLE}  # with the team's twin
REREADING_KINDS = (Kind.REPLAN, Kind.NEW_MISSION, Kind.RETASK)
_SUPERSEDES = {
    Kind.RESUME: (*MOTION_KINDS, Kind.CANCEL),
    Kind.RECALL: (*MOTION_KINDS, Kind.CANCEL),
    Kind.HOLD: MOTION_KINDS,
    Kind.REPLAN: (Kind.REPLAN, Kind.CANCEL),
    Kind.NEW_MISSION: (Kind.REPLAN, Kind.NEW_MISSION, Kind.CANCEL, Kind.RELEASE, Kind.LOST),
    Kind.RETASK: (Kind.RETASK,),
}
# These supersede only commands about the same robot.
_SUPERSEDES_FOR_TARGET = {
    Kind.RELEASE: (Kind.RELEASE,),
    Kind.CANCEL: (Kind.CANCEL,),
    Kind.DISABLE: (Kind.DISABLE, Kind.ENABLE),
    Kind.ENABLE: (Kind.DISABLE, Kind.ENABLE, Kind.CANCEL),
}


class Sensor(NamedTuple):
    """One that a robot has placed. It counts until its mission ends, or it is lost."""

    site: Placement  # of no robot, since a reread scenario may change the robot's sensor
    mission: Mission
    number: Count  # how many its robot had placed before
    nth: Count = 1  # which of its robot's sensors on that site it is; 0 for a drop in doubt
    position: Point | None = None  # where it landed, if the robot had a pose


class Command(NamedTuple):
    """One call by an operator. Which of the last fields matter depends on its kind."""

    id: CommandId
    kind: Kind
    robot: Name  # on which it was given
    stored: bool = False  # only state files tell of it, so it may be from another day
    approves: Checksum = 0  # the `mission_id` in which a resume was given
    target: Name = ""  # the robot that it is about, or whose sensor is lost
    boot: Boot = 0  # of a released robot
    lifted: bool = False  # a release that a replan has followed. It holds until its target hears.
    sensor: Sensor | None = None  # that is lost
    time: Checksum = 0  # of a retask, in seconds on the operator's clock
    task: Digest = 0  # of a retask; 0 for the robots' own files


class Tally(NamedTuple):
    """How many commands of one process a log has seen."""

    origin: Checksum
    commands: _Tallied = 0
    replans: _Tallied = 0  # new missions and retasks included
    missions: _Tallied = 0


@dataclass(frozen=True)
class CommandLog:
    """The commands that a robot has seen, and those of them that still stand."""

    seen: tuple[Tally, ...] = ()  # sorted
    live: tuple[Command, ...] = ()  # those that nothing has superseded, sorted
    founders: tuple[Boot, ...] = ()  # whose first missions have ended, sorted
    # A new mission ends the first missions even of robots that it did not know. It may not once
    # only state files tell of it, since those may be from another day.
    ends_first_missions: bool = False

    @cached_property
    def replans(self) -> int:
        """It grows with every replan that this log had not seen, wherever that was given."""
        return sum(tally.replans for tally in self.seen)

    @property
    def missions(self) -> int:
        return sum(tally.missions for tally in self.seen)

    @cached_property
    def mission(self) -> Mission | None:
        """The one that new sensors belong to. Of missions that cross, all robots pick alike."""
        begun = [(command.stored, command.id) for command in self.of_kind(Kind.NEW_MISSION)]
        return min(begun)[1] if begun else None

    @property
    def live_mission(self) -> Mission | None:
        """The same, unless only state files tell of it. Another old file could end such a one."""
        is_live = any(not command.stored for command in self.of_kind(Kind.NEW_MISSION))
        return self.mission if is_live else None

    @cached_property
    def mission_id(self) -> int:
        """Equal for logs in which the same new missions stand."""
        begun_by = [command.id for command in self.of_kind(Kind.NEW_MISSION)]
        return zlib.crc32(checks.pack(begun_by)) if begun_by else 0

    @cached_property
    def in_force(self) -> Command | None:
        """The safest hold, recall or resume that is not superseded."""
        return max(self.of_kind(*MOTION_KINDS), key=lambda command: command.kind, default=None)

    @cached_property
    def motion(self) -> Kind | None:
        """The kind of the command in force."""
        return self.in_force.kind if self.in_force else None

    @cached_property
    def retask(self) -> Command | None:
        """The one in force. Of retasks that cross, it is the later."""
        return max(self.of_kind(Kind.RETASK), key=lambda c: (c.time, c.task, c.id), default=None)

    @property
    def task(self) -> int:
        return self.retask.task if self.retask else 0

    def of_kind(self, *kinds: Kind) -> list[Command]:
        return [command for command in self.live if command.kind in kinds]

    def about(self, robot: str, kind: Kind) -> list[Command]:
        return [c for c in self.live if c.kind is kind and c.target == robot]

    def governing(self, kind: Kind, target: str = "") -> Command | None:
        """The command in force on the matter that one of this kind would settle."""
        if kind in ONE_ROBOT_KINDS.values():
            return next(
                iter(self.about(target, Kind.DISABLE) + self.about(target, Kind.ENABLE)), None
            )
        return self.in_force if kind in MOTION_KINDS else None

    def safer_than(self, kind: Kind, target: str = "") -> list[Command]:
        """The commands that one of this kind would lift, and that win if they cross it."""
        if kind is Kind.ENABLE:
            return self.about(target, Kind.DISABLE)
        return [c for c in self.of_kind(*MOTION_KINDS) if c.kind > kind]

    def has_seen(self, command: CommandId) -> bool:
        origin, number = command
        return origin in self._by_origin and number <= self._by_origin[origin].commands

    def has_ended(self, mission: Mission) -> bool:
        origin, number = mission
        if number:
            return self.has_seen(mission) and all(command.id != mission for command in self.live)
        is_superseded = self.ends_first_missions and self.mission is not None
        return mission == ENDED or is_superseded or origin in self.founders

    def next_id(self, origin: int) -> CommandId:
        return origin, self._by_origin.get(origin, Tally(origin)).commands + 1

    def given(self, command: Command) -> "CommandLog":
        """With this command, which must have `next_id`, in place of those that it supersedes."""
        kind, (origin, number) = command.kind, command.id
        before = self._by_origin.get(origin, Tally(origin))
        is_new_mission = kind is Kind.NEW_MISSION
        tally = Tally(
            origin,
            number,
            before.replans + int(kind in REREADING_KINDS),
            before.missions + int(is_new_mission),
        )
        kept = [
            old._replace(lifted=True) if kind is Kind.REPLAN and old.kind is Kind.RELEASE else old
            for old in self.live
            if not _supersedes(command, old)
        ]
        return replace(
            self,
            seen=tuple(sorted({**self._by_origin, origin: tally}.values())),
            live=tuple(sorted([*kept, command], key=lambda command: command.id)),
            ends_first_missions=self.ends_first_missions or is_new_mission,
        )

    def without(self, commands: Collection[Command]) -> "CommandLog":
        return replace(self, live=tuple(c for c in self.live if c not in commands))

    def ending(self, missions: Iterable[Mission]) -> "CommandLog":
        """With the founders of those that have ended listed, so that a state file keeps them so."""
        founders = {m[0] for m in missions if not m[1] and m != ENDED and self.has_ended(m)}
        if founders.issubset(self.founders):
            return self
        return replace(self, founders=tuple(sorted(founders.union(self.founders))))

    def as_stored(self) -> "CommandLog":
        live = tuple(command._replace(stored=True) for command in self.live)
        return replace(self, live=live, ends_first_missions=False)

    def joined(self, other: "CommandLog") -> "CommandLog":
        tallies = dict(self._by_origin)
        for tally in other.seen:
            tallies[tally.origin] = max(tally, tallies.get(tally.origin, tally))
        theirs = {command.id: command for command in other.live}
        live = [command for command in other.live if not self.has_seen(command.id)]
        for ours in self.live:
            if (same := theirs.get(ours.id)) is not None:
                lifted, stored = ours.lifted or same.lifted, ours.stored and same.stored
                live.append(ours._replace(lifted=lifted, stored=stored))
            elif not other.has_seen(ours.id):
                live.append(ours)
        log = CommandLog(
            tuple(sorted(tallies.values())),
            tuple(sorted(live, key=lambda command: command.id)),
            tuple(sorted({*self.founders, *other.founders})),
            self.ends_first_missions or other.ends_first_missions,
        )
        # A loss is about one mission's sensor, and must not strike another's on the same site.
        return log.without([c for c in live if c.sensor and log.has_ended(c.sensor.mission)])

    def checked(self) -> "CommandLog":
        origins, ids = [tally.origin for tally in self.seen], [command.id for command in self.live]
        is_sorted = all(items == sorted(set(items)) for items in (origins, [*self.founders]))
        if not (is_sorted and ids == sorted(set(ids)) and all(map(self.has_seen, ids))):
            raise PeerError("impossible log of commands")
        return self

    @cached_property
    def _by_origin(self) -> dict[int, Tally]:
        return {tally.origin: tally for tally in self.seen}


def _supersedes(new: Command, old: Command) -> bool:
    if new.kind in _SUPERSEDES_FOR_TARGET:
        return old.kind in _SUPERSEDES_FOR_TARGET[new.kind] and old.target == new.target
    return old.kind in _SUPERSEDES.get(new.kind, ())
