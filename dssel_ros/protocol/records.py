"""What robots tell each other about the mission."""

from collections import Counter
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.commands import CommandId


class Stop(NamedTuple):
    """Why a robot stays at a site that it has reached."""

    site: Placement
    dropping: bool  # its payload has been called and has not answered; else it awaits next_goal


class Record(NamedTuple):
    """One robot's commitment. Only its owner issues new versions; anybody passes them on."""

    name: str
    version: int
    boot: int
    range: float
    fov: float
    replans: int = 0  # how many replans it has reread its scenario for
    served_request: int = 0  # the last of its plan requests that a plan has met
    plan_number: int = 0
    plan_id: int = 0
    set_off: bool = False
    placed: tuple[Placement, ...] = ()  # sorted; a site is there twice if its sensor was replaced
    pending: tuple[Placement, ...] = ()  # still to visit, in order
    since: tuple[int, ...] = ()  # for each of those, the plan in which it took the site
    first_boot: int = 0  # outlasts restarts, and so tells one deployment from another
    heard: tuple[CommandId, ...] = ()  # acknowledges these commands
    home: Pose | None = None  # where it set off
    reached: tuple[Placement, ...] = ()  # pending sites that it has visited, if it is the sensor
    stop: Stop | None = None
    driven: int = 0  # centimetres in this mission, when this version was issued
    task: int = 0  # the digest of the task that it is on; 0 for its own file
    task_trouble: str = ""  # why that is not the task in force

    def own(self, sites: Iterable[Placement]) -> tuple[Placement, ...]:
        """The sites with this robot's sensor, which a reread scenario may have changed."""
        return tuple(s._replace(robot=self.name, range=self.range, fov=self.fov) for s in sites)

    def with_placed(self, sites: Iterable[Placement]) -> "Record":
        """Joined with another list of this robot's sensors."""
        joined = Counter(self.own(self.placed)) | Counter(self.own(sites))
        return self._replace(placed=tuple(sorted(joined.elements())))

    def without(self, site: Placement) -> "Record":
        kept = [i for i, other in enumerate(self.pending) if other.site_pose != site.site_pose]
        return self._replace(
            pending=tuple(self.pending[i] for i in kept),
            since=tuple(self.since[i] for i in kept),
            reached=tuple(other for other in self.reached if other.site_pose != site.site_pose),
        )


class Cause(IntEnum):
    """Why a robot's sites are released. Of two releases made at once, the higher counts."""

    SILENCE = 0
    SHUTDOWN = 1
    FAULT = 2
    OPERATOR = 3
    BATTERY = 4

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
    """Frees the sites that a robot has yet to visit. Anybody may issue one."""

    name: str
    number: int  # counts the releases of this robot
    cause: Cause
    boot: int
    mark: int  # for silence the version of its record, and otherwise its count of replans
    successors: tuple[str, ...]  # the first that still runs takes over, with its part

    def holds(self, record: Record) -> bool:
        """Any newer record disproves silence. Other causes last until a replan or a restart."""
        reached = record.version if self.cause is Cause.SILENCE else record.replans
        return record.boot == self.boot and reached <= self.mark
