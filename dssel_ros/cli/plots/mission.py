"""`dssel simulate --plot`: the tracks that the robots drove, or a GIF of the mission."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dssel_ros.cli.plots.picture import Picture
from dssel_ros.cli.plots.plan import FRAME_MS, HOLD_MS, save_picture
from dssel_ros.cli.simulate import delivery_headline
from dssel_ros.simulation.mission import MissionSimulation

_FRAMES = 48


def save_mission_plot(path: Path, simulation: MissionSimulation) -> None:
    picture = Picture(simulation.scenario, simulated=True)
    last = len(simulation.history) - 1
    save_picture(
        path, picture, lambda: _draw(picture, simulation, last), _scenes(picture, simulation)
    )


def _scenes(picture: Picture, simulation: MissionSimulation) -> Iterator[int]:
    times = [snapshot.time for snapshot in simulation.history]
    moments = np.searchsorted(times, np.linspace(0, simulation.delivery().seconds, _FRAMES))
    for index in np.unique(moments[moments < len(times) - 1]).tolist():
        _draw(picture, simulation, index)
        now = simulation.history[index]
        picture.title(f"{now.time:.0f} s: {len(now.sensors)} placed, {len(now.links)} link(s) up")
        yield FRAME_MS
    _draw(picture, simulation, len(times) - 1)
    yield HOLD_MS


def _draw(picture: Picture, simulation: MissionSimulation, index: int) -> None:
    now = simulation.history[index]
    for name in now.positions:
        picture.route(
            name, np.array([then.positions[name] for then in simulation.history[: index + 1]])
        )
    picture.title(delivery_headline(simulation.delivery()))
    picture.sources(now.sensors)
    picture.goals(now.goals)
    picture.sites(now.sensors)
    picture.robots(now.positions, now.links, now.down)
