"""A mission's picture: the tracks that the robots drove, or a GIF of it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dssel_ros.cli.plots.picture import Picture
from dssel_ros.cli.plots.plan import FRAME_MS, HOLD_MS, save_picture
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.snapshot import Snapshot

_FRAMES = 48


def save_mission_plot(
    path: Path, scenario: Scenario, history: Sequence[Snapshot], seconds: float, headline: str
) -> None:
    """`seconds` is when the last robot arrived."""
    has_priorities = any(now.priorities for now in history)
    tracks = [point for now in history for point in now.positions.values()]
    picture = Picture(scenario, list(history[-1].positions), has_priorities, tracks)

    def draw_last() -> None:
        _draw(picture, history)
        picture.title(headline)

    def scenes() -> Iterator[int]:
        moments = np.searchsorted([now.time for now in history], np.linspace(0, seconds, _FRAMES))
        for index in np.unique(moments[moments < len(history) - 1]).tolist():
            _draw(picture, history[: index + 1])
            picture.title(_caption(scenario, history[index]))
            yield FRAME_MS
        draw_last()
        yield HOLD_MS

    save_picture(path, picture, draw_last, scenes())


def _caption(scenario: Scenario, now: Snapshot) -> str:
    sensed = f"{len(now.sensors)} placed"
    if now.priorities:
        sensed = f"utility {scenario.with_priorities(now.priorities).utility(now.sensors):.3g}"
    return f"{now.time:.0f} s: {sensed}, {len(now.links)} link(s) up"


def _draw(picture: Picture, so_far: Sequence[Snapshot]) -> None:
    now = so_far[-1]
    for name in now.positions:
        track = [then.positions[name] for then in so_far if name in then.positions]
        picture.route(name, np.array(track))
    if now.priorities:
        picture.priorities(Priorities.unpacked(now.priorities).grid)
    else:
        picture.sources(now.sensors)
    picture.goals(now.goals)
    picture.sites(now.sensors)
    picture.robots(now.positions, now.links, now.down)
