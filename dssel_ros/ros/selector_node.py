"""selector_node: one robot's agent on DDS."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from dssel_ros.agent.agent import Agent
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.events import Failed, Notice, Status
from dssel_ros.drivers.threaded import AgentRunner
from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import summary
from dssel_ros.ros.host import host, steady_timer
from dssel_ros.ros.mission import Mission
from dssel_ros.ros.parameters import SelectorParameters, declare, typed
from dssel_ros.ros.reporter import Reporter
from dssel_ros.ros.scenario_source import ScenarioSource
from dssel_ros.ros.team_channel import TeamChannel
from dssel_ros.scenario.model import Scenario

# Events wake the node at once, so it needs a fast tick only while it follows a moving robot.
_TICK, _DRIVING_TICK = 0.5, 0.1


class Selector:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._parameters = declare(node, SelectorParameters)
        self._scenario: Scenario | None = None
        self._runner: AgentRunner | None = None
        self._leaving = False
        self._rereads: list[tuple[threading.Thread, Future]] = []
        self._mission = Mission(node, self._parameters, self._header)
        self._reporter = Reporter(node, self._parameters.robot, self._mission)
        self._channel = TeamChannel(node.get_namespace(), self._parameters.robot, self._on_message)
        self._source = ScenarioSource(node, self._parameters)
        self._wake = node.create_guard_condition(self._tick)
        for name, callback in (("replan", self._on_replan), ("new_mission", self._on_new_mission)):
            group = ReentrantCallbackGroup()
            node.create_service(Trigger, f"dssel/{name}", callback, callback_group=group)
        endpoints.subscription(node, String, "dssel/release", self._on_release, 10)
        node.add_on_set_parameters_callback(self._on_parameters)
        self._timer = steady_timer(node, _TICK, self._tick)
        self._source.when_loaded(self._start)

    def wind_down(self) -> bool:
        self._leaving, told = True, True
        if self._runner is not None:
            with self._runner.access() as agent:
                agent.leave(time.monotonic())
                self._mission.save(agent)
                told = agent.has_left
        return self._mission.navigator.wind_down() and told

    def close(self) -> None:
        if self._runner is not None:
            self._runner.stop()
        self._channel.close()

    def _start(self, scenario: Scenario) -> None:
        parameters = self._parameters
        agent = Agent(
            self._brief(scenario),
            time.monotonic(),
            startup_timeout=parameters.startup_timeout,
            neighbor_timeout=parameters.neighbor_timeout,
            reload=lambda: self._brief(self._source.load()),
            drive_alone=parameters.drive_alone,
        )
        if parameters.neighbors is not None:
            agent.set_neighbors(parameters.neighbors)
        self._mission.restore(agent, scenario.map)
        self._runner = AgentRunner(agent, self._channel.send, self._wake.trigger)
        self._tick()

    def _brief(self, scenario: Scenario) -> Brief:
        given = self._parameters
        self._scenario = scenario
        changed = scenario.overridden(seed=given.seed, rounds=given.rounds, samples=given.samples)
        return changed.brief(given.robot)

    def _header(self) -> Header:
        frame = self._scenario.frame_id if self._scenario else ""
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame)

    def _on_message(self, data: bytes) -> None:
        if (runner := self._runner) is not None:
            runner.receive(data)

    def _tick(self) -> None:
        if self._runner is None or self._scenario is None or self._leaving:
            if self._scenario is None:
                waiting = Status("waiting_for_map", waiting_for=(self._source.map_topic,))
                self._reporter.report(waiting, self._header())
            return
        for thread, future in self._rereads:
            if not thread.is_alive():
                future.set_result(None)
        self._rereads = [reread for reread in self._rereads if not reread[1].done()]
        with self._runner.access() as agent:
            self._handle_events(agent)
            self._mission.tick(agent)
            self._reporter.note(agent)
            status, neighbors = agent.status(), agent.neighbors
        self._channel.listen_to(neighbors)
        driving = self._mission.navigator.dispatcher.state == "driving"
        self._timer.timer_period_ns = int(1e9 * (_DRIVING_TICK if driving else _TICK))
        header = self._header()
        self._reporter.report(status, header)
        self._reporter.draw(self._scenario, status, neighbors, header)

    def _handle_events(self, agent: Agent) -> None:
        log = self._node.get_logger()
        for event in agent.events():
            if isinstance(event, Notice):
                log.warning(event.text)
            elif isinstance(event, Failed):
                log.error(f"{event.reason}; only relaying until the next replan")
                self._mission.follow(agent, event)
            else:
                names = ", ".join(site.name for site in event.sites) or "none"
                log.info(f"{summary(agent.status())}; sites: {names}")
                self._mission.follow(agent, event)

    def _on_release(self, message: String) -> None:
        if self._runner is None:
            return
        try:
            with self._runner.access() as agent:
                agent.release(message.data.strip())
        except ScenarioError as error:
            self._node.get_logger().error(str(error))

    async def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return await self._reread(Agent.replan, response, "the team is planning again")

    async def _on_new_mission(
        self, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        return await self._reread(Agent.new_mission, response, "the team is starting afresh")

    async def _reread(
        self, then: Callable[[Agent, Brief], None], response: Trigger.Response, success: str
    ) -> Trigger.Response:
        """Reading a large map takes seconds, in which the neighbours must still be answered."""
        runner = self._runner
        if runner is None:
            response.message = "still waiting for the map"
            return response

        def reread() -> None:
            try:
                brief = self._brief(self._source.load())
            except ScenarioError as error:
                response.message = str(error)
                with runner.access() as agent:
                    agent.keep_old_scenario(error)
            else:
                response.success, response.message = True, success
                with runner.access() as agent:
                    then(agent, brief)

        thread, done = (
            threading.Thread(target=reread, daemon=True),
            Future(executor=self._node.executor),
        )
        thread.start()
        self._rereads.append((thread, done))
        await done
        return response

    def _on_parameters(self, changed: Sequence[Any]) -> SetParametersResult:
        for parameter in changed:
            if parameter.name == "neighbors":
                if self._runner is None:
                    return SetParametersResult(successful=False, reason="still waiting for the map")
                try:
                    with self._runner.access() as agent:
                        agent.set_neighbors(typed("neighbors", parameter.value, None))
                except ScenarioError as error:
                    return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def main(arguments: Sequence[str]) -> int:
    return host("selector_node", Selector, arguments)
