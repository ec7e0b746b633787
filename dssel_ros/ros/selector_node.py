"""selector_node: one robot's agent on DDS."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node

from dssel_ros.errors import ScenarioError, users_traceback
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.events import Failed, Notice, Status
from dssel_ros.protocol.wire.calls import ANY_ROBOT
from dssel_ros.ros import endpoints
from dssel_ros.ros.frames import Frames
from dssel_ros.ros.host import host, steady_timer
from dssel_ros.ros.parameters import SelectorParameters, declare, typed
from dssel_ros.ros.scenario_source import ScenarioSource
from dssel_ros.ros.selector.checkup import Examiner
from dssel_ros.ros.selector.configs import Configs
from dssel_ros.ros.selector.discovery import Discovery
from dssel_ros.ros.selector.mission import Mission
from dssel_ros.ros.selector.operator_calls import OperatorCalls
from dssel_ros.ros.selector.operator_link import OperatorLink
from dssel_ros.ros.selector.priority_source import PrioritySource
from dssel_ros.ros.selector.reporter import Reporter
from dssel_ros.ros.selector.status import condition_of, summary
from dssel_ros.ros.selector.team_channel import TeamChannel
from dssel_ros.runners.threaded import AgentRunner
from dssel_ros.scenario.model import Scenario
from dssel_ros.supervision.report import Briefing, Report
from dssel_ros.supervision.responder import Responder

# Events wake the node at once, so it needs a fast tick only while it follows a moving robot.
_TICK, _DRIVING_TICK = 0.5, 0.1
_NO_MAP = "still waiting for the map"


class Selector:
    """Joins an agent, its mission and the operator's calls on one node."""

    def __init__(self, arguments: Sequence[str], node: Node) -> None:
        self._node = node
        self._parameters, addresses = declare(node, SelectorParameters, arguments)
        robot = self._parameters.robot
        self._scenario: Scenario | None = None
        self._runner: AgentRunner | None = None
        self._leaving = False
        self._frames = Frames(node, self._parameters, addresses)
        self._mission = Mission(node, self._parameters, self._frames)
        self._channel = TeamChannel(
            node.get_namespace(), self._parameters, addresses, arguments, self._on_message
        )
        self._discovery = Discovery(
            self._channel, self._parameters.startup_timeout, time.monotonic()
        )
        self._reporter = Reporter(node, robot, self._mission)
        self._source = ScenarioSource(node, self._parameters, self._frames)
        self._configs = Configs(self._parameters, self._source)
        self._priorities = PrioritySource(node, self._frames, self._tick)
        self._wake = node.create_guard_condition(self._tick)
        self._calls = OperatorCalls(
            node, self._mission, self._running, self._configs.reread, self._tick
        )
        link = self._channel.link
        node.get_logger().info(f"the team's link is on {link.network}; dssel doctor checks it")
        self._examiner = Examiner(node, link, self._parameters, self._frames, self._mission)
        boot = ANY_ROBOT + 1 + secrets.randbits(31)
        self._responder = Responder(robot, self._channel.home, boot)
        self._operators = OperatorLink(node, link, self._responder, self._calls.give, self._tick)
        node.add_on_set_parameters_callback(self._on_parameters)
        self._timer = steady_timer(node, _TICK, self._tick)
        self._source.when_loaded(self._start)

    def wind_down(self) -> bool:
        self._leaving, told = True, True
        if self._runner is not None:
            with self._runner.access() as agent:
                agent.leave(time.monotonic())
                self._mission.tick()  # which calls the goal off
                told = agent.has_left
        return self._calls.slow_services.wind_down() and self._mission.navigator.is_idle() and told

    def close(self) -> None:
        if self._runner is not None:
            self._runner.stop()
        self._channel.link.close()

    def _start(self, scenario: Scenario) -> None:
        parameters, self._scenario = self._parameters, scenario
        agent = Agent(
            self._configs.of(scenario),
            time.monotonic(),
            startup_timeout=parameters.startup_timeout,
            neighbor_timeout=parameters.neighbor_timeout,
            reload=self._configs.reread,
            autostart=parameters.autostart,
            drive_alone=parameters.drive_alone,
        )
        self._mission.start(agent, scenario.map)
        if parameters.neighbors is not None:
            agent.set_neighbors(parameters.neighbors)
        self._channel.listen_to(agent.neighbors)
        self._runner = AgentRunner(agent, self._channel.send, self._wake.trigger)
        self._tick()

    def _on_message(self, data: bytes) -> None:
        if (runner := self._runner) is not None:
            runner.receive(data)

    def _tick(self) -> None:
        if self._leaving:
            return
        # These calls are answered only once their commands have been stored.
        finished = self._calls.slow_services.finished()
        if self._runner is None or self._scenario is None:
            source = self._source
            status = Status(
                "waiting_for_map", waiting_for=(source.map_topic,), error=source.problem
            )
            self._reporter.report(status)
            self._show_operators(status, None)
        else:
            self._run(self._runner, self._scenario)
        self._calls.slow_services.answer(finished)
        self._operators.flush()

    def _run(self, runner: AgentRunner, scenario: Scenario) -> None:
        mission, channel = self._mission, self._channel
        assert mission.executor is not None
        self._priorities.prepare()
        with runner.access() as agent:
            config, link, now = agent.link.config, agent.link, time.monotonic()
            self._scenario = scenario = self._configs.scenario_of(config) or scenario
            self._frames.addresses = scenario.addresses
            channel.learn(scenario.addresses)
            awaited = link.membership.neighbors if agent.planning.plan is None else ()
            agent.expect(self._discovery.found(awaited, config.team - {config.robot}, now), now)
            self._handle_events(agent)
            mission.tick()
            self._priorities.hand_over(agent)
            self._reporter.note(mission.executor)
            linked, neighbors = link.membership.neighbors, agent.neighbors
            status, is_busy = self._status(agent, now), mission.executor.is_busy
            self._show_operators(status, agent)
        channel.listen_to(neighbors)
        period = int(1e9 * (_DRIVING_TICK if is_busy else _TICK))
        if period != self._timer.timer_period_ns:
            self._timer.timer_period_ns = period
            self._timer.reset()  # or the next tick would still come after the old period
        self._reporter.report(status)
        self._reporter.draw(scenario, status, linked)

    def _status(self, agent: Agent, now: float) -> Status:
        """The agent's, with all that the node's other parts have to say."""
        status, link, discovery = agent.status(), agent.link, self._discovery
        team = *link.config.team, *link.former_neighbors
        cautions = *self._mission.cautions, *self._source.cautions, *self._priorities.cautions
        cautions += tuple(map(discovery.why_awaited, link.membership.awaited_overtime(now)))
        cautions += tuple(discovery.misplaced(status.waiting_for + status.dropped, now))
        cautions += *endpoints.refusals(self._node), *self._channel.refusals()
        outsiders = () if link.config.is_left_out else discovery.outsiders(team, now)
        return replace(status, cautions=cautions, outsiders=outsiders)

    def _show_operators(self, status: Status, agent: Agent | None) -> None:
        """The caller must hold the agent, so that the report is of one moment."""
        now, responder = time.monotonic(), self._responder
        if not responder.is_watched(now):
            return
        report, live_map = Report(condition_of(status, self._reporter.doing)), b""
        if agent is not None and self._scenario is not None:
            config = agent.link.config
            briefing = Briefing(
                tuple((name, self._channel.home_of(name)) for name in sorted(config.team)),
                tuple(self._scenario.origin.outline().items()),
                config.is_left_out,
                config.map_edition.digest,
            )
            report = report._replace(entries=agent.link.ledger.everything(), briefing=briefing)
            live_map = config.live_map.data if config.live_map else b""
        if responder.is_examined(now):
            checkup = self._examiner.checkup(agent.link if agent else None, now)
            report = report._replace(checkup=checkup)
        responder.show(report, live_map, now)

    def _handle_events(self, agent: Agent) -> None:
        log = self._node.get_logger()
        for event in agent.events():
            if isinstance(event, Notice):
                log.warning(event.text)
            elif isinstance(event, Failed):
                report = f"{event.reason}; only relaying until the next replan"
                log.error(f"{report}\n{users_traceback(event.error)}".rstrip())
                self._mission.show_plan(())
            else:
                names = ", ".join(site.name for site in event.sites) or "none"
                log.info(f"{summary(agent.status())}; sites: {names}")
                self._mission.show_plan(event.sites)

    def _on_parameters(self, changed: Sequence[Any]) -> SetParametersResult:
        for parameter in changed:
            if parameter.name == "use_sim_time":
                return SetParametersResult(successful=False, reason="it is read only at the start")
            if parameter.name == "neighbors":
                try:
                    with self._running().access() as agent:
                        agent.set_neighbors(typed("neighbors", parameter.value, None))
                except ScenarioError as error:
                    return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _running(self) -> AgentRunner:
        if self._runner is None:
            raise ScenarioError(_NO_MAP)
        return self._runner


def main(arguments: Sequence[str]) -> int:
    return host("selector_node", partial(Selector, arguments), arguments)
