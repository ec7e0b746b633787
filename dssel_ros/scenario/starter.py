"""`dssel init`: a commented scenario to start from."""

import json
import math
import os
from pathlib import Path

import numpy as np
from scipy.ndimage import label

from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.indoors import indoor_floor
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.sight import Sight
from dssel_ros.geometry.zones import Zones
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.schema import SCHEMA_FILE
from dssel_ros.scenario.sections.workspace import GRID_CLEARANCE

_SEARCH_SPACING, _MOST_SPOTS = 0.1, 100_000
_LEAST_AREA = 0.5
_ROOMY, _APART, _NEAREST = 1.0, 0.7, 2000
_AREA = "area: indoors                  # or a polygon: [[0, 0], [9, 0], [9, 5]]\n"
HEAD = f"""\
# yaml-language-server: $schema={SCHEMA_FILE.resolve().as_uri()}
# Try: dssel check THIS_FILE, then dssel solve THIS_FILE --plot plan.png
version: 1
"""
TEAM = """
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
{TEAM}\
  robot1: {{budget: 2, start: [0.0, 0.0]}}
  robot2: {{budget: 1, start: [10.0, 0.0], sites: [middle, desk]}}
"""
_WITH_MAP = """
map: {map}
{area}\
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
        return HEAD + _WITHOUT_MAP
    grid = read_map(map_path, warnings)
    indoors = indoor_floor(grid)
    if indoors is not None:
        warnings.append(
            f"{map_path}: the floor runs to the edge of the map, so the team is kept to the floor "
            "inside the walls; remove `area` to work outside too"
        )
    spots, area = _main_floor(grid, indoors, map_path)
    side = math.sqrt(area)
    spacing = max(round(side / 30 * 2) / 2, 0.5)
    text = _WITH_MAP.format(
        map=path_from(target, map_path),
        area="" if indoors is None else _AREA,
        grid=spacing,
        clearance=GRID_CLEARANCE,
        range=max(round(side / 4), 1),
        sources=spacing / 2,
        team=TEAM,
    )
    for index, (x, y) in enumerate(_starts(grid, spots), 1):
        text += f"  robot{index}: {{budget: 2, start: [{x:g}, {y:g}]}}   # set its real start\n"
    return HEAD + text


def path_from(target: Path, path: Path) -> str:
    """As the scenario at `target` must write it."""
    return json.dumps(os.path.relpath(path.resolve(), target.resolve().parent), ensure_ascii=False)


def _main_floor(
    grid: OccupancyMap, indoors: OccupancyMap | None, map_path: Path
) -> tuple[Floats, float]:
    """Points spread over the largest stretch of floor that a robot can drive on, and its area."""
    stride = max(1, int(_SEARCH_SPACING / grid.resolution + 1e-6))
    labels = label(grid.clearance[::stride, ::stride] >= GRID_CLEARANCE)[0]
    every = max(1, int(math.sqrt(np.count_nonzero(labels) / _MOST_SPOTS)))
    rows, columns = np.nonzero(labels[::every, ::every])
    spots = grid.centres(rows * every * stride, columns * every * stride)
    parts = labels[rows * every, columns * every]
    if indoors is not None:
        inside = Zones(masks=[indoors]).contain(spots)
        spots, parts = spots[inside], parts[inside]
    spot_area = (every * stride * grid.resolution) ** 2
    if np.bincount(parts).max(initial=0) * spot_area < _LEAST_AREA:
        hint = "; its grey 205 means never mapped" if grid.unmapped else ""
        raise ScenarioError(
            f"{map_path}: no free floor of {_LEAST_AREA:g} m² is {GRID_CLEARANCE} m clear of "
            f"obstacles{hint}"
        )
    spots = spots[parts == np.bincount(parts).argmax()]
    return spots, len(spots) * spot_area


def _starts(grid: OccupancyMap, spots: Floats) -> list[list[float]]:
    """Up to three spots side by side, on open floor near the middle."""
    clearance = grid.clearance_at(spots)
    roomy = spots[clearance >= min(_ROOMY, float(np.quantile(clearance, 0.9)))]
    first = roomy[np.linalg.norm(roomy - spots.mean(axis=0), axis=1).argmin()]
    near = spots[np.argsort(np.linalg.norm(spots - first, axis=1), kind="stable")[:_NEAREST]]
    near = near[Sight(grid).visible((first[0], first[1]), near)]
    starts = [first]
    for spot in near:
        if len(starts) < 3 and all(math.dist(spot, other) >= _APART for other in starts):
            starts.append(spot)
    rounded: list[list[float]] = np.round(starts, 3).tolist()
    return rounded
