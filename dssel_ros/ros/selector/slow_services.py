"""Services that reread the scenario before they answer."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints


class _Call(NamedTuple):
    thread: threading.Thread
    done: Future


class SlowServices:
    """The services whose work runs on a thread of its own, and which are answered afterwards.

    Reading a large map takes seconds, in which the node must go on working.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._calls: list[_Call] = []
        self._unanswered = 0

    def serve(self, name: str, work: Callable[[], object], success: str) -> None:
        """`work` runs on a thread of its own. A ScenarioError from it is the answer."""

        async def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            def run() -> None:
                try:
                    work()
                except ScenarioError as error:
                    response.message = str(error)
                else:
                    response.success, response.message = True, success

            response.message = "the node is shutting down"
            call = _Call(
                threading.Thread(target=run, daemon=True), Future(executor=self._node.executor)
            )
            call.thread.start()
            self._calls.append(call)
            self._unanswered += 1
            await call.done
            self._unanswered -= 1
            return response

        endpoints.service(
            self._node, Trigger, name, respond, callback_group=ReentrantCallbackGroup()
        )

    def finished(self) -> list[_Call]:
        return [call for call in self._calls if not call.thread.is_alive()]

    def wind_down(self) -> bool:
        """Humble's executor would wait for ever for a callback that is left unfinished."""
        self.answer(list(self._calls))
        return not self._unanswered

    def answer(self, calls: list[_Call]) -> None:
        for call in calls:
            self._calls.remove(call)
            call.done.set_result(None)
