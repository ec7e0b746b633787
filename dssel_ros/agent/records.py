"""What robots tell each other about the mission, and its form on the wire."""

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.agent import checks
from dssel_ros.errors import PeerError
from dssel_ros.world.placement import Placement


class Record(NamedTuple):
    """One robot's commitment. Only its owner issues new versions; anybody passes them on."""

    name: str
    version: int
    boot: int
    range: float
    fov: float
    request: int = 0  # the last replan request that it has reread its scenario for
    served: int = 0  # the last of its wishes that a plan has met
    plan_number: int = 0
    plan_id: int = 0
    set_off: bool = False
    placed: tuple[Placement, ...] = ()  # sorted
    pending: tuple[Placement, ...] = ()  # still to visit, in order
    since: tuple[int, ...] = ()  # for each of those, the plan in which it took the site

    def own(self, sites: Iterable[Placement]) -> tuple[Placement, ...]:
        """The sites with this robot's sensor, which a reread scenario may have changed."""
        return tuple(s._replace(robot=self.name, range=self.range, fov=self.fov) for s in sites)

    def with_placed(self, sites: Iterable[Placement]) -> "Record":
        return self._replace(placed=tuple(sorted(set(self.own([*self.placed, *sites])))))

    def without(self, site: Placement) -> "Record":
        kept = [i for i, other in enumerate(self.pending) if other.stance != site.stance]
        return self._replace(
            pending=tuple(self.pending[i] for i in kept), since=tuple(self.since[i] for i in kept)
        )


class Cause(IntEnum):
    """Why a robot's sites are released. Of two releases made at once, the higher counts."""

    SILENCE = 0
    SHUTDOWN = 1
    FAULT = 2
    OPERATOR = 3

    @property
    def words(self) -> str:
        return _CAUSE_WORDS[self]


_CAUSE_WORDS = {
    Cause.SILENCE: "silent though in range",
    Cause.SHUTDOWN: "shut down",
    Cause.FAULT: "cannot go on",
    Cause.OPERATOR: "released by an operator",
}


class Release(NamedTuple):
    """Frees the sites that a robot has yet to visit. Anybody may issue one."""

    name: str
    number: int  # counts the releases of this robot
    cause: Cause
    boot: int
    mark: int  # for silence its record's version, and otherwise the replan request
    heirs: tuple[str, ...]  # the first that has not failed too takes over, with its part

    def holds(self, record: Record) -> bool:
        """Any newer record disproves silence. Other causes last until a replan or a restart."""
        reached = record.version if self.cause is Cause.SILENCE else record.request
        return record.boot == self.boot and reached <= self.mark


def record_fields(record: Record) -> tuple[Any, ...]:
    return (
        record.name,
        record.version,
        record.boot,
        *sensor_fields(record.range, record.fov),
        record.request,
        record.served,
        record.plan_number,
        record.plan_id,
        record.set_off,
        [site_fields(site) for site in record.placed],
        [site_fields(site) for site in record.pending],
        record.since,
    )


def read_record(fields: Any) -> Record:
    name, version, boot, sensor_range, fov, request, served, number, plan_id, set_off, *lists = (
        checks.array(fields, "record", 13)
    )
    record = Record(
        checks.text(name, "robot name"),
        checks.whole(version, "version", 2**48),
        checks.whole(boot, "boot"),
        *read_sensor(sensor_range, fov),
        checks.whole(request, "request", 2**48),
        checks.whole(served, "wish", 2**48),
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
    name, number, cause, boot, mark, heirs = checks.array(fields, "release", 6)
    return Release(
        checks.text(name, "robot name"),
        checks.whole(number, "release number", 2**48),
        Cause(checks.whole(cause, "cause", max(Cause))),
        checks.whole(boot, "boot"),
        checks.whole(mark, "mark", 2**48),
        checks.texts(heirs, "robot name"),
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
