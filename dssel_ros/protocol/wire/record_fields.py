"""Records, releases and sites as they travel on the wire."""

import math
from typing import Any

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement, at_height
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.records import Cause, Record, Release, Stop
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.command_fields import read_command_id


def record_fields(record: Record) -> tuple[Any, ...]:
    return (
        record.name,
        record.version,
        record.boot,
        *sensor_fields(record.range, record.fov),
        record.replans,
        record.served_request,
        record.plan_number,
        record.plan_id,
        record.set_off,
        [site_fields(site) for site in record.placed],
        [site_fields(site) for site in record.pending],
        record.since,
        None if record.first_boot == record.boot else record.first_boot,
        record.heard,
        record.home and [checks.short(value) for value in record.home],
        [site_fields(site) for site in record.reached],
        record.stop and (site_fields(record.stop.site), record.stop.dropping),
        record.driven,
        record.task,
        record.task_trouble,
    )


def read_record(fields: Any) -> Record:
    fields = checks.array(fields, "record", 21)
    name, version, boot, sensor_range, fov = fields[:5]
    replans, served_request, number, plan_id, set_off = fields[5:10]
    record = Record(
        checks.text(name, "robot name"),
        checks.whole(version, "version", 2**48),
        checks.whole(boot, "boot"),
        *read_sensor(sensor_range, fov),
        checks.whole(replans, "request", 2**48),
        checks.whole(served_request, "wish", 2**48),
        checks.whole(number, "plan number", 2**48),
        checks.whole(plan_id, "plan", 2**64 - 1),
        checks.flag(set_off, "set off"),
    )
    placed, pending, since = (checks.array(items, "record") for items in fields[10:13])
    if len(since) != len(pending) or len(pending) > limits.BUDGET:
        raise PeerError("impossible record")
    first_boot, heard, home, reached, stop, driven, task, task_trouble = fields[13:]
    sensor = record.name, record.range, record.fov
    return record.with_placed(read_site(site, *sensor) for site in placed)._replace(
        pending=tuple([read_site(site, *sensor) for site in pending]),
        since=tuple([checks.whole(number, "plan number", 2**48) for number in since]),
        first_boot=record.boot if first_boot is None else checks.whole(first_boot, "boot"),
        heard=tuple([read_command_id(item) for item in checks.array(heard, "commands")]),
        home=None if home is None else read_pose(home),
        reached=tuple([read_site(site, *sensor) for site in checks.array(reached, "record")]),
        stop=None if stop is None else _stop(stop, record),
        driven=checks.whole(driven, "distance", 2**48),
        task=checks.digest(task),
        task_trouble=checks.text(task_trouble, "reason", limits.REASON_LENGTH),
    )


def read_pose(fields: Any) -> Pose:
    numbers = checks.array(fields, "pose", 3)
    return Pose(*(checks.number(value, "a pose", limits.MAGNITUDE) for value in numbers))


def _stop(fields: Any, record: Record) -> Stop:
    site, dropping = checks.array(fields, "stop", 2)
    return Stop(
        read_site(site, record.name, record.range, record.fov), checks.flag(dropping, "stop")
    )


def read_release(fields: Any) -> Release:
    name, number, cause, boot, mark, successors = checks.array(fields, "release", 6)
    return Release(
        checks.text(name, "robot name"),
        checks.whole(number, "release number", 2**48),
        Cause(checks.whole(cause, "cause", max(Cause))),
        checks.whole(boot, "boot"),
        checks.whole(mark, "mark", 2**48),
        checks.texts(successors, "robot name"),
    )


def sensor_fields(sensor_range: float, fov: float) -> tuple[float | None, float | None]:
    return (
        None if sensor_range == math.inf else checks.short(sensor_range),
        None if fov == math.tau else checks.short(fov),
    )


def read_sensor(sensor_range: Any, fov: Any) -> tuple[float, float]:
    sensor = (
        math.inf
        if sensor_range is None
        else checks.number(sensor_range, "range", limits.MAGNITUDE),
        math.tau if fov is None else checks.number(fov, "fov", math.tau),
    )
    if min(sensor) <= 0:
        raise PeerError("a sensor's range or fov is not positive")
    return sensor


def site_fields(site: Placement) -> tuple[Any, ...]:
    if not site.located:
        return (site.name,)
    return site.name, *map(checks.short, site.site_pose[1:])


def read_site(fields: Any, robot: str, sensor_range: float, fov: float) -> Placement:
    if len(checks.array(fields, "site")) not in (1, 4, 5):
        raise PeerError("malformed site")
    pose = [checks.number(value, "a site's pose", limits.MAGNITUDE) for value in fields[1:]]
    x, y, yaw = pose[:3] or (0.0, 0.0, 0.0)
    name = checks.text(fields[0], "site name")
    site = Placement(robot, name, x, y, yaw, sensor_range, fov, bool(pose))
    return at_height(site, pose[3]) if pose[3:] else site
