"""Records, releases and sites as they travel on the wire."""

import math
from typing import Any

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.records import Cause, Record, Release
from dssel_ros.protocol.wire import checks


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
    )


def read_record(fields: Any) -> Record:
    (
        name,
        version,
        boot,
        sensor_range,
        fov,
        replans,
        served_request,
        number,
        plan_id,
        set_off,
        *lists,
    ) = checks.array(fields, "record", 13)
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
    placed, pending, since = (checks.array(items, "record") for items in lists)
    if len(since) != len(pending) or len(pending) > limits.BUDGET:
        raise PeerError("impossible record")
    sensor = record.name, record.range, record.fov
    return record.with_placed(read_site(site, *sensor) for site in placed)._replace(
        pending=tuple([read_site(site, *sensor) for site in pending]),
        since=tuple([checks.whole(number, "plan number", 2**48) for number in since]),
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
    return site.name, checks.short(site.x), checks.short(site.y), checks.short(site.yaw)


def read_site(fields: Any, robot: str, sensor_range: float, fov: float) -> Placement:
    if len(checks.array(fields, "site")) not in (1, 4):
        raise PeerError("malformed site")
    pose = [checks.number(value, "a site's pose", limits.MAGNITUDE) for value in fields[1:]]
    x, y, yaw = pose or (0.0, 0.0, 0.0)
    name = checks.text(fields[0], "site name")
    return Placement(robot, name, x, y, yaw, sensor_range, fov, bool(pose))
