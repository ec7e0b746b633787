"""The services and topics through which an operator commands a robot, and through it the team."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.ros import endpoints
from dssel_ros.ros.selector.mission import Mission
from dssel_ros.ros.selector.slow_services import SlowServices
from dssel_ros.ros.selector.task_inbox import TaskInbox
from dssel_ros.runners.threaded import AgentRunner

_MOTION_CALLS = {
    "dssel/hold": (Agent.hold, "the team holds, as far as links reach"),
    "dssel/resume": (Agent.resume, "the team goes on"),
    "dssel/recall": (Agent.recall, "the team drives back"),
}
_REREADING_CALLS = {
    "dssel/replan": (Agent.replan, "the team is planning again"),
    "dssel/new_mission": (Agent.new_mission, "the team is starting afresh"),
}
_NAMING_TOPICS = {"dssel/release": Agent.release, "dssel/lost": Agent.lost}


class OperatorCalls:
    """The services and topics through which one robot takes an operator's commands."""

    def __init__(
        self,
        node: Node,
        robot: str,
        mission: Mission,
        running: Callable[[], AgentRunner],
        reread: Callable[[], RobotConfig],
        tick: Callable[[], None],
    ) -> None:
        """`running` and `reread` may raise ScenarioError. `tick` stores a command and obeys it."""
        self._node, self._mission = node, mission
        self._running, self._reread, self._tick = running, reread, tick
        self.slow_services = SlowServices(node)
        for name, (command, success) in _MOTION_CALLS.items():
            self._serve(name, partial(_give, command, success))
        self._serve("dssel/next_goal", self._next_goal)
        for name, (rereading, success) in _REREADING_CALLS.items():
            self.slow_services.serve(name, partial(self._reread_and, rereading), success)
        for name, naming in _NAMING_TOPICS.items():
            endpoints.subscription(node, String, name, partial(self._on_name, naming), 10)
        self._inbox = TaskInbox(node, robot, self._retask, tick)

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

    def _retask(self, task: bytes, time: int) -> None:
        """A task that this robot cannot use does not reach the team."""
        runner, own = self._running(), self._reread()
        if task:
            own.own_file.under_task(task)
        with runner.access() as agent:
            agent.control.retask(task, time)

    def _reread_and(self, command: Callable[[Agent, RobotConfig], None]) -> None:
        runner = self._running()
        try:
            config = self._reread()
        except ScenarioError as error:
            with runner.access() as agent:
                agent.reloader.keep_old_scenario(error)
            raise
        with runner.access() as agent:
            command(agent, config)


def _give(command: Callable[[Agent], None], success: str, agent: Agent) -> tuple[bool, str]:
    command(agent)
    return True, success
