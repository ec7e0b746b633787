"""The time to plan, beside release 0.1.0 as this repository's history has it."""

import json
import subprocess
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks import fields
from benchmarks.planning import map_teams
from benchmarks.scoreboard import Scoreboard, Skipped
from benchmarks.speed import run_dssel

_RELEASE = "8627fb2"
_REPOSITORY = Path(__file__).parents[1]
_NEWER_KEYS = ("topology", "area")  # `dssel init` writes them with values that the release lacks
_REPEATS = 3


class _Timing(NamedTuple):
    planning: float  # seconds, without start-up and loading
    process: float
    result: dict[str, Any]


def on_maps(board: Scoreboard, _: np.random.Generator, folder: Path) -> None:
    release, rows, ratios = _unpacked(folder), [], []
    for name, sections in map_teams(folder):
        common = {key: value for key, value in sections.items() if key not in _NEWER_KEYS}
        ours, theirs = _in_turns(fields.save(common, folder), release)
        ratios.append((ours.planning / theirs.planning, ours.process / theirs.process))
        seconds = ours.planning, theirs.planning, ours.process, theirs.process
        rows.append([name, *(f"{value:.2f}" for value in seconds)])
    board.table(["map", "planning, s", "the release's", "whole process", "the release's"], rows)
    planning, process = np.max(ratios, axis=0)
    board.target("planning, over the release's, most", planning, "<=", 2, "x")
    board.target("the whole process, over the release's, most", process, "<=", 2, "x")


def on_a_lattice(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    release = _unpacked(folder)
    for side, most in ((8, 150), (12, 400)):
        robots = side**2
        ours, theirs = _in_turns(fields.save(fields.lattice(rng, side), folder), release)
        board.table(
            [f"{robots} robots", "rounds", "kB per robot", "planning, s", "proved"],
            [
                [name, result["rounds"], f"{result['bytes'] / robots / 1000:.0f}"]
                + [f"{planning:.1f}", f"{result['proven_share']:.2%}"]
                for name, (planning, _, result) in (("now", ours), ("the release", theirs))
            ],
        )
        board.target("each robot sends", ours.result["bytes"] / robots / 1000, "<=", most, " kB")
        board.target("planning, over the release's", ours.planning / theirs.planning, "<=", 1, "x")


def _unpacked(folder: Path) -> Path:
    (release := folder / "release").mkdir()
    try:
        archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=_REPOSITORY, timeout=60)
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(f"needs git, and a clone that holds commit {_RELEASE}") from None
    subprocess.run(["tar", "x"], input=archive, cwd=release, check=True, timeout=60)
    return release


def _in_turns(scenario: Path, release: Path) -> tuple[_Timing, _Timing]:
    """The medians of this code's runs and of the release's."""
    turns = [(_timed(scenario, _REPOSITORY), _timed(scenario, release)) for _ in range(_REPEATS)]
    ours, theirs = (
        _Timing(median(t.planning for t in runs), median(t.process for t in runs), runs[0].result)
        for runs in zip(*turns, strict=True)
    )
    assert "mission_time" not in theirs.result, "this code ran in place of the release's"
    return ours, theirs


def _timed(scenario: Path, code: Path) -> _Timing:
    run = run_dssel("solve", "--json", scenario, code=code)
    result = json.loads(run.output)
    return _Timing(result["seconds"], run.seconds, result)
