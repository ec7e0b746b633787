"""All that one robot knows of the mission: the commands, and each robot's record and release.

Merging is order-free, so robots that exchange ledgers end up with the same one.
"""

import hashlib
from collections.abc import Collection, Iterable
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.commands import CommandLog, Kind
from dssel_ros.protocol.records import Cause, Record, Release
from dssel_ros.protocol.team.membership import View
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.record_fields import record_fields

# Records outlive their robots' place in the scenario, so the team's size is no bound.
_MOST_RECORDS = 2 * limits.ROBOTS


class Entries(NamedTuple):
    records: tuple[Record, ...] = ()
    releases: tuple[Release, ...] = ()
    commands: CommandLog = CommandLog()


class Ledger:
    def __init__(self, team: Collection[str] | None = None) -> None:
        self.team = team  # of the scenario, if known. Any other robot keeps only its sensors.
        self.commands = CommandLog()
        self.missions_ended = 0
        self._clear()

    @classmethod
    def of(cls, ledgers: Collection[Entries], team: Collection[str] | None) -> "Ledger":
        """What several robots know together, for somebody who only listens."""
        merged = cls(team)
        for entries in ledgers:
            merged.commands = merged.commands.merged(entries.commands)
        for records, releases, commands in ledgers:
            if commands.is_ended_by(merged.commands, _lineage(records)):
                merged.commands = merged.commands.without(commands.of_kind(Kind.LOST))
            else:
                merged.merge(records, releases)
        return merged

    @property
    def digest(self) -> int:
        return (self._total + self.commands.digest) % 2**32

    @property
    def lineage(self) -> tuple[int, ...]:
        return _lineage(self.records.values())

    def merge_commands(self, theirs: CommandLog) -> None:
        """Forgets all records if their log has a new mission that ends ours."""
        ours = self.commands
        if ours == theirs:
            return
        # A loss is about one mission's sensor, and must not strike another's on the same site.
        if ours.is_ended_by(theirs, self.lineage):
            self.end_mission()
            ours = ours.without([c for c in ours.of_kind(Kind.LOST) if not theirs.has_seen(c.id)])
        elif theirs.is_ended_by(ours, ()):
            theirs = theirs.without(
                [c for c in theirs.of_kind(Kind.LOST) if not ours.has_seen(c.id)]
            )
        self.commands = ours.merged(theirs)

    def end_mission(self) -> None:
        self.missions_ended += 1
        self._clear()

    def _clear(self) -> None:
        self.records: dict[str, Record] = {}
        self.releases: dict[str, Release] = {}
        self.under_way = False  # some robot has set off
        self._hashes: dict[str, int] = {}
        self._total = 0
        self._fresh: dict[str, None] = {}

    def merge(self, records: Iterable[Record] = (), releases: Iterable[Release] = ()) -> None:
        for record in records:
            known = self.records.get(record.name)
            if known is not None and known != record:
                # A robot that restarts may have forgotten sensors, which stand all the same.
                newer = max(known, record, key=lambda r: (r.version, r.boot))
                record = newer.with_placed(known.placed).with_placed(record.placed)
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
        if commands := self.commands.about(name, Kind.RELEASE):
            first = commands[0]
            return Release(name, first.number, Cause.OPERATOR, first.mark, 0, (first.robot,))
        release, record = self.releases.get(name), self.records.get(name)
        return release if release and (record is None or release.holds(record)) else None

    def keeps_sites(self, name: str) -> bool:
        """Whether a plan without this robot must leave it the sites that it has yet to visit."""
        is_member = self.team is None or name in self.team
        return is_member and self.is_deployed(name) and self.release_of(name) is None

    def awaits_task(self, name: str) -> bool:
        """Whether that robot has yet to answer the retask in force."""
        retask, record = self.commands.retask, self.records.get(name)
        return retask is not None and (record is None or retask.id not in record.heard)

    def sensors(self, name: str) -> tuple[Placement, ...]:
        """Those that the robot has placed, and that are not lost."""
        return self.commands.working(self.records[name].placed) if name in self.records else ()

    def is_deployed(self, name: str) -> bool:
        """Whether distance may explain its silence: it has set off, or the team has without it."""
        record = self.records.get(name)
        return record is not None and (record.set_off or (self.under_way and not record.pending))

    def fixed_sites(self, planners: Collection[str]) -> list[Placement]:
        """What a plan among those robots takes as given."""
        sites: list[Placement] = []
        for name in sorted(self.records.keys() - planners):
            sites += self.sensors(name)
            if self.keeps_sites(name):
                sites += self.records[name].pending
        return sites

    def plan_id(self, view: View) -> int:
        """Robots plan together only if they agree on the fixed sites and on the commands."""
        planning = sum(self._hashes.get(name, 0) for name in view.planners)
        return (view.id + self._total + self.commands.digest - planning) % 2**64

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
            self.commands,
        )

    def _changed(self, name: str) -> None:
        record = self.records.get(name)
        content = checks.pack((record and record_fields(record), self.releases.get(name)))
        new = int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "big")
        self._total += new - self._hashes.get(name, 0)
        self._hashes[name], self._fresh[name] = new, None


def _lineage(records: Iterable[Record]) -> tuple[int, ...]:
    return tuple(sorted({record.first_boot for record in records}))
