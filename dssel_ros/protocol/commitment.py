"""This robot's own record, kept true to what it does and to what it learns."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import Planned
from dssel_ros.protocol.facts.commands import Sensor
from dssel_ros.protocol.facts.ledger import Ledger, bare
from dssel_ros.protocol.facts.records import Cause, Docked, Record
from dssel_ros.protocol.facts.table import Stamp

_STANDING = 0.5  # metres that the pose of a parked robot may wander
_TOLD_EVERY = 0.05  # of `max_travel`
_STEP = 0.25  # metres; shorter steps would add up the wandering of a parked robot's pose


class Odometer:
    """How far a robot has driven in this mission, by its poses."""

    def __init__(self) -> None:
        self.position: Point | None = None
        self._counted = 0.0  # up to the last whole step
        self._last_step: Point | None = None

    @property
    def metres(self) -> float:
        if self.position is None or self._last_step is None:
            return self._counted
        return self._counted + math.dist(self._last_step, self.position)

    def moved(self, position: Point, has_set_off: bool) -> None:
        """Until the robot sets off, a change of pose is its localisation settling."""
        self.position = position
        if self._last_step is None or not has_set_off:
            self._last_step = position
        elif math.dist(self._last_step, position) >= _STEP:
            self._counted, self._last_step = self.metres, position

    def restore(self, metres: float, position: Point | None = None) -> None:
        """It has driven at least this far. With the position, the way from there counts too."""
        if metres > self.metres:
            self._counted, self._last_step = metres, position or self.position


class Commitment:
    """Issues the versions of the robot's record."""

    def __init__(self, config: RobotConfig, boot: int, ledger: Ledger) -> None:
        self._config, self._boot, self._ledger = config, boot, ledger
        self.record = Record(config.robot, config.range, config.fov, Stamp(boot=boot))
        self.begin_mission()

    def begin_mission(self) -> None:
        """With no site, and only the sensors that still count."""
        log = self._ledger.commands
        # A robot's first mission is its own, until it hears of one that an operator began.
        self.record = self.record.within(log)._replace(mission=log.mission or (self._boot, 0))
        self.odometer = Odometer()
        self._partners: Collection[str] = ()  # in the last plan
        self._base: Point | None = None

    @property
    def placed(self) -> tuple[Placement, ...]:
        """Its sensors that are not lost."""
        return self.record.own(sensor.site for sensor in self._ledger.working(self.record))

    @property
    def budget(self) -> int:
        """The most sensors that it can have in a plan. A lost one does not come back."""
        unspent = max(self._config.budget - len(self.record.spent), 0)
        return min(unspent + len(self.placed), limits.BUDGET)

    def amend(self, **fields: Any) -> None:
        if (record := self.record._replace(**fields)) != self.record:
            self._issue(record)

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        record = self.record._replace(range=config.range, fov=config.fov, replans=replans)
        if record.name in self._ledger.failed:
            record = record._replace(pending=(), since=(), reached=())
        self._config = config
        self._issue(record.checked())
        self._keep_to_budget()

    def commit(self, plan: Planned, plan_id: int, plan_request: int) -> None:
        record, self._partners = self.record, plan.members
        placed = self.placed
        pending = tuple(site for site in plan.sites if site not in placed)
        taken = {site.spot: n for site, n in zip(record.pending, record.since, strict=True)}
        since = tuple(taken.get(site.spot, plan.number) for site in pending)
        self._issue(
            record._replace(
                served_request=plan_request,
                plan_number=plan.number,
                plan_id=plan_id,
                pending=pending,
                since=since,
                reached=tuple(site for site in record.reached if site in pending),
            )
        )

    def has_moved_off(self, position: Point) -> bool:
        """Whether the robot has left the place at which it got its first plan."""
        if self._base is None or not self.record.served_request:
            self._base = position
        return math.dist(position, self._base) > _STANDING

    def moved(self, position: Point) -> None:
        """Teammates hear how far a limited robot has come, in case it restarts with no file."""
        self.odometer.moved(position, self.record.set_off)
        untold = self.odometer.metres - self.record.driven / 100
        if untold >= max(_TOLD_EVERY * self._config.max_travel, _STANDING):
            self._issue(self.record)

    def place(self, site: Placement, position: Point | None) -> None:
        record, spent = self.record, self.record.spent
        nth = 1 + sum(sensor.site == bare(site) for sensor in spent)
        sensors = *record.sensors, Sensor(bare(site), record.mission, len(spent), nth, position)
        self._issue(record.without(site).with_sensors(sensors)._replace(set_off=True))

    def give_up(self, site: Placement) -> None:
        if (record := self.record.without(site)) != self.record:
            self._issue(record)

    def keep_to(self, config: RobotConfig) -> None:
        """Gives up the sites that it rules out."""
        allowed = {site.site_pose for site in config.sites}
        for site in self._revocable:
            if site.site_pose not in allowed:
                self.give_up(site)

    @property
    def _revocable(self) -> list[Placement]:
        """The pending sites, but for one at which the payload was called."""
        stop = self.record.stop
        return [s for s in self.record.pending if not (stop and stop.dropping and stop.site == s)]

    def _keep_to_budget(self) -> None:
        """A robot drives on while the team plans, and may arrive before the plan is final."""
        excess = len(self.record.spent) + len(self.record.pending) - self._config.budget
        for site in self._revocable[-excess:] if excess > 0 else ():
            self.give_up(site)

    def recover(self, is_from_file: bool = False) -> bool:
        """Takes in what the team knows of this robot. Returns whether that changes its sites."""
        ledger, mine = self._ledger, self.record
        known, release = ledger.record_table.facts.get(mine.name), ledger.failed.get(mine.name)
        if known is None or known == mine:
            # A release from before a restart must wait for the record that it is about.
            if release and release.cause is Cause.SILENCE and release.stamp.boot == self._boot:
                self._issue(mine)  # a new version disproves it
            return False
        # This is a record from before a restart, or ours with other sensors.
        record = mine.with_sensors(mine.sensors + known.sensors)
        record = record._replace(plan_number=max(mine.plan_number, known.plan_number))
        if not mine.served_request and mine.docked is Docked.YES:
            record = record._replace(docked=known.docked)
        if not ledger.commands.has_ended(known.mission):
            self.odometer.restore(known.driven / 100)
            record = record._replace(set_off=mine.set_off or known.set_off)
            if not mine.served_request:
                # A teammate may know the mission from a file of another day.
                mission = ledger.commands.live_mission or (known if is_from_file else mine).mission
                record = record._replace(mission=mission, home=known.home, stop=known.stop)
            if not (mine.served_request or release):
                record = record._replace(
                    pending=known.pending, since=known.since, reached=known.reached
                )
        self.record = record = record.within(ledger.commands).checked()
        for site in self.placed:
            record = record.without(site)
        # Teammates may have a later version than the file has, and that must still win.
        stamp = known.stamp._replace(boot=self._boot) if is_from_file else known.stamp
        self._issue(record._replace(stamp=max(stamp, mine.stamp)), outbids=True)
        # Before its first plan it stands, and may not yet be on the task that gives its budget.
        if mine.served_request:
            self._keep_to_budget()
        return (self.record.placed, self.record.pending) != (mine.placed, mine.pending)

    def contested_sites(self) -> dict[Placement, str]:
        """Our unvisited sites to which another robot has the better claim, and who that is."""
        mine, lost = self.record, {}
        # Without refinement a plan may share sites, and planning again would not part them.
        if not (mine.pending and self._config.settings.refine) or mine.name in self._ledger.failed:
            return {}
        others = [other for other in self._ledger.records.values() if other.name != mine.name]
        claims = [
            (other, site)
            for other in others
            for site in (*self._ledger.sensors(other.name), *other.pending)
        ]
        clashes = self._config.spacing.clashes(mine.pending, [site for _, site in claims])
        for own, claim in np.argwhere(clashes).tolist():
            other, theirs = claims[claim]
            if self._beats(other, theirs, mine.since[own]):
                lost[mine.pending[own]] = other.name
        return lost

    def _beats(self, other: Record, theirs: Placement, our_since: int) -> bool:
        """A sensor in place wins, and then the earlier commitment."""
        if theirs in self._ledger.sensors(other.name):
            return True
        their_since = other.since[other.pending.index(theirs)]
        earlier = (their_since, other.name) < (our_since, self.record.name)
        # A partner's record from before our common plan may still list a site that it handed us.
        outdated = other.name in self._partners and other.plan_number < self.record.plan_number
        # Parts that meet before anybody has set off make one plan afresh.
        counts = self._ledger.under_way and self._ledger.keeps_sites(other.name)
        return earlier and counts and not outdated

    def _issue(self, record: Record, outbids: bool = False) -> None:
        known = self._ledger.record_table.facts.get(record.name)
        if known is not None and known.stamp > self.record.stamp and not outbids:
            self.record = record  # `recover` must read that one first, and then issue a newer
        else:
            driven = min(int(100 * self.odometer.metres), 2**48)
            self.record = record._replace(stamp=record.stamp.next(self._boot), driven=driven)
            self._ledger.merge([self.record])
