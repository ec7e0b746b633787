"""Real agents on a simulated network, in simulated time, driven by one seed."""

import heapq
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dssel_ros.algorithm.graph import hop_counts
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.computation import Computation
from dssel_ros.protocol.events import Event, Planned
from dssel_ros.protocol.progress import SavedState
from dssel_ros.scenario.model import Scenario

_IP_PAYLOAD = 1400  # bytes of a message that fit one packet, beside the headers


@dataclass
class Conditions:
    """How bad the network is, and how slow the computers are."""

    loss: float = 0.0  # of IP packets. A message is lost if any of its packets is.
    duplicates: float = 0.0
    delay: float = 0.002  # at most; unequal delays reorder messages
    stragglers: float = 0.0  # the share of messages that come again up to a minute later
    compute: float = 0.001  # at most, per job


@dataclass
class Robot:
    """An agent that runs, with its clock and its events so far."""

    agent: Agent
    clock_offset: float
    wake_at: float = math.inf
    events: list[Event] = field(default_factory=list)


class Network:
    """Carries the messages and runs the computations of a team, as events in one queue."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        conditions: Conditions | None = None,
        **agent_options: Any,
    ) -> None:
        self.scenario = scenario
        self.own_files: dict[str, Scenario] = {}  # of the robots that do not have that one
        self.conditions = conditions or Conditions()
        self.now = 0.0
        self.robots: dict[str, Robot] = {}
        self.down: set[tuple[str, str]] = set()  # (sender, receiver)
        self.sent: list[tuple[str, bytes]] = []
        self.on_event: Callable[[str, Event], None] = lambda name, event: None
        self.in_range: Callable[[str, str], bool] = lambda sender, receiver: True
        self._agent_options = agent_options
        self._rng = random.Random(seed)
        self._queue: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def start(
        self, name: str, saved: SavedState | None = None, scenario: Scenario | None = None
    ) -> None:
        """Start or restart a robot, with a clock of its own and perhaps its own scenario."""
        offset = self._rng.uniform(-1e6, 1e6)
        agent = Agent(
            (scenario or self.file_of(name)).brief(name),
            self.now + offset,
            reload=lambda: self.file_of(name).brief(name),
            boot=self._rng.getrandbits(32),
            **self._agent_options,
        )
        if saved is not None:
            agent.restore(saved)
        self.robots[name] = Robot(agent, offset)
        self.at(self.now, partial(self.pump, name))

    def file_of(self, name: str) -> Scenario:
        return self.own_files.get(name, self.scenario)

    def start_all(self) -> "Network":
        for name in self.scenario.robots:
            self.start(name)
        return self

    def crash(self, name: str) -> None:
        self.robots.pop(name, None)

    def cut(self, a: str, b: str) -> None:
        self.down |= {(a, b), (b, a)}

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._queue, (time, next(self._order), action))

    def run(self, seconds: float) -> None:
        end = self.now + seconds
        while self._queue and self._queue[0][0] <= end:
            self.now, _, action = heapq.heappop(self._queue)
            action()
        self.now = end

    def settle(self, seconds: float = 600.0) -> bool:
        """Run until every part of the network knows the same, and has no plan to make."""
        end = self.now + seconds
        while self.now < end:
            self.run(0.25)
            if all(self._agrees(part) for part in self.parts()):
                return True
        return False

    def plan(self, name: str) -> Planned:
        plan = self.robots[name].agent.status().plan
        assert plan is not None, f"{name} has no plan"
        return plan

    def parts(self) -> list[set[str]]:
        """The groups of running robots that are connected by links that work both ways."""
        agents = self.robots
        graph = {a: [b for b in agents if self.are_linked(a, b)] for a in agents}
        parts: list[set[str]] = []
        for name in agents:
            if not any(name in part for part in parts):
                parts.append(set(hop_counts(graph, name)))
        return parts

    def are_linked(self, a: str, b: str) -> bool:
        """Former neighbours, which pass on only commands and parcels, are not."""
        return all(
            sender in self.robots[receiver].agent.link.membership.neighbors
            and self.carries(sender, receiver)
            for sender, receiver in ((a, b), (b, a))
        )

    def carries(self, sender: str, receiver: str) -> bool:
        listens = sender in self.robots[receiver].agent.neighbors
        return listens and (sender, receiver) not in self.down and self.in_range(sender, receiver)

    def deliver(self, name: str, data: bytes) -> None:
        if robot := self.robots.get(name):
            robot.agent.receive(data, self.now + robot.clock_offset)
            self.pump(name)

    def pump(self, name: str) -> None:
        if (robot := self.robots.get(name)) is None:
            return
        agent, now = robot.agent, self.now + robot.clock_offset
        for data in agent.poll(now):
            self._broadcast(name, data)
        if job := agent.next_job(now):
            done = self.now + self._rng.uniform(0, self.conditions.compute)
            self.at(done, partial(self._finish, name, robot, job))
        for event in agent.events():
            robot.events.append(event)
            self.on_event(name, event)
        wake_at = self.now + max(agent.wake_at(now) - now, 0.001)
        if wake_at < robot.wake_at or robot.wake_at <= self.now:
            robot.wake_at = wake_at
            self.at(wake_at, partial(self._wake, name, robot, wake_at))

    def _wake(self, name: str, robot: Robot, time: float) -> None:
        if robot.wake_at == time and self.robots.get(name) is robot:
            self.pump(name)

    def _finish(self, name: str, robot: Robot, job: Computation) -> None:
        if self.robots.get(name) is robot:
            job.run()
            robot.agent.finish(job, self.now + robot.clock_offset)
            self.pump(name)

    def _broadcast(self, sender: str, data: bytes) -> None:
        self.sent.append((sender, data))
        chance, conditions = self._rng.random, self.conditions
        loss = 1 - (1 - conditions.loss) ** math.ceil(len(data) / _IP_PAYLOAD)
        for name in self.robots:
            if not self.carries(sender, name):
                continue
            longest_delays = [conditions.delay]  # one for each copy that is sent
            if chance() < conditions.duplicates:
                longest_delays.append(conditions.delay)
            if chance() < conditions.stragglers:
                longest_delays.append(60.0)
            for most in longest_delays:
                if chance() >= loss:
                    self.at(self.now + chance() * most, partial(self.deliver, name, data))

    def _agrees(self, part: set[str]) -> bool:
        agents = [self.robots[name].agent for name in part]
        if any(
            set(a.link.view.links) != part or a.link.ledger.digest != agents[0].link.ledger.digest
            for a in agents
        ):
            return False
        planners = [agent for agent in agents if not agent.planning.only_relays]
        if not all(agent.planning.settled for agent in planners):
            return False
        if agents[0].link.ledger.under_way:
            return True
        # Until somebody sets off, each part has one plan, among exactly its robots.
        plans = [self.plan(agent.link.config.robot) for agent in planners]
        members = tuple(sorted(agent.link.config.robot for agent in planners))
        alike = len({(p.team, p.number, p.utility, p.upper_bound) for p in plans}) <= 1
        return alike and all(plan.members == members for plan in plans)
