"""This robot's own record, kept true to what it does and to what it learns."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import Planned
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.protocol.odometer import Odometer
from dssel_ros.protocol.records import Cause, Record

_STANDING = 0.5  # metres that the pose of a parked robot may wander
_TOLD_EVERY = 0.05  # of `max_travel`


class Commitment:
    def __init__(self, config: RobotConfig, boot: int, ledger: Ledger) -> None:
        self._config, self._ledger = config, ledger
        # Version 0 says nothing yet, and stays out of the ledger.
        self.record = Record(config.robot, 0, boot, config.range, config.fov, first_boot=boot)
        self.spent: tuple[Placement, ...] = ()  # every sensor that it has placed, in that order
        self.odometer = Odometer()
        self._partners: Collection[str] = ()  # in the last plan
        self._base: Point | None = None

    @property
    def placed(self) -> tuple[Placement, ...]:
        """Its sensors that are not lost."""
        return self._ledger.commands.working(self.spent)

    @property
    def budget(self) -> int:
        """The most sensors that it can have in a plan. A lost one does not come back."""
        return max(self._config.budget - len(self.spent), 0) + len(self.placed)

    def restore(self, spent: Sequence[Placement]) -> None:
        self.spent = self.record.own(spent)
        if spent:
            self._issue(self.record.with_placed(spent)._replace(set_off=True))

    def amend(self, **fields: Any) -> None:
        if (record := self.record._replace(**fields)) != self.record:
            self._issue(record)

    def clear(self) -> None:
        """Forgets all sites and sensors, for a new mission."""
        record = self.record
        self.record = Record(
            name=record.name,
            version=0,
            boot=record.boot,
            range=record.range,
            fov=record.fov,
            replans=record.replans,
            plan_number=record.plan_number,
            first_boot=record.first_boot,
        )
        self.spent, self._partners, self._base = (), (), None
        self.odometer = Odometer()

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        record = self.record._replace(range=config.range, fov=config.fov, replans=replans)
        if self._ledger.release_of(record.name):
            record = record._replace(pending=(), since=(), reached=())
        self._config, self.spent = config, record.own(self.spent)
        self._issue(_with_own_sensor(record))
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

    def set_off(self) -> None:
        self.amend(set_off=True)

    def place(self, site: Placement) -> None:
        self.spent += self.record.own([site])
        self._issue(self.record.without(site).with_placed(self.spent)._replace(set_off=True))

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
        excess = len(self.spent) + len(self.record.pending) - self._config.budget
        for site in self._revocable[-excess:] if excess > 0 else ():
            self.give_up(site)

    def recover(self) -> bool:
        """Take in what the team knows of this robot. Returns whether that adds to its sites."""
        mine, known = self.record, self._ledger.records.get(self.record.name)
        release = self._ledger.release_of(mine.name)
        if known is None or known == mine:
            if known and release and release.cause is Cause.SILENCE:
                self._issue(mine)  # a new version disproves it
            return False
        # This is a record from before a restart, or ours with sensors added from one.
        forgotten = tuple((Counter(mine.own(known.placed)) - Counter(self.spent)).elements())
        self.spent += forgotten
        self.odometer.restore(known.driven / 100)
        record = mine.with_placed(self.spent)._replace(
            version=known.version,
            plan_number=max(mine.plan_number, known.plan_number),
            set_off=mine.set_off or known.set_off,
        )
        if not mine.served_request:
            record = record._replace(first_boot=known.first_boot, home=known.home, stop=known.stop)
            if not release:
                record = record._replace(
                    pending=known.pending, since=known.since, reached=known.reached
                )
        record = _with_own_sensor(record)
        for site in self.placed:
            record = record.without(site)
        self._issue(record)
        # Before its first plan it stands, and may not yet be on the task that gives its budget.
        if mine.served_request:
            self._keep_to_budget()
        return bool(forgotten) or record.pending != mine.pending

    def contested_sites(self) -> dict[Placement, str]:
        """Our unvisited sites to which another robot has the better claim, and who that is."""
        mine, lost = self.record, {}
        # Without refinement a plan may share sites, and planning again would not part them.
        if not (mine.pending and self._config.settings.refine) or self._ledger.release_of(
            mine.name
        ):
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
        return earlier and not outdated and self._ledger.keeps_sites(other.name)

    def _issue(self, record: Record) -> None:
        known = self._ledger.records.get(record.name)
        if known is not None and known.boot != record.boot and known.version > record.version:
            self.record = record  # `recover` must read the old one first, and then issue a newer
        else:
            self.record = record._replace(
                version=record.version + 1, driven=min(int(100 * self.odometer.metres), 2**48)
            )
            self._ledger.merge([self.record])


def _with_own_sensor(record: Record) -> Record:
    """With all its sites given the sensor that the record now names."""
    stop = record.stop and record.stop._replace(site=record.own([record.stop.site])[0])
    return record.with_placed(())._replace(
        pending=record.own(record.pending), reached=record.own(record.reached), stop=stop
    )
