"""Operators and real agents on a lossy link, in simulated time."""

import random
from functools import partial

from dssel_ros import build_scenario
from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.facts.commands import ONE_ROBOT_KINDS, Kind
from dssel_ros.protocol.wire.calls import Call, Query, Ruling
from dssel_ros.protocol.wire.envelope import Ask, decode, encode
from dssel_ros.simulation.network import Network
from dssel_ros.supervision.commander import Commander
from dssel_ros.supervision.inbox import Inbox, is_moot
from dssel_ros.supervision.report import Briefing, Condition, Report
from dssel_ros.supervision.responder import Responder
from dssel_ros.supervision.watcher import Watcher
from test.cases import on_a_line

STEP = 0.05


class Robot:
    """Does for an agent what a selector's `OperatorLink` does."""

    def __init__(self, network, name, boot, prefix=""):
        self.network, self.name, self.prefix = network, name, prefix
        self.responder = Responder(name, f"{prefix}/{name}", boot)
        self.inbox = Inbox(name, f"{prefix}/{name}", boot)
        self.condition, self.checkup, self.outline = {}, None, ()
        self.given = []

    @property
    def agent(self):
        return self.network.robots[self.name].agent

    def command(self, kind):
        """As its own service does."""
        self.agent.control.command_motion(kind)
        self.network.pump(self.name)

    def take(self, data):
        packet = decode(data)
        taker = self.responder if isinstance(packet, Query | Ask) else self.inbox
        taker.take(packet, self.network.now)

    def outgoing(self, now):
        for call, _ in self.inbox.due(now):
            self._carry_out(call)
        if self.responder.is_watched(now):
            link = self.agent.link
            team = tuple((name, f"{self.prefix}/{name}") for name in sorted(link.config.team))
            condition = Condition(self.agent.status().phase)._replace(**self.condition)
            checkup = self.checkup if self.responder.is_examined(now) else None
            report = Report(condition, link.ledger.everything(), Briefing(team, self.outline))
            self.responder.show(report._replace(checkup=checkup), b"", now)
        return [*self.inbox.verdicts(), *self.responder.outgoing(now)]

    def _carry_out(self, call):
        agent = self.agent
        if is_moot(call, agent.link.ledger.commands):
            self.inbox.conclude(call, Ruling.MOOT)
            return
        try:
            if call.kind is Kind.RELEASE:
                agent.release(call.target)
            elif call.kind in ONE_ROBOT_KINDS.values():
                agent.control.command_robot(call.kind, call.target)
            else:
                agent.control.command_motion(call.kind)
        except ScenarioError as error:
            self.inbox.conclude(call, Ruling.REFUSED, refusal=str(error))
            return
        self.given.append(call.kind)
        self.inbox.conclude(call, Ruling.GIVEN, agent.control.last_given)
        self.network.pump(self.name)


class Rig:
    """A team in a line that has planned. Only the operator's packets are lost and delayed."""

    def __init__(self, robots=3, seed=0, loss=0.0, delay=0.01):
        scenario = build_scenario(**on_a_line([9, 8, 7, 6, 5], [1] * robots, "line", rounds=3))
        self.network = Network(scenario, seed).start_all()
        assert self.network.settle(60)
        self.loss, self.delay, self._rng = loss, delay, random.Random(seed)
        self.robots = {n: Robot(self.network, n, i) for i, n in enumerate(scenario.robots, 1)}
        self.in_reach, self._last_due = set(self.robots), {}
        self.watchers, self.calls, self.bytes_from_robots = [], [], 0

    def watcher(self, prefix=""):
        self.watchers.append(Watcher(self._rng.getrandbits(32), prefix, self.network.now))
        return self.watchers[-1]

    def give(self, kind, target="", watcher=None, seconds=180):
        commander = Commander(watcher or self.watcher(), kind, target)

        def is_done():
            for call in commander.step():
                self.send(call)
            return commander.is_done

        self.run(seconds, is_done)
        return commander.receipt()

    def send(self, packet):
        self.calls += [packet] if isinstance(packet, Call) else []
        for name in sorted(self.in_reach):
            self._carry(name, self.robots[name].take, encode(packet))

    def run(self, seconds, until=lambda: False):
        network = self.network
        for _ in range(round(seconds / STEP)):
            for watcher in self.watchers:
                for packet in watcher.outgoing(len(self.in_reach), network.now):
                    self.send(packet)
            if until():
                return True
            for name, robot in self.robots.items():
                for data in map(encode, robot.outgoing(network.now)):
                    self.bytes_from_robots += len(data)
                    for watcher in self.watchers if name in self.in_reach else ():
                        self._carry(
                            (name, watcher), lambda d, w=watcher: w.take(d, network.now), data
                        )
            network.run(STEP)
        return False

    def motions(self):
        return {robot.agent.link.ledger.commands.motion for robot in self.robots.values()}

    def _carry(self, way, take, data):
        """As DDS does, each way keeps the order of the packets that it does not lose."""
        if self._rng.random() >= self.loss:
            due = self.network.now + self._rng.uniform(0, self.delay)
            self._last_due[way] = max(due, self._last_due.get(way, 0))
            self.network.at(self._last_due[way], partial(take, data))
