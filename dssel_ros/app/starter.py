"""`dssel init`: a commented scenario to start from."""

import json
import os
from pathlib import Path

import numpy as np

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.map_file import read_map
from dssel_ros.scenario.schema import SCHEMA_FILE
from dssel_ros.scenario.sites import GRID_CLEARANCE
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.roadmap import Roadmap

_HEAD = f"""\
# yaml-language-server: $schema={SCHEMA_FILE.resolve().as_uri()}
# Try: dssel check THIS_FILE, then dssel solve THIS_FILE --plot plan.png
version: 1
"""
_TEAM = """
topology: auto                 # who talks to whom: auto, ring, line, star or complete
# radio_range: 30              # robots this near always hear each other; tells failed from far
robots:                        # each name is a ROS namespace; budget is its number of sensors
"""
_WITHOUT_MAP = f"""
objective:
  type: facility_location      # or coverage, detection, information, python
  cutoff: 15.0                 # a sensor further away than this is of no use
  sources:                     # what to sense; or a table: sources.csv
    - {{x: 1.0, y: 1.0, weight: 2.0}}
    - [2.0, 9.0]
    - [9.0, 2.0]
    - [9.0, 8.0]

sites:                         # where a sensor may go; or a table: sites.csv
  - {{name: door, x: 2.0, y: 2.0}}
  - {{name: window, x: 2.0, y: 8.0}}
  - {{name: middle, x: 5.0, y: 5.0}}
  - {{name: desk, x: 8.0, y: 3.0}}
  - {{name: shelf, x: 8.0, y: 8.0}}
{_TEAM}\
  robot1: {{budget: 2, start: [0.0, 0.0]}}
  robot2: {{budget: 1, start: [10.0, 0.0], sites: [middle, desk]}}
"""
_WITH_MAP = """
map: {map}
sites: {{grid: {grid:g}, clearance: {clearance:g}}}   # spacing, and distance from anything not free

objective:
  type: coverage
  range: {range:g}                     # of each sensor, in metres
  line_of_sight: true          # walls block it
  sources: {{grid: {sources:g}}}       # the floor to cover
{team}\
"""


def starter_text(target: Path, map_path: Path | None, warnings: list[str]) -> str:
    if map_path is None:
        return _HEAD + _WITHOUT_MAP
    grid = read_map(map_path, warnings)
    side = float(np.sqrt(grid.free.sum())) * grid.resolution
    spacing = max(round(side / 30 * 2) / 2, 0.5)
    text = _WITH_MAP.format(
        map=json.dumps(
            os.path.relpath(map_path.resolve(), target.resolve().parent), ensure_ascii=False
        ),
        grid=spacing,
        clearance=GRID_CLEARANCE,
        range=max(round(side / 4), 1),
        sources=spacing / 2,
        team=_TEAM,
    )
    for index, (x, y) in enumerate(_starts(grid, spacing, map_path), 1):
        text += f"  robot{index}: {{budget: 2, start: [{x:g}, {y:g}]}}   # set its real start\n"
    return _HEAD + text


def _starts(grid: OccupancyMap, spacing: float, map_path: Path) -> list[list[float]]:
    """Three spots together, in the middle of the largest stretch of floor."""
    spots = grid.lattice(spacing, GRID_CLEARANCE)
    spots = spots[np.isfinite(Roadmap(grid, GRID_CLEARANCE).lengths(None, spots))]
    if not len(spots):
        raise ScenarioError(f"{map_path}: no free floor is {GRID_CLEARANCE} m clear of obstacles")
    nearest = np.argsort(np.linalg.norm(spots - spots.mean(axis=0), axis=1))[:3]
    starts: list[list[float]] = np.round(spots[nearest], 2).tolist()
    return starts
