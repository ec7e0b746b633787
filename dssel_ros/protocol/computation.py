"""A piece of computation that an agent hands to its runner."""

from collections.abc import Callable
from typing import Any


class Computation:
    """Work that is due. `run` touches none of the agent's state, so it may run on any thread."""

    def __init__(
        self,
        work: Callable[[], Any],
        on_done: Callable[["Computation", float], None],
        quick: bool = False,
    ) -> None:
        self._work = work
        self.on_done = on_done  # called by the agent, with the computation and the time
        self.quick = quick  # too short to be worth another thread
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self._work()
        except StopIteration as done:
            self.result = done.value
        except Exception as error:  # the agent decides what a failure means for the team
            self.error = error
