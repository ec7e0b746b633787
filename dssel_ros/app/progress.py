"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Mapping
from typing import Any

from dssel_ros.agent.agent import Agent
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.refinement import USUAL_SWEEPS
from dssel_ros.scenario.model import Scenario


class Bar:
    def __init__(self, total: float, count: str) -> None:
        """`count` is a format for the position, such as "round {n}"."""
        self._bar: Any = None
        if sys.stderr.isatty():
            from tqdm import tqdm  # not worth its import time in a pipe

            layout = "{desc:<12}{bar:30} " + count + " [{elapsed}]"
            self._bar = tqdm(total=total, leave=False, bar_format=layout, miniters=0)

    def show(self, phase: str, position: float) -> None:
        if self._bar is not None:
            self._bar.total = max(self._bar.total, position)
            self._bar.set_description_str(phase, refresh=False)
            self._bar.update(position - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Progress(Bar):
    """Counts a plan's rounds."""

    def __init__(self, scenario: Scenario) -> None:
        settings, span = scenario.settings, diameter(scenario.graph)
        total = settings.rounds * settings.hops(span) + settings.refine * USUAL_SWEEPS * span
        super().__init__(total, "round {n}")

    def observe(self, agents: Mapping[str, Agent]) -> None:
        if self._bar is not None:
            status = next(iter(agents.values())).status()
            self.show(status.phase, status.round)
