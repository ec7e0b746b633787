"""This robot's own record, kept true to what it does and to what it learns."""

import math
from collections.abc import Collection

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.events import Planned
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.protocol.records import Cause, Record

_STANDING = 0.5  # metres that the pose of a parked robot may wander


class Commitment:
    def __init__(self, config: RobotConfig, boot: int, ledger: Ledger) -> None:
        self._config, self._ledger = config, ledger
        # Version 0 says nothing yet, and stays out of the ledger.
        self.record = Record(config.robot, 0, boot, config.range, config.fov)
        self.placed: tuple[Placement, ...] = ()  # in the order of placing
        self._partners: Collection[str] = ()  # in the last plan
        self._base: Point | None = None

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
        )
        self.placed, self._partners, self._base = (), (), None

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        record = self.record._replace(range=config.range, fov=config.fov, replans=replans)
        if self._ledger.release_of(record.name):
            record = record._replace(pending=(), since=())
        self._config, self.placed = config, record.own(self.placed)
        self._issue(record.with_placed(())._replace(pending=record.own(record.pending)))

    def commit(self, plan: Planned, plan_id: int, plan_request: int) -> None:
        record, self._partners = self.record, plan.members
        pending = tuple(site for site in plan.sites if site not in self.placed)
        taken = {site.spot: n for site, n in zip(record.pending, record.since, strict=True)}
        since = tuple(taken.get(site.spot, plan.number) for site in pending)
        self._issue(
            record._replace(
                served_request=plan_request,
                plan_number=plan.number,
                plan_id=plan_id,
                pending=pending,
                since=since,
            )
        )

    def has_moved_off(self, position: Point) -> bool:
        """Whether the robot has left the place at which it got its first plan."""
        if self._base is None or not self.record.served_request:
            self._base = position
        return math.dist(position, self._base) > _STANDING

    def set_off(self) -> None:
        if not self.record.set_off:
            self._issue(self.record._replace(set_off=True))

    def place(self, site: Placement) -> None:
        self.placed += self.record.own([site])
        self._issue(self.record.without(site).with_placed([site])._replace(set_off=True))

    def give_up(self, site: Placement) -> None:
        if (record := self.record.without(site)) != self.record:
            self._issue(record)

    def recover(self) -> bool:
        """Take in what the team knows of this robot. Returns whether that adds to its sites."""
        mine, known = self.record, self._ledger.records.get(self.record.name)
        release = self._ledger.release_of(mine.name)
        if known is None or known == mine:
            if known and release and release.cause is Cause.SILENCE:
                self._issue(mine)  # a new version disproves it
            return False
        # This is a record from before a restart, or ours with sensors added from one.
        forgotten = tuple(site for site in mine.own(known.placed) if site not in self.placed)
        self.placed += forgotten
        record = mine.with_placed(forgotten)._replace(
            version=known.version,
            plan_number=max(mine.plan_number, known.plan_number),
            set_off=mine.set_off or known.set_off,
        )
        if not mine.served_request and not release:
            record = record._replace(pending=mine.own(known.pending), since=known.since)
        for site in self.placed:
            record = record.without(site)
        self._issue(record)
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
        claims = [(other, site) for other in others for site in (*other.placed, *other.pending)]
        clashes = self._config.spacing.clashes(mine.pending, [site for _, site in claims])
        for own, claim in np.argwhere(clashes).tolist():
            other, theirs = claims[claim]
            if self._beats(other, theirs, mine.since[own]):
                lost[mine.pending[own]] = other.name
        return lost

    def _beats(self, other: Record, theirs: Placement, our_since: int) -> bool:
        """A sensor in place wins, and then the earlier commitment."""
        if theirs in other.placed:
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
            self.record = record._replace(version=record.version + 1)
            self._ledger.merge([self.record])
