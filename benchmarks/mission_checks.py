"""What must hold at every moment of every mission, judged by what really happened in it."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

from dssel_ros import Agent, Placement, Planned
from dssel_ros.arrays import Point
from dssel_ros.protocol.commands import MOTION_KINDS, CommandId, Kind
from dssel_ros.simulation.mission import MissionSimulation

Calls = frozenset[CommandId]


@dataclass
class _Robot:
    """What was true of it at the last check."""

    agent: Agent | None = None
    digest: int = -1
    heard: Calls = frozenset()
    known: Counter[Placement] = field(default_factory=Counter)  # everybody's sensors
    drops: list[tuple[Placement, Calls]] = field(default_factory=list)  # and missions begun by then
    held_at: Point | None = None
    is_forgetful: bool = False


class MissionChecks:
    def __init__(self, simulation: MissionSimulation, keep_placed: bool) -> None:
        self.plans = Counter[str]()
        self.was_any_blocked = False  # by a teammate that stands on or before its site
        self.old_sensors = Counter[Placement]()  # placed on another day
        self._simulation, self._keep_placed = simulation, keep_placed
        self._robots: dict[str, _Robot] = {}
        self._calls: dict[CommandId, tuple[Kind, Calls]] = {}  # and the calls that each knew of

    def command(self, robot: str, kind: Kind, name: str = "") -> None:
        """Gives an operator's command, and keeps an account of it apart from the robots' own."""
        ledger = self._simulation.agent(robot).link.ledger
        before, known = ledger.commands, self._heard_by(robot)
        self._simulation.command(robot, kind, name)
        for given in ledger.commands.of_kind(kind):
            if not before.has_seen(given.id):
                self._calls[given.id] = kind, known
        self.check()

    def excuse(self, name: str) -> None:
        """The robot restarts without all that it knew, through no fault of its software."""
        robot = self._robots.setdefault(name, _Robot())
        robot.is_forgetful, robot.heard, robot.known = True, frozenset(), Counter()

    def check(self) -> None:
        simulation = self._simulation
        for name, running in simulation.network.robots.items():
            self.plans[name] += sum(isinstance(event, Planned) for event in running.events)
            running.events.clear()
            robot, heard = self._robots.setdefault(name, _Robot()), self._heard_by(name)
            self._check_commands(name, robot, heard)
            self.was_any_blocked |= simulation.executor(name).state == "blocked"
            if self._keep_placed:
                self._check_budget(name, robot, heard)
                self._check_sensors(name, robot, heard)
            robot.agent, robot.heard = running.agent, heard
        self._check_sites()

    def _heard_by(self, name: str) -> Calls:
        log = self._simulation.agent(name).link.ledger.commands
        return frozenset(call for call in self._calls if log.has_seen(call))

    def _of_kind(self, calls: Calls, *kinds: Kind) -> Calls:
        return frozenset(call for call in calls if self._calls[call][0] in kinds)

    def _check_commands(self, name: str, robot: _Robot, heard: Calls) -> None:
        agent, position = self._simulation.agent(name), self._simulation.position(name)
        assert heard >= robot.heard, f"{name} forgot a command"
        motions = self._of_kind(heard, *MOTION_KINDS)
        standing = motions.difference(*(self._calls[call][1] for call in motions))
        safest = max((self._calls[call][0] for call in standing), default=None)
        in_force = agent.link.ledger.commands.in_force
        assert (in_force and in_force.kind) == safest, f"{name} obeys the wrong command"
        assert robot.held_at in (None, position), f"{name} moved under a hold"
        is_obeying = safest is Kind.HOLD and (robot.held_at or robot.heard == heard)
        robot.held_at = position if is_obeying else None

    def _check_budget(self, name: str, robot: _Robot, heard: Calls) -> None:
        agent, missions = self._simulation.agent(name), self._of_kind(heard, Kind.NEW_MISSION)
        for sensor in self._simulation.vehicles[name].sensors[len(robot.drops) :]:
            robot.drops.append((sensor, missions))
            # With no state file and no teammate in range, nothing can tell it what it has spent.
            spent = (
                len(agent.progress.record.placed)
                if robot.is_forgetful
                else sum(begun == missions for _, begun in robot.drops)
            )
            assert spent <= agent.link.config.budget, f"{name} is over its budget"

    def _check_sensors(self, name: str, robot: _Robot, heard: Calls) -> None:
        agent, missions = self._simulation.agent(name), self._of_kind(heard, Kind.NEW_MISSION)
        if (agent, agent.link.ledger.digest) == (robot.agent, robot.digest):
            return
        records = agent.link.ledger.records.values()
        known = Counter(sensor for record in records for sensor in record.placed)
        real = Counter(s for vehicle in self._simulation.vehicles.values() for s in vehicle.sensors)
        assert known <= real + self.old_sensors, f"{name} invented a sensor"
        if missions == self._of_kind(robot.heard, Kind.NEW_MISSION):
            assert known >= robot.known, f"{name} forgot a sensor that it knew of"
        stop = agent.progress.record.stop
        in_doubt = Counter([stop.site] if stop and stop.dropping else [])
        own = Counter(sensor for sensor, begun in robot.drops if begun == missions)
        assert robot.is_forgetful or own <= known + in_doubt, f"{name} forgot its own sensor"
        robot.known, robot.digest = known, agent.link.ledger.digest

    def _check_sites(self) -> None:
        agents = (robot.agent for robot in self._simulation.network.robots.values())
        for a, b in combinations([agent for agent in agents if agent.planning.settled], 2):
            if {site.name for site in a.pending} & {site.name for site in b.pending}:
                # They may not have heard of each other, or have heard only this instant.
                informed = a.link.ledger.digest == b.link.ledger.digest
                met = (
                    b.link.config.robot in a.link.view.links
                    and a.link.config.robot in b.link.view.links
                )
                assert not (informed and met), "two sensors are bound for one site"
