"""A whole mission in simulated time: real agents and dispatchers, on robots that drive."""

import errno
import math
import os
from collections import Counter
from collections.abc import Callable, Hashable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.battery import Battery
from dssel_ros.mission.dispatch import GOAL_ATTEMPTS, Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import Arrived, Cancel, Drop, Send, Stack
from dssel_ros.mission.payload import Payload
from dssel_ros.protocol.agent import NEIGHBOR_TIMEOUT, Agent
from dssel_ros.protocol.commands import MOTION_KINDS, Kind
from dssel_ros.protocol.events import Event, Planned
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.contacts import Contacts
from dssel_ros.simulation.delivery import Delivery, RobotDelivery
from dssel_ros.simulation.hot_spot import sensors_on_board
from dssel_ros.simulation.kinematics import KinematicRobot
from dssel_ros.simulation.navigator import SimulatedNavigator
from dssel_ros.simulation.network import Conditions, Network
from dssel_ros.simulation.payload import SimulatedPayload
from dssel_ros.simulation.snapshot import Snapshot
from dssel_ros.simulation.vehicle import Vehicle

_TICK = 0.25
_RESERVE = 0.2
# Nothing is judged or taken over later than this many timeouts after the last robot has parked.
_QUIET_TIMEOUTS = 3


class _Software(NamedTuple):
    executor: Executor
    navigator: SimulatedNavigator


class MissionSimulation:
    """Radios reach `radio_range` in a straight line, whatever lies between.

    Robots that are not `solid` are ghosts: they pass through each other, and give no way.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        conditions: Conditions | None = None,
        radio_range: float = math.inf,
        keep_placed: bool = True,
        *,
        with_payloads: bool = False,
        wait_at_sites: bool = False,
        solid: bool = True,
        **agent_options: Any,
    ) -> None:
        self.network = Network(scenario, seed, conditions, **agent_options)
        self.network.in_range, self.network.on_event = self.in_range, self._on_event
        self.radio_range = radio_range
        self.vehicles: dict[str, Vehicle] = {}
        self._bodies: dict[str, KinematicRobot] = {}
        self.contacts = Contacts(self._bodies, self._are_linked)
        self._with_payloads, self._solid = with_payloads, solid
        self.edit_scenario(scenario)
        self.blocked: set[Point] = set()  # sites that turn out to be unreachable
        self.history: list[Snapshot] = []
        self.priorities = b""
        self.is_changed = False  # by a task or by priorities, so that the first plan is outdated
        self.on_tick: Callable[[], None] = lambda: None
        self._keep_placed, self._wait_at_sites = keep_placed, wait_at_sites
        self._software: dict[str, _Software] = {}
        self._saved: dict[str, Hashable] = {}  # the revision of each state file
        self._plans: set[tuple[int, tuple[str, ...]]] = set()
        self._arrived_at = self._busy_at = 0.0
        timeout: float = agent_options.get("neighbor_timeout", NEIGHBOR_TIMEOUT)
        self._quiet = _QUIET_TIMEOUTS * timeout

    def edit_scenario(self, scenario: Scenario) -> None:
        """As if every robot's file were replaced. A robot reads it on a replan or a restart."""
        self.scenario = self.network.scenario = scenario
        self.add_vehicles(scenario)

    def add_vehicles(self, scenario: Scenario) -> None:
        for name, robot in scenario.robots.items():
            if name not in self.vehicles:
                start = Pose(*scenario.simulated_start(name))
                radius = scenario.workspace.radii[name]
                body = KinematicRobot(start, robot.speed or SPEED, robot.travel, radius)
                vehicle, self._bodies[name] = Vehicle(body), body
                if self._with_payloads:
                    vehicle.payload = SimulatedPayload(vehicle.sensors.append)
                self.vehicles[name] = vehicle

    def start(self, name: str, with_state_file: bool = True) -> None:
        """Start a robot's software, or restart it."""
        self.crash(name)
        vehicle = self.vehicles[name]
        self.network.start(name, saved=vehicle.state_file if with_state_file else None)
        dispatcher = Dispatcher()
        contacts = self.contacts if self._solid else None
        navigator = SimulatedNavigator(name, vehicle.body, dispatcher, self.blocked, contacts)
        executor = Executor(
            self.agent(name),
            dispatcher,
            keep_placed=self._keep_placed,
            wait_at_sites=self._wait_at_sites,
            payload=Payload("drop", GOAL_ATTEMPTS) if vehicle.payload else None,
            save=partial(self._save, name),
            right_of_way=self._solid,
            battery=Battery(_RESERVE, self.network.now),
        )
        self._software[name] = _Software(executor, navigator)
        self._saved.pop(name, None)
        self.tell_pose(name)

    def start_all(self) -> "MissionSimulation":
        for name in self.vehicles:
            self.start(name)
        return self

    def crash(self, name: str) -> None:
        if self._software.pop(name, None):
            self.vehicles[name].body.stop()
            self.network.crash(name)

    def drain_battery(self, name: str) -> None:
        self.vehicles[name].charge = 0.9 * _RESERVE

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> None:
        """The mission is not over before this has happened."""
        self._busy_at = max(self._busy_at, time)
        self.network.at(time, partial(action, *arguments))

    def agent(self, name: str) -> Agent:
        return self.network.robots[name].agent

    def executor(self, name: str) -> Executor:
        return self._software[name].executor

    def command(self, robot: str, kind: Kind, name: str = "") -> None:
        """An operator gives it on that robot. A sensor that is said to be lost really is."""
        control = self.agent(robot).control
        if kind in MOTION_KINDS:
            control.command_motion(kind)
        elif kind is Kind.REPLAN:
            control.replan(None)
        elif kind is Kind.NEW_MISSION:
            control.new_mission(None)
        elif kind is Kind.RELEASE:
            control.release(name)
        else:
            loss = control.lost(name)
            vehicle = self.vehicles[loss.target]
            on_site = [sensor for sensor in vehicle.sensors if sensor.site_pose == loss.site]
            if loss.mark and on_site and vehicle.lost.count(on_site[0]) < loss.mark:
                vehicle.lost.append(on_site[0])
        self.drive(robot)  # a node stores and obeys a command before it answers

    def retask(self, robot: str, task: bytes | None) -> None:
        """Raises ScenarioError if that robot cannot use it."""
        self.agent(robot).retask(task, self.network.now)
        self.priorities, self.is_changed = self.priorities if task else b"", True
        self.drive(robot)
        self.network.pump(robot)

    def prioritize(self, robot: str, packed: bytes) -> None:
        self.agent(robot).control.prioritize(packed, self.network.now)
        self.priorities, self.is_changed = packed, True
        self.network.pump(robot)

    def in_range(self, a: str, b: str) -> bool:
        return math.dist(self.position(a), self.position(b)) <= self.radio_range

    def position(self, name: str) -> Point:
        return self.vehicles[name].body.pose[:2]

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / _TICK)):
            self.network.run(_TICK)
            for name in self._software:
                self.drive(name, _TICK)
            if not self._at_rest():
                self._busy_at = max(self._busy_at, self.network.now)
            self.on_tick()

    def finish(self, time_limit: float) -> Delivery:
        """Run until the mission is over, or to that simulated time."""
        self._busy_at = max(self._busy_at, self.network.now)
        while not self._over() and self.network.now < time_limit:
            self.run(_TICK)
        return self.delivery()

    def record_history(self) -> None:
        self.history.append(self.snapshot())

    def snapshot(self) -> Snapshot:
        agents = {name: self.agent(name) for name in self._software}
        sensors = [site for name in self.vehicles for site in self._delivered(name)]
        if self.priorities and not self._keep_placed:
            sensors = sensors_on_board(self.scenario, {n: self._bodies[n].pose for n in agents})
        return Snapshot(
            self.network.now,
            {name: self.position(name) for name in self.vehicles},
            [(a, b) for a, b in combinations(agents, 2) if self.network.are_linked(a, b)],
            frozenset(self.vehicles.keys() - agents.keys()),
            tuple(sensors),
            tuple(site for agent in agents.values() for site in agent.pending),
            self.priorities,
        )

    def delivery(self) -> Delivery:
        scenario = self.scenario.with_priorities(self.priorities)
        robots = {
            name: RobotDelivery(
                planned=vehicle.first_plan.sites if vehicle.first_plan else (),
                placed=self._delivered(name),
                distance=vehicle.body.driven,
                failed=name not in self._software,
                waited=vehicle.waited,
                battery_low=vehicle.charge < _RESERVE,
                max_travel=scenario.robots[name].max_travel
                if name in scenario.robots
                else math.inf,
            )
            for name, vehicle in self.vehicles.items()
        }
        placed = [site for robot in robots.values() for site in robot.placed]
        first_teams = {v.first_plan.members for v in self.vehicles.values() if v.first_plan}
        return Delivery(
            robots=robots,
            ended=self._over(),
            command=self._command_in_force(),
            together=len(first_teams) < 2,
            is_changed=self.is_changed,
            planned=scenario.utility(site for robot in robots.values() for site in robot.planned),
            delivered=scenario.utility(placed),
            target_reached=scenario.is_enough(scenario.utility(placed)),
            cut_off=tuple(sensor.name for sensor in scenario.cut_off(placed)),
            doubled=sum(scenario.spacing.same_spot(a, b) for a, b in combinations(placed, 2)),
            seconds=self._arrived_at if self._over() else self.network.now,
            contacts=len(self.contacts.all),
            plans=len(self._plans),
            messages=len(self.network.sent),
            bytes=sum(len(data) for _, data in self.network.sent),
        )

    def _delivered(self, name: str) -> tuple[Placement, ...]:
        if self._keep_placed:
            vehicle = self.vehicles[name]
            return tuple((Counter(vehicle.sensors) - Counter(vehicle.lost)).elements())
        software = self._software.get(name)
        return software.executor.delivered if software else ()

    def _on_event(self, name: str, event: Event) -> None:
        if isinstance(event, Planned):
            self._plans.add((event.number, event.members))
            self.vehicles[name].first_plan = self.vehicles[name].first_plan or event

    def tell_pose(self, name: str) -> None:
        pose = self.vehicles[name].body.pose
        self.agent(name).set_pose(pose[:2])
        self._software[name].executor.dispatcher.set_pose(pose, self.network.now)

    def drive(self, name: str, seconds: float = 0.0) -> None:
        """Moves the robot on by this long, and gives its executor a turn."""
        executor, navigator = self._software[name]
        ledger, vehicle, now = self.agent(name).link.ledger, self.vehicles[name], self.network.now
        if seconds and navigator.advance(seconds, now):
            self.tell_pose(name)
        if vehicle.payload is not None:
            vehicle.payload.advance(now)
        if executor.battery is not None:
            executor.battery.read(vehicle.charge, now)
        known, instructions = ledger.digest, executor.tick(now, Stack.ANSWERING)
        for instruction in instructions:
            if isinstance(instruction, Send):
                navigator.send(instruction.goal, instruction.site, now)
            elif isinstance(instruction, Cancel):
                navigator.cancel()
            elif isinstance(instruction, Arrived):
                self._arrived_at = now
                if vehicle.payload is None:
                    vehicle.sensors.append(instruction.site)
            elif isinstance(instruction, Drop) and vehicle.payload and executor.payload:
                vehicle.payload.call(instruction, executor.payload, now)
        if executor.traffic.waits_for:
            vehicle.waited += seconds
        elif executor.state == "returning":
            self._arrived_at = now
        link = self.agent(name).link
        has_news = link.intents.due_at < now + self.network.robots[name].clock_offset + _TICK
        if instructions or ledger.digest != known or has_news or link.membership.has_fresh_cards:
            self.network.pump(name)

    def _save(self, name: str) -> None:
        agent, vehicle = self.agent(name), self.vehicles[name]
        if self._saved.get(name) == agent.progress.revision:
            return
        if vehicle.disk_is_full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "state.json")
        vehicle.state_file = agent.progress.saved_state()
        self._saved[name] = agent.progress.revision

    def _are_linked(self, a: str, b: str) -> bool:
        running = self.network.robots
        return a in running and b in running and b in self.agent(a).link.view.links

    def _command_in_force(self) -> str:
        ledgers = [self.agent(name).link.ledger.everything() for name in self._software]
        in_force = Ledger.of(ledgers, None).commands.in_force
        return in_force.kind.word if in_force else ""

    def _at_rest(self) -> bool:
        """Whether every robot has finished, or stands until an operator says otherwise."""
        held_back = {name for name in self._software if self.agent(name).monitor.needs_operator}
        for name, (executor, _) in self._software.items():
            agent, state = self.agent(name), executor.state
            if state in ("driving", "returning", "yielding") or executor.setbacks.is_pending:
                return False
            if self.vehicles[name].charge < _RESERVE and not agent.planning.only_relays:
                return False
            if not held_back.isdisjoint(agent.link.view.links):
                continue
            if not (agent.planning.only_relays or agent.planning.settled) or state == "starting":
                return False
            if agent.link.shared.has_waiting_priorities:
                return False
            if state == "dropping" and not executor.warnings():
                return False
        return True

    def _over(self) -> bool:
        return self.network.now >= self._busy_at + self._quiet
