"""All that one robot knows of the mission: the latest record and release of each robot.

Merging is order-free, so robots that exchange ledgers end up with the same one.
"""

import hashlib
from collections.abc import Collection, Iterable
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.membership import View
from dssel_ros.protocol.records import Cause, Record, Release
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.record_fields import record_fields

# Records outlive their robots' place in the scenario, so the team's size is no bound.
_MOST_RECORDS = 2 * limits.ROBOTS


class Entries(NamedTuple):
    records: tuple[Record, ...] = ()
    releases: tuple[Release, ...] = ()


class Ledger:
    def __init__(self) -> None:
        self.begin(0)

    def begin(self, mission: int) -> None:
        """Forget everything, for the mission with this number."""
        self.mission = mission
        self.records: dict[str, Record] = {}
        self.releases: dict[str, Release] = {}
        self.under_way = False  # some robot has set off
        self._hashes: dict[str, int] = {}
        self._total = mission
        self._fresh: dict[str, None] = {}

    @property
    def digest(self) -> int:
        return self._total % 2**32

    def merge(self, records: Iterable[Record] = (), releases: Iterable[Release] = ()) -> None:
        for record in records:
            known = self.records.get(record.name)
            if known is not None and known != record:
                # A robot that restarts may have forgotten sensors, which stand all the same.
                newer = max(known, record, key=lambda r: (r.version, r.boot))
                record = newer.with_placed([*known.placed, *record.placed])
            if record != known and (known is not None or len(self.records) < _MOST_RECORDS):
                self.records[record.name] = record
                self.under_way |= record.set_off
                self._changed(record.name)
        for release in releases:
            earlier = self.releases.get(release.name)
            room = earlier is not None or len(self.releases) < _MOST_RECORDS
            if room and (earlier is None or release > earlier):
                self.releases[release.name] = release
                self._changed(release.name)

    def release(
        self, name: str, cause: Cause, boot: int, mark: int, successors: Iterable[str]
    ) -> None:
        earlier = self.releases.get(name)
        number = earlier.number + 1 if earlier else 1
        self.merge(releases=[Release(name, number, cause, boot, mark, tuple(successors))])

    @property
    def has_fresh(self) -> bool:
        return bool(self._fresh)

    def take_fresh(self) -> Entries:
        """What changed since the last call."""
        fresh, self._fresh = self._fresh, {}
        return self._entries(fresh)

    def everything(self) -> Entries:
        return self._entries(self._hashes)

    def release_of(self, name: str) -> Release | None:
        """The release that holds for this robot now, if any."""
        release, record = self.releases.get(name), self.records.get(name)
        return release if release and (record is None or release.holds(record)) else None

    def keeps_sites(self, name: str) -> bool:
        """Whether a plan without this robot must leave it the sites that it has yet to visit."""
        return self.is_deployed(name) and self.release_of(name) is None

    def is_deployed(self, name: str) -> bool:
        """Whether distance may explain its silence: it has set off, or the team has without it."""
        record = self.records.get(name)
        return record is not None and (record.set_off or (self.under_way and not record.pending))

    def fixed_sites(self, planners: Collection[str], team: Collection[str]) -> list[Placement]:
        """What a plan among those robots takes as given."""
        sites: list[Placement] = []
        for name in sorted(self.records.keys() - planners):
            sites += self.records[name].placed
            if name in team and self.keeps_sites(name):
                sites += self.records[name].pending
        return sites

    def plan_id(self, view: View) -> int:
        """Covers the fixed sites too, so that robots plan together only if they agree on them."""
        planning = sum(self._hashes.get(name, 0) for name in view.planners)
        return (view.id + self._total - planning) % 2**64

    def owes_plan(self, view: View, plan_id: int) -> bool:
        """Whether a member has requested a plan, or some have finished this one and others not."""
        finished, requested = 0, False
        for card in view.planners.values():
            record = self.records.get(card.name)
            finished += record is not None and record.plan_id == plan_id
            requested |= (
                record is None
                or record.boot != card.boot
                or record.served_request < card.plan_request
            )
        return finished < len(view.planners) and (requested or finished > 0)

    def _entries(self, names: Collection[str]) -> Entries:
        return Entries(
            tuple([self.records[name] for name in names if name in self.records]),
            tuple([self.releases[name] for name in names if name in self.releases]),
        )

    def _changed(self, name: str) -> None:
        record = self.records.get(name)
        content = checks.pack((record and record_fields(record), self.releases.get(name)))
        new = int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "big")
        self._total += new - self._hashes.get(name, 0)
        self._hashes[name], self._fresh[name] = new, None
