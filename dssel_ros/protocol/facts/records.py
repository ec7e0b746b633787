"""What robots tell each other about the mission: their own records, and each other's releases."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.facts.commands import ENDED, CommandId, CommandLog, Mission, Sensor
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.wire.codec import Count, Digest, Fov, Name, Range, Reason


class Stop(NamedTuple):
    """Why a robot stays at a site that it has reached."""

    site: Placement
    dropping: bool  # its payload has been called and has not answered; else it awaits next_goal


class Docked(IntEnum):
    """Whether a robot is on its dock."""

    YES = 0
    PERHAPS = 1  # a call to undock or to dock has gone out, and has not succeeded
    NO = 2


class Record(NamedTuple):
    """One robot's commitment. Only its owner issues new versions; anybody passes them on."""

    name: Name
    range: Range
    fov: Fov
    stamp: Stamp = Stamp()
    replans: Count = 0  # how many it has reread its scenario for
    plan_number: Count = 0
    sensors: tuple[Sensor, ...] = ()  # lost ones too
    docked: Docked = Docked.YES  # kept up only if it has a service to undock or to dock
    # The fields from here on last only as long as this mission.
    mission: Mission = ENDED
    served_request: Count = 0  # the last of its plan requests that a plan has met
    plan_id: Digest = 0
    pending: tuple[Placement, ...] = ()  # still to visit, in order
    since: tuple[Count, ...] = ()  # for each of those, the plan in which it took the site
    set_off: bool = False
    home: Pose | None = None  # where it set off
    driven: Count = 0  # centimetres, when this version was issued
    heard: tuple[CommandId, ...] = ()  # acknowledges these commands
    reached: tuple[Placement, ...] = ()  # pending sites that it has visited, if it is the sensor
    stop: Stop | None = None
    task: Digest = 0  # that it is on; 0 for its own file
    task_trouble: Reason = ""  # why that is not the task in force
    is_recalled: bool = False  # it is back, after the recall that it acknowledges

    @property
    def spent(self) -> tuple[Sensor, ...]:
        """Its sensors, each once. Two missions that became one may both know of the same."""
        return tuple({(s.site.site_pose, s.nth): s for s in self.sensors}.values())

    @property
    def placed(self) -> tuple[Placement, ...]:
        """In the order of placing. A site is there twice if its sensor was replaced."""
        return self.own(sensor.site for sensor in self.spent)

    def own(self, sites: Iterable[Placement]) -> tuple[Placement, ...]:
        """The sites with this robot's sensor."""
        return tuple([s._replace(robot=self.name, range=self.range, fov=self.fov) for s in sites])

    def without(self, site: Placement) -> "Record":
        kept = [i for i, other in enumerate(self.pending) if other.site_pose != site.site_pose]
        return self._replace(
            pending=tuple(self.pending[i] for i in kept),
            since=tuple(self.since[i] for i in kept),
            reached=tuple(other for other in self.reached if other.site_pose != site.site_pose),
        )

    def with_sensors(self, sensors: Iterable[Sensor]) -> "Record":
        ordered = sorted({*sensors}, key=lambda s: (s.number, s.site.site_pose, s.nth, s.mission))
        return self._replace(sensors=tuple(ordered))

    def joined(self, other: "Record") -> "Record":
        """A robot that restarts may have forgotten sensors, which stand all the same."""
        newer = max(self, other, key=lambda r: (r.stamp, r.mission == ENDED, r.mission))
        return newer.with_sensors(self.sensors + other.sensors)

    def within(self, log: CommandLog) -> "Record":
        """Less all that belongs to missions which have ended."""
        lasting: Any = self[: self._fields.index("mission")]
        record = Record(*lasting) if log.has_ended(self.mission) else self
        return record._replace(
            sensors=tuple([sensor for sensor in self.sensors if not log.has_ended(sensor.mission)])
        )

    def checked(self) -> "Record":
        """With its own sensor on all its sites, which travel without."""
        if len(self.since) != len(self.pending) or len(self.pending) > limits.BUDGET:
            raise PeerError("impossible record")
        stop = self.stop and self.stop._replace(site=self.own([self.stop.site])[0])
        record = self._replace(pending=self.own(self.pending), reached=self.own(self.reached))
        return record._replace(stop=stop).with_sensors(self.sensors)


class Cause(IntEnum):
    """Why a robot's sites are released. Of two releases that hold, the higher counts."""

    ABSENCE = 0  # from a plan that is made before anybody has set off. That is no failure.
    SILENCE = 1
    SHUTDOWN = 2
    FAULT = 3
    BATTERY = 4
    OPERATOR = 5

    @property
    def words(self) -> str:
        return _CAUSE_WORDS[self]


_CAUSE_WORDS = {
    Cause.SILENCE: "silent though in range",
    Cause.SHUTDOWN: "shut down",
    Cause.FAULT: "cannot go on",
    Cause.OPERATOR: "released by an operator",
    Cause.BATTERY: "battery low",
}


class Release(NamedTuple):
    """Frees the sites that a robot has yet to visit. Anybody may issue one, about its record.

    Of two with one cause the greater counts, which is the one about the later record.
    """

    name: Name
    cause: Cause
    stamp: Stamp  # this and the next three are the record's
    replans: Count
    plan_number: Count
    mission: Mission
    successors: tuple[Name, ...] = ()  # the first that still runs takes over, with its part

    @classmethod
    def of(cls, record: Record, cause: Cause, successors: Iterable[str] = ()) -> "Release":
        state = record.stamp, record.replans, record.plan_number, record.mission
        return cls(record.name, cause, *state, tuple(successors))

    def holds(self, record: Record) -> bool:
        if self.cause is Cause.ABSENCE:
            return record.plan_number <= self.plan_number and not record.set_off
        if self.cause is Cause.SILENCE:
            return record.stamp <= self.stamp
        # The robot has said so itself, and takes it back by a replan or a restart.
        return record.stamp.boot == self.stamp.boot and record.replans <= self.replans
