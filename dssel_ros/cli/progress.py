"""A progress bar on standard error, when that is a terminal."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dssel_ros.activity import listening
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.refine.refinement import USUAL_SWEEPS
from dssel_ros.scenario.model import Scenario

_SHOW_AFTER, _REDRAW = 0.3, 0.1
_CLEAR = "\r\x1b[K"


class Bar:
    """A progress bar on standard error, which shows only if that is a terminal."""

    def __init__(self, total: float, count: str) -> None:
        """`count` is a format for the position, such as "round {n}"."""
        self._bar: Any = None
        if sys.stderr.isatty():
            from tqdm import tqdm  # not worth its import time in a pipe

            layout = "{desc:<12}{bar:30} " + count + " [{elapsed}]"
            self._bar = tqdm(total=total, leave=False, bar_format=layout, miniters=0)

    @property
    def is_shown(self) -> bool:
        return self._bar is not None

    def show(self, phase: str, position: float) -> None:
        if self._bar is not None:
            self._bar.total = max(self._bar.total, position)
            self._bar.set_description_str(phase, refresh=False)
            self._bar.update(position - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class RoundsBar(Bar):
    """A progress bar that counts a plan's rounds."""

    def __init__(self, scenario: Scenario) -> None:
        settings, span = scenario.settings, diameter(scenario.graph)
        total = settings.rounds * settings.hops(span) + settings.refine * USUAL_SWEEPS * span
        super().__init__(total, "round {n}")


@contextmanager
def showing_activity() -> Iterator[None]:
    """A line for whatever takes long: loading, scoring the sites and drawing."""
    if not sys.stderr.isatty():
        yield
        return
    began = time.monotonic()
    shown_at = began + _SHOW_AFTER

    def show(task: str, share: float) -> None:
        nonlocal shown_at
        if (now := time.monotonic()) >= shown_at or (not share and now >= began + _SHOW_AFTER):
            shown_at, done = now + _REDRAW, f" {share:.0%}" if share else ""
            print(
                f"{_CLEAR}{task}{done} [{now - began:.0f} s]", end="\r", file=sys.stderr, flush=True
            )

    try:
        with listening(show):
            yield
    finally:
        print(_CLEAR, end="", file=sys.stderr, flush=True)
