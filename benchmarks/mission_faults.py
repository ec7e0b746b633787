"""What befalls the robots of a random mission, and what operators do to them."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.fields import Sections
from benchmarks.mission_checks import MissionChecks
from dssel_ros import Placement, build_scenario
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.progress import SavedState
from dssel_ros.simulation.mission import MissionSimulation


class Faults:
    """Each befalls, or is done on, a robot that runs. `options` are the simulation's."""

    def __init__(
        self,
        simulation: MissionSimulation,
        checks: MissionChecks,
        sections: Sections,
        rng: random.Random,
        **options: Any,
    ) -> None:
        self._simulation, self._checks, self._sections = simulation, checks, sections
        self._rng, self._options = rng, options

    @property
    def running(self) -> list[str]:
        return list(self._simulation.network.robots)

    def _later(self, seconds: float, action: Callable[..., object], *arguments: Any) -> None:
        self._simulation.at(self._simulation.network.now + seconds, action, *arguments)

    def command(self, name: str, kind: Kind) -> None:
        self._checks.command(name, kind)

    def crash(self, name: str) -> None:
        if name not in self.running:
            return
        self._simulation.drive(name)
        self._checks.check(after_tick=False)
        if any("state file" in text for text in self._simulation.executor(name).warnings()):
            self._checks.excuse(name)
        self._simulation.crash(name)

    def start(self, name: str, with_state: bool) -> None:
        if name in self._simulation.network.file_of(name).robots and name not in self.running:
            if not with_state:
                self._checks.excuse(name)
            self._simulation.start(name, with_state)

    def restart(self, name: str, with_state: bool = True) -> None:
        self.crash(name)
        self._later(self._rng.choice([0, 2, 15]), self.start, name, with_state)

    def _restart_all(self, _: str) -> None:
        for name in self.running:
            self.restart(name)

    def _restart_from(self, name: str, file: SavedState) -> None:
        self.restart(name)
        self._simulation.vehicles[name].state_file = file
        self._checks.excuse(name)

    def _restart_from_backup(self, name: str) -> None:
        backup = self._simulation.vehicles[name].state_file
        self._later(self._rng.uniform(2, 20), self._restart_from, name, backup)

    def _restart_from_another_day(self, name: str) -> None:
        """That day's team got to a higher mission number than today's."""
        if name not in self._sections["robots"]:
            return
        seed = self._rng.getrandbits(32)
        other_day = MissionSimulation(build_scenario(**self._sections), seed, **self._options)
        other_day.start_all()
        for _ in range(5):
            other_day.command(name, Kind.NEW_MISSION)
        other_day.command(name, Kind.RESUME)
        for resume in other_day.agent(name).link.ledger.commands.of_kind(Kind.RESUME):
            self._checks.note_old_approval(resume.id)
        other_day.run(self._rng.choice([2, 15]))
        if self._options["keep_placed"]:
            self._checks.old_sensors.update(other_day.snapshot().sensors)
        self._restart_from(name, other_day.vehicles[name].state_file._replace(is_approved=False))

    def _fill_disk(self, name: str) -> None:
        vehicle = self._simulation.vehicles[name]
        vehicle.disk_is_full = True
        self._later(self._rng.uniform(2, 30), setattr, vehicle, "disk_is_full", False)

    def die_on_site(self, name: str, looks: int = 400) -> None:
        """Just before it arrives, so that the site is still to be had."""
        if name not in self.running or not looks:
            return
        goal, position = self._simulation.executor(name).goal, self._simulation.position(name)
        if goal is not None and math.dist(position, (goal.x, goal.y)) < 0.6:
            self.crash(name)
        elif self._simulation.agent(name).progress.unvisited:
            self._later(0.25, self.die_on_site, name, looks - 1)

    def stop_motors(self, name: str) -> None:
        """Its navigation takes goals, and says nothing more."""
        body = self._simulation.vehicles[name].body
        self._later(self._rng.choice([20, 70, 150]), setattr, body, "speed", body.speed)
        body.speed = 0.0

    def _shut_down(self, name: str) -> None:
        network = self._simulation.network
        self._simulation.agent(name).leave(network.now + network.robots[name].clock_offset)
        self._later(1, self.crash, name)

    def _cut_off(self, name: str) -> None:
        down = self._simulation.network.down
        others = self._simulation.vehicles
        pairs = {pair for other in others for pair in ((name, other), (other, name))}
        down |= pairs
        self._later(self._rng.uniform(2, 20), down.difference_update, pairs)

    def _block_site(self, name: str) -> None:
        sites = self._simulation.agent(name).pending
        self._simulation.blocked.update((site.x, site.y) for site in sites[:1])

    def _jam_payload(self, name: str) -> None:
        if payload := self._simulation.vehicles[name].payload:
            payload.failures = self._rng.choice([1, 3, 6])

    def _silence_payload(self, name: str) -> None:
        if payload := self._simulation.vehicles[name].payload:
            payload.silences = 1

    def _edit_team(self, name: str, removes: bool, adds: bool) -> None:
        simulation, robots = self._simulation, self._sections["robots"]
        others = [other for other in self.running if other != name]
        if not others or name not in robots:
            return
        newcomer = f"r{len(simulation.vehicles)}"
        if adds:
            robots[newcomer] = {**robots[name], "start": list(simulation.position(name))}
        if removes:
            self.crash(name)
            del robots[name]
        simulation.edit_scenario(build_scenario(**self._sections))
        self.command(self._rng.choice(others), Kind.REPLAN)
        if adds:
            self._later(self._rng.choice([0, 2]), self.start, newcomer, True)

    def _release(self, name: str) -> None:
        if known := list(self._simulation.agent(name).link.ledger.records):
            self._checks.command(name, Kind.RELEASE, self._rng.choice(known))

    def _lose_sensor(self, name: str) -> None:
        ledger = self._simulation.agent(name).link.ledger
        if sensors := [sensor for robot in ledger.records for sensor in ledger.sensors(robot)]:
            self._checks.command(name, Kind.LOST, full_name(self._rng.choice(sensors)))


def full_name(sensor: Placement) -> str:
    return f"{sensor.robot}/{sensor.name}"


EVENTS: dict[str, Callable[[Faults, str], None]] = {
    "crash": Faults.crash,
    "restart": Faults.restart,
    "restart of all": Faults._restart_all,
    "restart without state": partial(Faults.restart, with_state=False),
    "restart from a backup": Faults._restart_from_backup,
    "restart from another day's file": Faults._restart_from_another_day,
    "full disk": Faults._fill_disk,
    "shutdown": Faults._shut_down,
    "outage": Faults._cut_off,
    "blocked site": Faults._block_site,
    "jammed payload": Faults._jam_payload,
    "silent payload": Faults._silence_payload,
    "removal": partial(Faults._edit_team, removes=True, adds=False),
    "renaming": partial(Faults._edit_team, removes=True, adds=True),
    "new robot": partial(Faults._edit_team, removes=False, adds=True),
    "release": Faults._release,
    "lost": Faults._lose_sensor,
    **{
        kind.word: partial(Faults.command, kind=kind)
        for kind in (Kind.HOLD, Kind.RESUME, Kind.RECALL, Kind.REPLAN, Kind.NEW_MISSION)
    },
}
MISHAPS: dict[str, Callable[[Faults, str], None]] = {
    "death on a site": Faults.die_on_site,
    "dead motors": Faults.stop_motors,
}
