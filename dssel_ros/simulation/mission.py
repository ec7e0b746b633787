"""A whole mission in simulated time: real agents and dispatchers, on robots that drive."""

import errno
import math
import os
from collections import Counter
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.battery import Battery
from dssel_ros.mission.dispatch import GOAL_ATTEMPTS, GOAL_TOLERANCE, Dispatcher
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.homing import NEAR_ENOUGH
from dssel_ros.mission.navigation import Arrived, Call, Cancel, Send, Stack
from dssel_ros.mission.payload import DROP_TIMEOUT, Payload
from dssel_ros.mission.service import Service
from dssel_ros.mission.state_file import QUICK_RESTART
from dssel_ros.protocol.agent import NEIGHBOR_TIMEOUT, Agent
from dssel_ros.protocol.events import Event, Planned
from dssel_ros.protocol.facts.commands import MOTION_KINDS, ONE_ROBOT_KINDS, Kind
from dssel_ros.protocol.facts.ledger import Ledger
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


@dataclass
class _Software:
    executor: Executor
    navigator: SimulatedNavigator
    part: Collection[str] = ()  # the robots that links joined to it when it last decided
    saved: Hashable = None  # the revision of its state file


class MissionSimulation:
    """A team at work. Radios reach `radio_range` in a straight line, whatever lies between.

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
        stray: float = 0.0,
        **agent_options: Any,
    ) -> None:
        self.network = Network(scenario, seed, conditions, **agent_options)
        self.network.in_range, self.network.on_event = self.in_range, self._on_event
        self.radio_range = radio_range
        self.vehicles: dict[str, Vehicle] = {}
        self._bodies: dict[str, KinematicRobot] = {}
        self.contacts = Contacts(self._bodies, self._are_linked)
        self._with_payloads, self._solid, self._stray = with_payloads, solid, stray
        self.edit_scenario(scenario)
        self.blocked: set[Point] = set()  # sites that turn out to be unreachable
        self.history: list[Snapshot] = []
        self.priorities = b""
        self.is_changed = False  # by a task or by priorities, so that the first plan is outdated
        self.on_tick: Callable[[], None] = lambda: None
        self._keep_placed, self._wait_at_sites = keep_placed, wait_at_sites
        self._software: dict[str, _Software] = {}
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
                body = KinematicRobot(
                    start, robot.speed or SPEED, robot.travel, radius, self._stray
                )
                vehicle, self._bodies[name] = Vehicle(body), body
                if self._with_payloads:
                    vehicle.payload = SimulatedPayload(vehicle.sensors.append)
                self.vehicles[name] = vehicle

    def start(self, name: str, with_state_file: bool = True) -> None:
        """Start a robot's software, or restart it."""
        self.crash(name)
        vehicle = self.vehicles[name]
        saved = vehicle.state_file
        if self.network.now > vehicle.stopped_at + QUICK_RESTART:
            saved = saved._replace(is_approved=False)
        self.network.start(name, saved if with_state_file else None)
        dispatcher = Dispatcher()
        contacts = self.contacts if self._solid else None
        navigator = SimulatedNavigator(name, vehicle.body, dispatcher, self.blocked, contacts)
        executor = Executor(
            self.agent(name),
            dispatcher,
            keep_placed=self._keep_placed,
            wait_at_sites=self._wait_at_sites,
            payload=Payload(Service("drop", DROP_TIMEOUT), GOAL_ATTEMPTS)
            if vehicle.payload
            else None,
            save=partial(self._save, name),
            right_of_way=self._solid,
            battery=Battery(_RESERVE, self.network.now),
        )
        self._software[name] = _Software(executor, navigator)
        self.tell_pose(name)
        self._tick(name, Stack.ABSENT)  # as a node does before it has found its navigation stack

    def start_all(self) -> "MissionSimulation":
        for name in self.vehicles:
            self.start(name)
        return self

    def crash(self, name: str) -> None:
        if self._software.pop(name, None):
            self.vehicles[name].body.stop()
            self.vehicles[name].stopped_at = self.network.now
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
        """An operator gives it on that robot. Sensors that the team forgets are really gone."""
        control = self.agent(robot).control
        if name and kind in ONE_ROBOT_KINDS:
            control.command_robot(ONE_ROBOT_KINDS[kind], name)
        elif kind in MOTION_KINDS:
            control.command_motion(kind)
        elif kind is Kind.REPLAN:
            control.replan(None)
        elif kind is Kind.NEW_MISSION:
            control.new_mission(None)
            for vehicle in self.vehicles.values():
                vehicle.collected, vehicle.lost = len(vehicle.sensors), []
        elif kind is Kind.RELEASE:
            control.release(name)
        else:
            loss = control.lost(name)
            vehicle = self.vehicles[loss.target]
            assert loss.sensor is not None
            on_site = [s for s in vehicle.uncollected if s.site_pose == loss.sensor.site.site_pose]
            if on_site and vehicle.lost.count(on_site[0]) < loss.sensor.nth:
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
        robots = {name: self._robot_delivery(name) for name in self.vehicles}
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
            all_contacts=tuple(self.contacts.all),
            plans=len(self._plans),
            messages=len(self.network.sent),
            bytes=sum(len(data) for _, data in self.network.sent),
        )

    def _robot_delivery(self, name: str) -> RobotDelivery:
        vehicle, entry = self.vehicles[name], self.scenario.robots.get(name)
        executor = self.executor(name) if name in self._software else None
        warnings = (
            [*executor.warnings(), executor.agent.planning.limits.shortfall] if executor else []
        )
        return RobotDelivery(
            planned=vehicle.first_plan.sites if vehicle.first_plan else (),
            placed=self._delivered(name),
            distance=vehicle.body.driven,
            failed=executor is None,
            waited=vehicle.waited,
            battery_low=vehicle.charge < _RESERVE,
            max_travel=entry.max_travel if entry else math.inf,
            blocked_by=executor.setbacks.blocked_by if executor else (),
            from_home=self._from_home(name) if executor else None,
            warnings=tuple(filter(None, warnings)),
        )

    def _from_home(self, name: str) -> float | None:
        """Robots that share a dock are home once they stand beside it."""
        body, docks = self._bodies[name], {other: self._dock_of(other) for other in self._software}
        if not ((dock := docks.pop(name)) and body.driven and self.agent(name).link.config.returns):
            return None
        is_shared = not self.executor(name).traffic.itinerary.blocked and any(
            theirs and math.dist(theirs, dock) < self._bodies[other].radius + body.radius
            for other, theirs in docks.items()
        )
        distance = math.dist(body.pose[:2], dock)
        return distance if distance > (NEAR_ENOUGH if is_shared else GOAL_TOLERANCE) else None

    def _dock_of(self, name: str) -> Point | None:
        """A robot that a task leaves out need not return, but its `return_to` is still its own."""
        config, record = self.agent(name).link.config, self.agent(name).progress.record
        home = config.return_to or (record.home if config.returns else None)
        return home[:2] if home else None

    def _delivered(self, name: str) -> tuple[Placement, ...]:
        if self._keep_placed:
            vehicle = self.vehicles[name]
            return tuple((Counter(vehicle.uncollected) - Counter(vehicle.lost)).elements())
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
        executor, navigator = self.executor(name), self._software[name].navigator
        vehicle, now = self.vehicles[name], self.network.now
        if seconds and navigator.advance(seconds, now):
            self.tell_pose(name)
        if vehicle.payload is not None:
            vehicle.payload.advance(now)
        if executor.battery is not None:
            executor.battery.read(vehicle.charge, now)
        self._tick(name, Stack.ANSWERING)
        # A stack confirms a cancel at once, and publishes its path before the wheels turn.
        while navigator.report_news(now):
            self._tick(name, Stack.ANSWERING)
        if executor.traffic.waits_for:
            vehicle.waited += seconds
        elif executor.activity.word == "returning":
            self._arrived_at = now

    def _tick(self, name: str, stack: Stack) -> None:
        executor, navigator = self.executor(name), self._software[name].navigator
        link, vehicle, now = executor.agent.link, self.vehicles[name], self.network.now
        known, instructions = link.ledger.digest, executor.tick(now, stack)
        self._software[name].part = link.view.links
        workspace = link.config.workspace if vehicle.takes_mask else link.config.workspace.bare
        vehicle.body.travel = workspace.travel_models.get(name, vehicle.body.travel)
        for instruction in instructions:
            if isinstance(instruction, Send):
                navigator.send(instruction.goal, instruction.site, now)
            elif isinstance(instruction, Cancel):
                navigator.cancel(instruction.goal)
            elif isinstance(instruction, Arrived):
                self._arrived_at = now
                if vehicle.payload is None:
                    vehicle.sensors.append(instruction.site)
            elif (
                isinstance(instruction, Call) and vehicle.payload and (payload := executor.payload)
            ):
                assert payload.site is not None
                vehicle.payload.call(instruction, payload.site, now)
        has_news = link.intents.due_at < now + self.network.robots[name].clock_offset + _TICK
        if instructions or link.ledger.digest != known or has_news or link.membership.cards.fresh:
            self.network.pump(name)

    def _save(self, name: str) -> None:
        agent, vehicle = self.agent(name), self.vehicles[name]
        if self._software[name].saved == agent.progress.revision:
            return
        if vehicle.disk_is_full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), "state.json")
        vehicle.state_file = agent.saved_state()
        self._software[name].saved = agent.progress.revision

    def _are_linked(self, a: str, b: str) -> bool:
        running = self._software
        return a in running and b in running and b in running[a].part and a in running[b].part

    def _command_in_force(self) -> str:
        ledgers = [self.agent(name).link.ledger.everything() for name in self._software]
        in_force = Ledger.of(ledgers, None).commands.in_force
        return in_force.kind.word if in_force else ""

    def _at_rest(self) -> bool:
        """Whether every robot has finished, or stands until an operator says otherwise."""
        held_back = {name for name in self._software if self.agent(name).monitor.needs_operator}
        for name, software in self._software.items():
            executor = software.executor
            agent, state = executor.agent, executor.activity.word
            if (executor.is_busy and state != "dropping") or executor.setbacks.is_pending:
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
