"""Gives the commands that come to a robot, by its own services or over the team's link."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from dssel_ros.errors import ScenarioError
from dssel_ros.mission.decision import DISABLED
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.commands import ONE_ROBOT_KINDS, CommandId, Kind
from dssel_ros.protocol.wire.calls import Call
from dssel_ros.ros import endpoints
from dssel_ros.ros.selector.mission import Mission
from dssel_ros.ros.selector.slow_services import SlowServices
from dssel_ros.runners.threaded import AgentRunner
from dssel_ros.supervision.inbox import is_moot

_MOTION_CALLS = {
    Kind.HOLD: "the team holds, as far as links reach",
    Kind.RESUME: "the team goes on",
    Kind.RECALL: "the team drives back",
}
_REREADING_CALLS = {
    Kind.REPLAN: (Agent.replan, "the team is planning again"),
    Kind.NEW_MISSION: (Agent.new_mission, "the team is starting afresh"),
}
_NAMING_TOPICS = {Kind.RELEASE: Agent.release, Kind.LOST: Agent.lost}


class OperatorCalls:
    """The services and topics through which one robot takes an operator's commands."""

    def __init__(
        self,
        node: Node,
        mission: Mission,
        running: Callable[[], AgentRunner],
        reread: Callable[[], RobotConfig],
        tick: Callable[[], None],
    ) -> None:
        """`running` and `reread` may raise ScenarioError. `tick` stores a command and obeys it."""
        self._node, self._mission = node, mission
        self._running, self._reread, self._tick = running, reread, tick
        self.slow_services = SlowServices(node)
        for kind, success in _MOTION_CALLS.items():
            self._serve(f"dssel/{kind.word}", partial(_give_motion, kind, success))
        self._serve("dssel/next_goal", self._next_goal)
        self.slow_services.serve(SetBool, "dssel/enable", self._enable)
        for kind, (_, success) in _REREADING_CALLS.items():
            self.slow_services.serve_on_thread(
                f"dssel/{kind.word}", partial(self._reread_and, kind), success
            )
        for kind, naming in _NAMING_TOPICS.items():
            on_name = partial(self._on_name, naming)
            endpoints.subscription(node, String, f"dssel/{kind.word}", on_name, 10)

    def give(self, call: Call, task: bytes) -> CommandId | None:
        """For a call over the team's link. Returns None if that is moot."""
        if call.kind is Kind.RETASK:
            return self._retask(task, call.time)
        if call.kind in _REREADING_CALLS:
            return self._reread_and(call.kind)
        with self._running().access() as agent:
            if is_moot(call, agent.link.ledger.commands):
                return None
            if call.kind in _NAMING_TOPICS:
                _NAMING_TOPICS[call.kind](agent, call.target)
            elif call.kind in _MOTION_CALLS:
                agent.control.command_motion(call.kind)
            elif call.kind in ONE_ROBOT_KINDS.values():
                agent.control.command_robot(call.kind, call.target)
            else:
                raise ScenarioError(f"an operator cannot give a {call.kind.word}")
            return agent.control.last_given

    def _serve(self, name: str, work: Callable[[Agent], tuple[bool, str]]) -> None:
        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            try:
                with self._running().access() as agent:
                    response.success, response.message = work(agent)
            except ScenarioError as error:
                response.message = str(error)
            self._tick()
            return response

        endpoints.service(self._node, Trigger, name, answer)

    async def _enable(self, request: SetBool.Request, response: SetBool.Response) -> Any:
        """The caller may send a goal as soon as it has the answer, so ours must have ended."""
        try:
            with self._running().access() as agent:
                kind = Kind.ENABLE if request.data else Kind.DISABLE
                agent.control.command_robot(kind, agent.link.config.robot)
        except ScenarioError as error:
            response.message = str(error)
            return response
        self._tick()
        executor = self._mission.executor
        assert executor is not None
        if not request.data and executor.is_letting_go:
            await self.slow_services.until(lambda: not executor.is_letting_go)
        doubt = "" if request.data else executor.why_not_let_go
        response.success = not doubt
        activity = executor.activity if request.data else DISABLED
        response.message = f"held, but {doubt}" if doubt else activity.why
        return response

    def _next_goal(self, _: Agent) -> tuple[bool, str]:
        assert self._mission.executor is not None
        self._mission.update_pose()
        return self._mission.executor.next_goal()

    def _on_name(self, command: Callable[[Agent, str], None], message: String) -> None:
        try:
            with self._running().access() as agent:
                command(agent, message.data.strip())
        except ScenarioError as error:
            self._node.get_logger().error(str(error))
        self._tick()

    def _retask(self, task: bytes, time: int) -> CommandId | None:
        """A task that this robot cannot use does not reach the team."""
        runner, own = self._running(), self._reread()
        if task:
            own.own_file.under_task(task)
        with runner.access() as agent:
            agent.control.retask(task, time)
            return agent.control.last_given

    def _reread_and(self, kind: Kind) -> CommandId | None:
        runner = self._running()
        try:
            config = self._reread()
        except ScenarioError as error:
            with runner.access() as agent:
                agent.reloader.keep_old_scenario(error)
            raise
        with runner.access() as agent:
            _REREADING_CALLS[kind][0](agent, config)
            return agent.control.last_given


def _give_motion(kind: Kind, success: str, agent: Agent) -> tuple[bool, str]:
    agent.control.command_motion(kind)
    return True, success
