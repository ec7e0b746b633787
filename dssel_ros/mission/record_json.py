"""A ledger as JSON, for the state file and for those who watch the team."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.commands import Command, CommandLog, Count, Kind
from dssel_ros.protocol.ledger import Entries
from dssel_ros.protocol.records import Cause, Record, Release, Stop
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.command_fields import read_command_id, read_log
from dssel_ros.protocol.wire.record_fields import read_pose
from dssel_ros.runners.result import site_from_json, site_json

_T = TypeVar("_T")
_COUNT_KEYS = ("origin", "commands", "replans", "missions")
_COMMAND_KEYS = (
    "origin",
    "number",
    "kind",
    "robot",
    "target",
    "mark",
    "site",
    "lifted",
    "lineage",
    "stored",
    "task",
)


def entries_json(entries: Entries) -> dict[str, Any]:
    """The keys are spelt out, since users have stored them and our own names may change."""
    return {
        "records": [_record_json(record) for record in entries.records],
        "releases": [_release_json(release) for release in entries.releases],
        "commands": {
            "seen": [_count_json(count) for count in entries.commands.counts],
            "live": [_command_json(command) for command in entries.commands.live],
        },
    }


def entries_from_json(fields: Mapping[str, Any]) -> Entries:
    """Raises KeyError, TypeError or ValueError for anything that teammates would reject."""
    records, releases = map(_record, fields["records"]), map(_release, fields["releases"])
    return Entries(tuple(records), tuple(releases), _commands(fields["commands"]))


def whole(fields: Mapping[str, Any], key: str, most: int = 2**48) -> int:
    value = fields[key]
    if type(value) is not int or not 0 <= value <= most:
        raise ValueError(f"{key} is not a whole number from 0 to {most}")
    return value


def _record_json(record: Record) -> dict[str, Any]:
    pending = zip(record.pending, record.since, strict=True)
    return {
        "name": record.name,
        "version": record.version,
        "boot": record.boot,
        "range": record.range if math.isfinite(record.range) else None,
        "fov": record.fov,
        "request": record.replans,
        "served": record.served_request,
        "plan_number": record.plan_number,
        "plan_id": record.plan_id,
        "set_off": record.set_off,
        "placed": [site_json(site) for site in record.placed],
        "pending": [{**site_json(site), "since": since} for site, since in pending],
        "first_boot": record.first_boot,
        "heard": record.heard,
        "home": record.home,
        "reached": [site_json(site) for site in record.reached],
        "stop": record.stop and {**site_json(record.stop.site), "dropping": record.stop.dropping},
        "driven_cm": record.driven,
        "task": record.task,
        "task_trouble": record.task_trouble,
    }


def _release_json(release: Release) -> dict[str, Any]:
    return {
        "name": release.name,
        "number": release.number,
        "cause": release.cause.name.lower(),
        "boot": release.boot,
        "mark": release.mark,
        "heirs": release.successors,
    }


def _record(fields: Mapping[str, Any]) -> Record:
    name, fov = _name(fields["name"]), float(fields["fov"])
    sensor_range = math.inf if fields["range"] is None else float(fields["range"])
    possible_range = 0 < sensor_range <= limits.MAGNITUDE or sensor_range == math.inf
    if not (possible_range and 0 < fov <= math.tau):
        raise ValueError(f"the sensor of {name!r} is not possible")
    stop = fields["stop"] or None
    record = Record(
        name=name,
        version=whole(fields, "version"),
        boot=whole(fields, "boot", 2**32 - 1),
        range=sensor_range,
        fov=fov,
        replans=whole(fields, "request"),
        served_request=whole(fields, "served"),
        plan_number=whole(fields, "plan_number"),
        plan_id=whole(fields, "plan_id", 2**64 - 1),
        set_off=bool(fields["set_off"]),
        pending=tuple(site_from_json(site, name, sensor_range, fov) for site in fields["pending"]),
        since=tuple(whole(site, "since") for site in fields["pending"]),
        first_boot=whole(fields, "first_boot", 2**32 - 1),
        heard=tuple(_checked(read_command_id, item) for item in fields["heard"]),
        home=None if fields["home"] is None else _checked(read_pose, fields["home"]),
        reached=tuple(site_from_json(site, name, sensor_range, fov) for site in fields["reached"]),
        stop=stop and Stop(site_from_json(stop, name, sensor_range, fov), bool(stop["dropping"])),
        driven=whole(fields, "driven_cm") if "driven_cm" in fields else 0,
        task=_checked(checks.digest, fields.get("task", 0)),
        task_trouble=_checked(_reason, fields.get("task_trouble", "")),
    )
    return record.with_placed(site_from_json(s, name, sensor_range, fov) for s in fields["placed"])


def _release(fields: Mapping[str, Any]) -> Release:
    causes = {cause.name.lower(): cause for cause in Cause}
    if fields["cause"] not in causes:
        raise ValueError(f"a release's cause is not one of {', '.join(causes)}")
    return Release(
        name=_name(fields["name"]),
        number=whole(fields, "number"),
        cause=causes[fields["cause"]],
        boot=whole(fields, "boot", 2**32 - 1),
        mark=whole(fields, "mark"),
        successors=tuple(map(_name, fields["heirs"])),
    )


def _name(value: Any) -> str:
    if not (isinstance(value, str) and value.isascii() and len(value) <= limits.NAME_LENGTH):
        raise ValueError("a robot's name is not short ASCII text")
    return value


def _reason(value: Any) -> str:
    return checks.text(value, "reason", limits.REASON_LENGTH)


def _count_json(count: Count) -> dict[str, Any]:
    return dict(zip(_COUNT_KEYS, count, strict=True))


def _command_json(command: Command) -> dict[str, Any]:
    return dict(zip(_COMMAND_KEYS, command, strict=True)) | {"kind": command.kind.word}


def _commands(fields: Mapping[str, Any]) -> CommandLog:
    kinds = {kind.word: int(kind) for kind in Kind}
    if any(command["kind"] not in kinds for command in fields["live"]):
        raise ValueError(f"a command's kind is not one of {', '.join(kinds)}")
    live = [{"task": 0, **command, "kind": kinds[command["kind"]]} for command in fields["live"]]
    counts = [[count[key] for key in _COUNT_KEYS] for count in fields["seen"]]
    return _checked(
        read_log, [counts, [[command[key] for key in _COMMAND_KEYS] for command in live]]
    )


def _checked(read: Callable[[Any], _T], value: Any) -> _T:
    """Read by the wire format's own checks, so that no teammate will reject it."""
    try:
        return read(checks.unpack(checks.pack(value)))
    except (PeerError, OverflowError) as error:
        raise ValueError(str(error)) from None
