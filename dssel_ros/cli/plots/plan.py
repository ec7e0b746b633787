"""`--plot`: a still picture of the plan, or a GIF of the rounds and the drive."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from dssel_ros.activity import announce
from dssel_ros.arrays import Floats, Point
from dssel_ros.cli.plots.picture import Picture
from dssel_ros.cli.recording import Run
from dssel_ros.cli.text import headline
from dssel_ros.files import write_atomically
from dssel_ros.runners.result import Result
from dssel_ros.runners.rounds import Round
from dssel_ros.scenario.model import Scenario

_ROUND_FRAMES, _DRIVE_FRAMES = 16, 28
FRAME_MS, HOLD_MS = 130, 2500
_NO_DITHER: Any = 0  # Image.Dither.NONE, which Humble's Pillow does not name


def save_plot(path: Path, scenario: Scenario, runs: Sequence[Run]) -> None:
    """Several methods stand side by side in a still, and take turns in a GIF."""
    announce("drawing")
    picture = Picture(scenario, panels=1 if path.suffix.lower() == ".gif" else len(runs))

    def draw_still() -> None:
        for panel, (result, _) in enumerate(runs):
            picture.turn_to(panel)
            routes = _routes(scenario, result)
            _draw_drive(picture, result, routes, np.inf)
            picture.robots({name: _point(route[0]) for name, (route, _) in routes.items()})
            picture.title(headline(result), result.method if len(runs) > 1 else "")

    def scenes() -> Iterator[int]:
        for run in runs:
            yield from _scenes(picture, scenario, run, run.result.method if len(runs) > 1 else "")

    save_picture(path, picture, draw_still, scenes())


def save_picture(
    path: Path, picture: Picture, draw_still: Callable[[], None], scenes: Iterator[int]
) -> None:
    """`scenes` serves a GIF: it draws each frame, then yields how long to show it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        if path.suffix.lower() == ".gif":
            data = io.BytesIO()
            _write_gif(data, picture, scenes)
            write_atomically(path, data.getvalue())
        else:
            draw_still()
            announce("drawing", 0.5)
            save_figure(path, picture.figure)


def save_figure(path: Path, figure: Figure) -> None:
    data = io.BytesIO()
    figure.savefig(data, format=path.suffix[1:].lower(), dpi=130)
    write_atomically(path, data.getvalue())


def _write_gif(data: io.BytesIO, picture: Picture, scenes: Iterator[int]) -> None:
    picture.figure.set_dpi(80)
    frames: list[Image.Image] = []
    durations = []
    for duration in scenes:
        announce("drawing", min(len(frames) / (_ROUND_FRAMES + _DRIVE_FRAMES + 4), 1.0))
        picture.canvas.draw()
        frames.append(Image.fromarray(np.asarray(picture.canvas.buffer_rgba())).convert("RGB"))
        durations.append(duration)
        picture.clear()
    # One palette for all frames stops flicker, and lets each frame store only what changed.
    samples = np.vstack([np.asarray(frame) for frame in (*frames[::8], frames[-1])])
    palette = Image.fromarray(samples).quantize(255)
    first, *rest = (frame.quantize(palette=palette, dither=_NO_DITHER) for frame in frames)
    first.save(data, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _scenes(picture: Picture, scenario: Scenario, run: Run, method: str) -> Iterator[int]:
    result = run.result
    routes = _routes(scenario, result)
    starts = {name: _point(route[0]) for name, (route, _) in routes.items()}
    for ended in _sampled_ascent(run.rounds):
        caption = "each robot bids for sites, talking only to its neighbours"
        picture.title(f"round {ended.number}: {caption}", method)
        picture.sources([])
        picture.alphas(ended.probabilities)
        picture.robots(starts)
        yield FRAME_MS
    longest = max((_along(route)[-1] for route, _ in routes.values()), default=0.0)
    steps = _DRIVE_FRAMES if longest else 0
    for step in range(steps + 1):
        travelled = longest * step / steps if step < steps else np.inf
        picture.robots(_draw_drive(picture, result, routes, travelled))
        picture.title(headline(result), method)
        yield HOLD_MS if step == steps else FRAME_MS * (1 if step else 6)


def _sampled_ascent(rounds: Sequence[Round]) -> list[Round]:
    ascent = [ended for ended in rounds if ended.phase == "ascending"]
    every = max(len(ascent) // _ROUND_FRAMES, 1)
    return ascent[(len(ascent) - 1) % every :: every]  # ending with the last


def _routes(scenario: Scenario, result: Result) -> dict[str, tuple[Floats, list[float]]]:
    """For each robot with a start: its waypoints, and how far along them each site is."""
    routes = {}
    for name, sites in result.robots.items():
        if (start := scenario.robots[name].start) is not None:
            waypoints, marks = np.array([start[:2]]), []
            robot, stops = scenario.robots[name], [(site.x, site.y) for site in sites]
            for stop in [*stops, robot.return_to[:2]] if stops and robot.return_to else stops:
                leg = robot.travel.route(_point(waypoints[-1]), stop)
                waypoints = np.vstack([waypoints, stop if leg is None else leg])
                marks.append(float(_along(waypoints)[-1]))
            routes[name] = waypoints, marks[: len(sites)]
    return routes


def _draw_drive(
    picture: Picture,
    result: Result,
    routes: Mapping[str, tuple[Floats, list[float]]],
    travelled: float,
) -> dict[str, Point]:
    """The scene once every robot has driven that far. Returns where the robots are."""
    reached = [s for name, sites in result.robots.items() if name not in routes for s in sites]
    at = {}
    for name, (waypoints, marks) in routes.items():
        along = _along(waypoints)
        at[name] = _point(np.array([np.interp(travelled, along, axis) for axis in waypoints.T]))
        picture.route(name, np.vstack([waypoints[along <= travelled], at[name]]))
        reached += [
            s for s, mark in zip(result.robots[name], marks, strict=True) if mark <= travelled
        ]
    picture.sources(reached)
    picture.sites([site for sites in result.robots.values() for site in sites])
    return at


def _along(waypoints: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(waypoints, axis=0), axis=1))])


def _point(coordinates: Floats) -> Point:
    return float(coordinates[0]), float(coordinates[1])
