"""`dssel simulate --plot`: the tracks that the robots drove, or a GIF of the mission."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dssel_ros.app.picture import Picture
from dssel_ros.app.plot import FRAME_MS, HOLD_MS, save_picture
from dssel_ros.app.rehearsal import delivery_headline
from dssel_ros.simulation.flight import Flight

_FRAMES = 48


def save_flight_plot(path: Path, flight: Flight) -> None:
    picture = Picture(flight.scenario, in_flight=True)
    last = len(flight.history) - 1
    save_picture(path, picture, lambda: _draw(picture, flight, last), _scenes(picture, flight))


def _scenes(picture: Picture, flight: Flight) -> Iterator[int]:
    times = [snapshot.time for snapshot in flight.history]
    moments = np.searchsorted(times, np.linspace(0, flight.delivery().seconds, _FRAMES))
    for index in np.unique(moments[moments < len(times) - 1]).tolist():
        _draw(picture, flight, index)
        now = flight.history[index]
        picture.title(f"{now.time:.0f} s: {len(now.sensors)} placed, {len(now.links)} link(s) up")
        yield FRAME_MS
    _draw(picture, flight, len(times) - 1)
    yield HOLD_MS


def _draw(picture: Picture, flight: Flight, index: int) -> None:
    now = flight.history[index]
    for name in now.positions:
        picture.route(
            name, np.array([then.positions[name] for then in flight.history[: index + 1]])
        )
    picture.title(delivery_headline(flight.delivery()))
    picture.sources(now.sensors)
    picture.goals(now.goals)
    picture.sites(now.sensors)
    picture.robots(now.positions, now.links, now.down)
