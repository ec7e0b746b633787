"""The command log as it travels on the wire."""

from typing import Any

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import SitePose
from dssel_ros.protocol.commands import Command, CommandId, CommandLog, Count, Kind
from dssel_ros.protocol.wire import checks


def log_fields(log: CommandLog) -> tuple[Any, ...]:
    return log.counts, log.live


def read_log(fields: Any) -> CommandLog:
    counts, live = (checks.array(part, "commands") for part in checks.array(fields, "commands", 2))
    log = CommandLog(tuple(map(_count, counts)), tuple(map(_command, live)))
    origins, ids = [count.origin for count in log.counts], [command.id for command in log.live]
    if (
        origins != sorted(set(origins))
        or ids != sorted(set(ids))
        or not all(map(log.has_seen, ids))
    ):
        raise PeerError("impossible log of commands")
    return log


def read_command_id(fields: Any) -> CommandId:
    origin, number = checks.array(fields, "command", 2)
    return checks.whole(origin, "origin"), checks.whole(number, "command number")


def _count(fields: Any) -> Count:
    origin, *numbers = checks.array(fields, "count of commands", 4)
    # Counts are summed, and the sum must still fit a message.
    return Count(
        checks.whole(origin, "origin"), *(checks.whole(n, "count", 2**24) for n in numbers)
    )


def _command(fields: Any) -> Command:
    fields = checks.array(fields, "command", 11)
    kind, robot, target, mark, site, lifted, lineage, stored, task = fields[2:]
    return Command(
        *read_command_id(fields[:2]),
        Kind(checks.whole(kind, "kind of command", max(Kind))),
        checks.text(robot, "robot name"),
        checks.text(target, "robot name"),
        checks.whole(mark, "mark"),
        None if site is None else _site_pose(site),
        checks.flag(lifted, "lifted"),
        tuple([checks.whole(boot, "boot") for boot in checks.array(lineage, "lineage")]),
        checks.flag(stored, "stored"),
        checks.digest(task),
    )


def _site_pose(fields: Any) -> SitePose:
    if len(checks.array(fields, "site")) not in (4, 5):
        raise PeerError("malformed site")
    pose = (checks.number(value, "a site's pose", limits.MAGNITUDE) for value in fields[1:])
    return checks.text(fields[0], "site name"), *pose
