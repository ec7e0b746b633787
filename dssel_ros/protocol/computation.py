"""A piece of computation that an agent hands to its runner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Computation:
    """Work that is due. `run` touches none of the agent's state, so it may run on any thread."""

    work: Callable[[], Any]
    on_done: Callable[["Computation", float], None]  # called by the agent, with the time
    quick: bool = False  # too short to be worth another thread
    result: Any = None
    error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self.work()
        except StopIteration as done:
            self.result = done.value
        except Exception as error:  # the agent decides what a failure means for the team
            self.error = error
