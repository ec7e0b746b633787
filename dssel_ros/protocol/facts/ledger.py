"""All that one robot knows of the mission: the commands, and each robot's record and releases."""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.commands import ENDED, Command, CommandLog, Kind, Sensor
from dssel_ros.protocol.facts.records import Cause, Record, Release
from dssel_ros.protocol.facts.table import Stamp, Table, fingerprint
from dssel_ros.protocol.wire.codec import read_site, site_fields


class Entries(NamedTuple):
    """Some or all of a ledger, as it travels and as it is stored."""

    records: tuple[Record, ...] = ()
    releases: tuple[Release, ...] = ()
    commands: CommandLog = CommandLog()


class Ledger:
    """Three tables, and what they mean together. The order of merging never matters."""

    def __init__(self, team: Collection[str] | None = None) -> None:
        self.team = team  # of the scenario, if known. Any other robot keeps only its sensors.
        self.log_table = Table[CommandLog](CommandLog.joined, key=lambda log: None)
        self.record_table = Table[Record](Record.joined)
        self.release_table = Table[Release](max, key=attrgetter("name", "cause"))
        # The rest follows from the tables.
        self.commands = CommandLog()
        self.records: dict[str, Record] = {}  # of the robots that have a part in this mission
        self.under_way = False  # some robot has set off
        self.failed: dict[str, Release] = {}  # the robots that count as failed, and by what release
        self.digest = 0
        self._released: set[str] = set()  # those, and the ones that are only absent

    @classmethod
    def of(cls, ledgers: Iterable[Entries], team: Collection[str] | None) -> "Ledger":
        """What several robots know together, for somebody who only listens."""
        merged = cls(team)
        for entries in ledgers:
            merged.merge(*entries)
        return merged

    def merge(
        self,
        records: Collection[Record] = (),
        releases: Collection[Release] = (),
        commands: CommandLog | None = None,
    ) -> None:
        log = self.commands if commands is None else self.commands.joined(commands)
        if log != self.commands:
            records = [*records, *self.record_table]  # one of their missions may have ended
        log = log.ending(sensor.mission for record in records for sensor in record.sensors)
        changes = [self.release_table.merge(release) for release in releases]
        if log != self.commands:
            self.commands = log
            changes.append(self.log_table.put(log))
        for record in records:
            known = self.record_table.facts.get(record.name, record)
            changes.append(self.record_table.put(known.joined(record).within(log)))
        if any(changes):
            self._derive()

    def dismiss(self, commands: Collection[Command]) -> None:
        """Drops commands that have done their work, here and wherever the news gets."""
        if commands:
            self.merge(commands=self.commands.without(commands))

    def everything(self) -> Entries:
        return Entries(tuple(self.record_table), tuple(self.release_table), self.commands)

    def keeps_sites(self, name: str) -> bool:
        """Whether a plan without this robot must leave it the sites that it has yet to visit.

        Only a release takes them from it. Whether it is heard at the moment does not matter.
        """
        record = self.records.get(name)
        if record is None or name in self._released or (self.team and name not in self.team):
            return False
        return self.under_way or bool(record.pending)

    def may_be_far_away(self, name: str) -> bool:
        """Whether distance may explain its silence."""
        has_set_off = name in self.records and self.records[name].set_off
        return has_set_off or (self.under_way and self.keeps_sites(name))

    def awaits_task(self, name: str) -> bool:
        """Whether that robot has yet to answer the retask in force."""
        retask, record = self.commands.retask, self.records.get(name)
        return retask is not None and (record is None or retask.id not in record.heard)

    def working(self, record: Record) -> list[Sensor]:
        """Its sensors that are not lost."""
        losses = (loss.sensor for loss in self.commands.about(record.name, Kind.LOST))
        lost = {(sensor.site, sensor.nth, sensor.mission) for sensor in losses if sensor}
        left = (s for s in record.sensors if (s.site, s.nth, s.mission) not in lost)
        return list(record._replace(sensors=tuple(left)).spent)

    def sensors(self, name: str) -> tuple[Placement, ...]:
        """The sites of that robot's sensors that are not lost, in the order of placing."""
        record = self.records.get(name)
        if record is None or not record.sensors:
            return ()
        return record.own(sensor.site for sensor in self.working(record))

    def find_sensor(self, site: str, asked: str = "") -> tuple[str, Sensor]:
        """The robot and the sensor that an operator means, or a drop that is in doubt.

        Robots name their private sites alike, so `robot/site` is understood too, and a bare name
        means the sensor of the robot that was asked, if that has one there.
        """
        found: list[tuple[str, Sensor]] = []
        for robot, record in sorted(self.records.items()):
            found += [(robot, sensor) for sensor in self.working(record)]
            if record.stop and record.stop.dropping:
                found.append((robot, Sensor(bare(record.stop.site), record.mission, 0, nth=0)))
        matches = [(r, s) for r, s in found if site in (s.site.name, f"{r}/{s.site.name}")]
        matches = [match for match in matches if match[0] == asked] or matches
        if not matches:
            known = ", ".join(sensor.site.name for _, sensor in found[:20]) or "none"
            raise ScenarioError(f"lost: no sensor is known to be on {site!r}; there are: {known}")
        if len({robot for robot, _ in matches}) > 1:
            choices = " or ".join(f"{robot}/{sensor.site.name}" for robot, sensor in matches)
            raise ScenarioError(f"lost: several robots have a sensor on {site!r}; write {choices}")
        return matches[0]

    def fixed_sites(self, planners: Collection[str]) -> list[Placement]:
        """What a plan among those robots takes as given."""
        sites: list[Placement] = []
        for name in sorted(self.records.keys() - planners):
            sites += self.sensors(name)
            if self.keeps_sites(name):
                sites += self.records[name].pending
        return sites

    def digest_without(self, planners: Collection[str]) -> int:
        """Of all that a plan among those robots rests on."""
        facts: list[Record | Release] = [*self.record_table, *self.release_table]
        return self.log_table.digest + sum(fingerprint(f) for f in facts if f.name not in planners)

    def _derive(self) -> None:
        log = self.commands
        self.records = {r.name: r for r in self.record_table if r.mission != ENDED or r.sensors}
        self.under_way = any(record.set_off for record in self.records.values())
        self.digest = self.log_table.digest + self.record_table.digest + self.release_table.digest
        holding = {
            release.name: release
            for release in sorted(self.release_table)
            if not log.has_ended(release.mission)
            if release.name not in self.records or release.holds(self.records[release.name])
        }
        for given in reversed(log.of_kind(Kind.RELEASE)):
            holding[given.target] = Release(
                given.target, Cause.OPERATOR, Stamp(boot=given.boot), 0, 0, given.id, (given.robot,)
            )
        self._released = set(holding)
        self.failed = {name: r for name, r in holding.items() if r.cause is not Cause.ABSENCE}


def bare(site: Placement) -> Placement:
    """With no robot and no sensor, as it comes off the wire."""
    return read_site(site_fields(site))
