"""A whole mission in simulated time: real agents and dispatchers, on robots that drive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import Arrived, Cancel, Send, Stack
from dssel_ros.protocol.agent import NEIGHBOR_TIMEOUT, Agent
from dssel_ros.protocol.events import Event, Planned
from dssel_ros.protocol.progress import SavedState
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.delivery import Delivery, RobotDelivery
from dssel_ros.simulation.kinematics import KinematicRobot
from dssel_ros.simulation.navigator import SimulatedNavigator
from dssel_ros.simulation.network import Conditions, Network

_TICK = 0.25
# Nothing is judged or taken over later than this many timeouts after the last robot has parked.
_QUIET_TIMEOUTS = 3


class Snapshot(NamedTuple):
    time: float
    positions: dict[str, Point]
    links: list[tuple[str, str]]
    down: frozenset[str]
    sensors: tuple[Placement, ...]
    goals: tuple[Placement, ...]


@dataclass
class Vehicle:
    """What outlasts a robot's software."""

    body: KinematicRobot
    sensors: list[Placement] = field(default_factory=list)
    state_file: SavedState = SavedState()
    first_plan: Planned | None = None


class _Software(NamedTuple):
    executor: Executor
    navigator: SimulatedNavigator


class MissionSimulation:
    """Radios reach `radio_range` in a straight line, whatever lies between."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        conditions: Conditions | None = None,
        radio_range: float = math.inf,
        keep_placed: bool = True,
        **agent_options: Any,
    ) -> None:
        self.scenario = scenario
        self.network = Network(scenario, seed, conditions, **agent_options)
        self.network.in_range, self.network.on_event = self.in_range, self._on_event
        self.radio_range = radio_range
        self.vehicles = {name: Vehicle(self._body(name)) for name in scenario.robots}
        self.blocked: set[Point] = set()  # sites that turn out to be unreachable
        self.history: list[Snapshot] = []
        self.on_tick: Callable[[], None] = lambda: None
        self._keep_placed = keep_placed
        self._software: dict[str, _Software] = {}
        self._plans: set[tuple[int, tuple[str, ...]]] = set()
        self._arrived_at = self._busy_at = 0.0
        timeout: float = agent_options.get("neighbor_timeout", NEIGHBOR_TIMEOUT)
        self._quiet = _QUIET_TIMEOUTS * timeout

    def start(self, name: str, with_state_file: bool = True) -> None:
        """Start a robot's software, or restart it."""
        self.crash(name)
        vehicle = self.vehicles[name]
        self.network.start(name, saved=vehicle.state_file if with_state_file else None)
        dispatcher = Dispatcher()
        navigator = SimulatedNavigator(vehicle.body, dispatcher, self.blocked)
        self._software[name] = _Software(Executor(dispatcher, self._keep_placed), navigator)
        self._tell_pose(name)

    def start_all(self) -> "MissionSimulation":
        for name in self.vehicles:
            self.start(name)
        return self

    def crash(self, name: str) -> None:
        if self._software.pop(name, None):
            self.vehicles[name].state_file = self.agent(name).progress.saved_state()
            self.vehicles[name].body.stop()
            self.network.crash(name)

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> None:
        """The mission is not over before this has happened."""
        self._busy_at = max(self._busy_at, time)
        self.network.at(time, partial(action, *arguments))

    def agent(self, name: str) -> Agent:
        return self.network.robots[name].agent

    def in_range(self, a: str, b: str) -> bool:
        return math.dist(self.position(a), self.position(b)) <= self.radio_range

    def position(self, name: str) -> Point:
        return self.vehicles[name].body.pose[:2]

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / _TICK)):
            self.network.run(_TICK)
            for name in self._software:
                self._drive(name)
            if not self._at_rest():
                self._busy_at = max(self._busy_at, self.network.now)
            self.on_tick()

    def finish(self, time_limit: float) -> Delivery:
        """Run until the mission is over, or to that simulated time."""
        while not self._over() and self.network.now < time_limit:
            self.run(_TICK)
        return self.delivery()

    def record_history(self) -> None:
        self.history.append(self.snapshot())

    def snapshot(self) -> Snapshot:
        agents = {name: self.agent(name) for name in self._software}
        links = [
            (a, b)
            for a, b in combinations(agents, 2)
            if b in agents[a].neighbors and a in agents[b].neighbors and self.in_range(a, b)
        ]
        return Snapshot(
            self.network.now,
            {name: self.position(name) for name in self.vehicles},
            links,
            frozenset(self.vehicles.keys() - agents.keys()),
            tuple(site for name in self.vehicles for site in self._delivered(name)),
            tuple(site for agent in agents.values() for site in agent.pending),
        )

    def delivery(self) -> Delivery:
        scenario = self.scenario
        robots = {
            name: RobotDelivery(
                planned=vehicle.first_plan.sites if vehicle.first_plan else (),
                placed=self._delivered(name),
                distance=vehicle.body.driven,
                failed=name not in self._software,
            )
            for name, vehicle in self.vehicles.items()
        }
        placed = [site for robot in robots.values() for site in robot.placed]
        first_teams = {v.first_plan.members for v in self.vehicles.values() if v.first_plan}
        return Delivery(
            robots=robots,
            ended=self._over(),
            together=len(first_teams) < 2,
            planned=scenario.utility(site for robot in robots.values() for site in robot.planned),
            delivered=scenario.utility(placed),
            doubled=sum(scenario.spacing.same_spot(a, b) for a, b in combinations(placed, 2)),
            seconds=self._arrived_at if self._over() else self.network.now,
            plans=len(self._plans),
            messages=len(self.network.sent),
            bytes=sum(len(data) for _, data in self.network.sent),
        )

    def _body(self, name: str) -> KinematicRobot:
        robot, start = self.scenario.robots[name], self.scenario.simulated_start(name)
        return KinematicRobot(Pose(*start), robot.speed or SPEED, robot.travel)

    def _delivered(self, name: str) -> tuple[Placement, ...]:
        if self._keep_placed:
            return tuple(self.vehicles[name].sensors)
        software = self._software.get(name)
        return software.executor.delivered(self.agent(name)) if software else ()

    def _on_event(self, name: str, event: Event) -> None:
        self._software[name].executor.take(self.agent(name), event)
        if isinstance(event, Planned):
            self._plans.add((event.number, event.members))
            self.vehicles[name].first_plan = self.vehicles[name].first_plan or event

    def _tell_pose(self, name: str) -> None:
        pose = self.vehicles[name].body.pose
        self.agent(name).set_pose(pose[:2])
        self._software[name].executor.dispatcher.set_pose(pose, self.network.now)

    def _drive(self, name: str) -> None:
        executor, navigator = self._software[name]
        agent, vehicle, now = self.agent(name), self.vehicles[name], self.network.now
        if navigator.advance(_TICK, now):
            self._tell_pose(name)
        known, commands = agent.link.ledger.digest, executor.tick(agent, now, Stack.ANSWERING)
        for command in commands:
            if isinstance(command, Send):
                navigator.send(command.goal, command.site, now)
            elif isinstance(command, Cancel):
                navigator.cancel()
            elif isinstance(command, Arrived):
                self._arrived_at = now
                vehicle.sensors.append(command.site)
        if commands or agent.link.ledger.digest != known:
            self.network.pump(name)

    def _at_rest(self) -> bool:
        for name, (executor, _) in self._software.items():
            agent = self.agent(name)
            if not (
                agent.planning.only_relays
                or (agent.planning.settled and executor.dispatcher.state == "done")
            ):
                return False
        return True

    def _over(self) -> bool:
        return self.network.now >= self._busy_at + self._quiet
