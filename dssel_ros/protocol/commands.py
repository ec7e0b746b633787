"""The operators' commands, as a log that robots merge in any order and with no centre.

Each process numbers the commands that are given on it, and the log counts how many of each process
it has seen, as a version vector does. A new command removes the ones that it supersedes. When two
logs merge, a command that one has seen and no longer holds is dropped, and all others stay. So a
command supersedes exactly those that its robot knew of, and none is swallowed.
"""

import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from dssel_ros.geometry.placement import Placement, SitePose
from dssel_ros.protocol.wire import checks

CommandId = tuple[int, int]  # the origin, and its number there


class Kind(IntEnum):
    """Of the first three, the highest is the safest, and wins when they cross."""

    RESUME = 0
    RECALL = 1
    HOLD = 2
    REPLAN = 3
    NEW_MISSION = 4
    RELEASE = 5
    LOST = 6
    CANCEL = 7  # somebody cancelled the goal of the robot on which it is given
    RETASK = 8

    @property
    def word(self) -> str:
        return self.name.lower()


MOTION_KINDS = (Kind.RESUME, Kind.RECALL, Kind.HOLD)
REREADING_KINDS = (Kind.REPLAN, Kind.NEW_MISSION, Kind.RETASK)
_SUPERSEDES = {
    Kind.RESUME: (*MOTION_KINDS, Kind.CANCEL),
    Kind.RECALL: (*MOTION_KINDS, Kind.CANCEL),
    Kind.HOLD: MOTION_KINDS,
    Kind.REPLAN: (Kind.REPLAN, Kind.CANCEL),
    Kind.NEW_MISSION: (Kind.REPLAN, Kind.NEW_MISSION, Kind.CANCEL, Kind.RELEASE, Kind.LOST),
    Kind.RETASK: (Kind.RETASK,),
}


class Command(NamedTuple):
    origin: int  # the process on which it was given
    number: int
    kind: Kind
    robot: str  # the robot of that process
    target: str = ""  # the robot that is released or cancelled, or whose sensor is lost
    # For a resume, the mission that it approves. For a release, the target's boot. For a loss,
    # which of the target's sensors on the site it is, from 1; or 0 for a drop that did not happen.
    # For a retask, the time on the operator's clock.
    mark: int = 0
    site: SitePose | None = None  # of a lost sensor
    lifted: bool = False  # a release that a replan has followed. It holds until its target hears.
    lineage: tuple[int, ...] = ()  # of a new mission: the first boots of the robots that it knew
    stored: bool = False  # a new mission that only a state file tells of
    task: int = 0  # the digest of a retask's task; 0 for the robots' own files

    @property
    def id(self) -> CommandId:
        return self.origin, self.number


class Count(NamedTuple):
    """How many commands of one origin a log has seen."""

    origin: int
    commands: int = 0
    replans: int = 0  # new missions and retasks included
    missions: int = 0


@dataclass(frozen=True)
class CommandLog:
    counts: tuple[Count, ...] = ()  # sorted
    live: tuple[Command, ...] = ()  # those that nothing has superseded, sorted

    @cached_property
    def digest(self) -> int:
        return zlib.crc32(checks.pack((self.counts, self.live))) if self.counts else 0

    @cached_property
    def replans(self) -> int:
        """It grows with every replan that this log had not seen, wherever that was given."""
        return sum(count.replans for count in self.counts)

    @property
    def missions(self) -> int:
        return sum(count.missions for count in self.counts)

    @cached_property
    def mission_id(self) -> int:
        """Equal for logs that are in the same mission."""
        begun_by = [command.id for command in self.of_kind(Kind.NEW_MISSION)]
        return zlib.crc32(checks.pack(begun_by)) if begun_by else 0

    @cached_property
    def in_force(self) -> Command | None:
        """The safest hold, recall or resume that is not superseded."""
        return max(self.of_kind(*MOTION_KINDS), key=lambda command: command.kind, default=None)

    @cached_property
    def retask(self) -> Command | None:
        """The one in force. Of retasks that cross, it is the later."""
        return max(self.of_kind(Kind.RETASK), key=lambda c: (c.mark, c.task, c.id), default=None)

    @property
    def task(self) -> int:
        return self.retask.task if self.retask else 0

    @property
    def is_approved(self) -> bool:
        """Whether an operator has said `resume` in this mission."""
        return any(resume.mark == self.mission_id for resume in self.of_kind(Kind.RESUME))

    def of_kind(self, *kinds: Kind) -> list[Command]:
        return [command for command in self.live if command.kind in kinds]

    def about(self, robot: str, kind: Kind) -> list[Command]:
        return [c for c in self.live if c.kind is kind and c.target == robot]

    def has_seen(self, command: CommandId) -> bool:
        origin, number = command
        return origin in self._by_origin and number <= self._by_origin[origin].commands

    def working(self, sensors: Iterable[Placement]) -> tuple[Placement, ...]:
        """The sensors that are not lost. One that was replaced on its site is listed twice."""
        lost = {(c.target, c.site, c.mark) for c in self.of_kind(Kind.LOST)}
        seen, found = Counter[Placement](), []
        for sensor in sensors:
            seen[sensor] += 1
            if (sensor.robot, sensor.site_pose, seen[sensor]) not in lost:
                found.append(sensor)
        return tuple(found)

    def next_id(self, origin: int) -> CommandId:
        return origin, self._by_origin.get(origin, Count(origin)).commands + 1

    def given(self, command: Command) -> "CommandLog":
        """With this command, which must have `next_id`, in place of those that it supersedes."""
        kind, before = command.kind, self._by_origin.get(command.origin, Count(command.origin))
        count = Count(
            command.origin,
            command.number,
            before.replans + (kind in REREADING_KINDS),
            before.missions + (kind is Kind.NEW_MISSION),
        )
        live = [
            old._replace(lifted=True) if kind is Kind.REPLAN and old.kind is Kind.RELEASE else old
            for old in self.live
            if not _supersedes(command, old)
        ]
        return _log({**self._by_origin, command.origin: count}.values(), [*live, command])

    def without(self, commands: Collection[Command]) -> "CommandLog":
        return replace(self, live=tuple(c for c in self.live if c not in commands))

    def as_stored(self) -> "CommandLog":
        live = (c._replace(stored=c.kind is Kind.NEW_MISSION) for c in self.live)
        return replace(self, live=tuple(live))

    def merged(self, other: "CommandLog") -> "CommandLog":
        counts = dict(self._by_origin)
        for count in other.counts:
            counts[count.origin] = max(count, counts.get(count.origin, count))
        theirs = {command.id: command for command in other.live}
        live = [command for command in other.live if not self.has_seen(command.id)]
        for ours in self.live:
            if (same := theirs.get(ours.id)) is not None:
                lifted, stored = ours.lifted or same.lifted, ours.stored and same.stored
                live.append(ours._replace(lifted=lifted, stored=stored))
            elif not other.has_seen(ours.id):
                live.append(ours)
        return _log(counts.values(), live)

    def is_ended_by(self, other: "CommandLog", lineage: Collection[int]) -> bool:
        """Whether the other log has a new mission that ends ours, in which `lineage` took part.

        Two new missions that cross end nothing. Nor does one from a state file of another day,
        which knows none of our robots.
        """
        still_live = {command.id for command in other.live}
        ours = [command.id for command in self.of_kind(Kind.NEW_MISSION)]
        if not all(other.has_seen(start) and start not in still_live for start in ours):
            return False
        return any(
            not start.stored or any(boot in lineage for boot in start.lineage)
            for start in other.of_kind(Kind.NEW_MISSION)
            if not self.has_seen(start.id)
        )

    @cached_property
    def _by_origin(self) -> dict[int, Count]:
        return {count.origin: count for count in self.counts}


def _supersedes(new: Command, old: Command) -> bool:
    if new.kind in (Kind.RELEASE, Kind.CANCEL):
        return old.kind is new.kind and old.target == new.target
    return old.kind in _SUPERSEDES.get(new.kind, ())


def _log(counts: Iterable[Count], live: Iterable[Command]) -> CommandLog:
    return CommandLog(tuple(sorted(counts)), tuple(sorted(live, key=lambda command: command.id)))
