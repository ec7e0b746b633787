"""Services that answer only once their work is done, while the node goes on."""

import threading
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints


class _Call(NamedTuple):
    is_finished: Callable[[], bool]
    done: Future


class SlowServices:
    """Keeps the calls that wait, until the node's tick finds them finished."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._calls: list[_Call] = []
        self._unanswered = 0

    def serve(self, kind: type, name: str, respond: Callable[[Any, Any], Awaitable[Any]]) -> None:
        endpoints.service(self._node, kind, name, respond, callback_group=ReentrantCallbackGroup())

    def serve_on_thread(self, name: str, work: Callable[[], object], success: str) -> None:
        """For work such as reading a large map. A ScenarioError from it is the answer."""

        async def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            def run() -> None:
                try:
                    work()
                except ScenarioError as error:
                    response.message = str(error)
                else:
                    response.success, response.message = True, success

            response.message = "the node is shutting down"
            thread = threading.Thread(target=run, daemon=True)
            thread.start()
            await self.until(lambda: not thread.is_alive())
            return response

        self.serve(Trigger, name, respond)

    async def until(self, is_finished: Callable[[], bool]) -> None:
        self._calls.append(call := _Call(is_finished, Future(executor=self._node.executor)))
        self._unanswered += 1
        await call.done
        self._unanswered -= 1

    def finished(self) -> list[_Call]:
        return [call for call in self._calls if call.is_finished()]

    def wind_down(self) -> bool:
        """Humble's executor would wait for ever for a callback that is left unfinished."""
        self.answer(list(self._calls))
        return not self._unanswered

    def answer(self, calls: list[_Call]) -> None:
        for call in calls:
            self._calls.remove(call)
            call.done.set_result(None)
