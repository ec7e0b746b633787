"""What a robot knows of the mission, kept across restarts of its node.

Version 1 holds the robot's own sensors. Version 2 adds the mission's number, the teammates' records
and landmarks of the map.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.agent.agent import Agent, Memory
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.ledger import Entries
from dssel_ros.drivers.result import site_from_json, site_json
from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.mission.record_json import entries_from_json, entries_json, whole
from dssel_ros.scenario.text import read_bytes
from dssel_ros.world.landmarks import Landmarks, cells_near
from dssel_ros.world.occupancy import OccupancyMap

STATE_VERSION = 2
# A sensor may itself show as an obstacle on a later map, so floor this near it is enough.
_NEAR_FLOOR = 1.0


class StateFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._landmarks: Landmarks | None = None
        self._saved: int | None = None

    def attach(self, agent: Agent, grid: OccupancyMap | None) -> None:
        """Restore a new agent, and make sure that the file can be written before it sets off."""
        agent.restore(load_memory(self.path, agent.brief, grid))
        self._landmarks = None if grid is None else Landmarks.of(grid)
        try:
            self.save(agent)
        except OSError as error:
            raise ScenarioError(
                f"{self.path}: cannot write the state file: {error.strerror}"
            ) from None

    def save(self, agent: Agent) -> None:
        """Does nothing if the file is up to date."""
        if agent.memory_digest == self._saved:
            return
        memory, brief = agent.memory(), agent.brief
        state = {
            "version": STATE_VERSION,
            "robot": brief.robot,
            "frame_id": brief.terms["frame_id"],
            "mission": memory.mission,
            "placed": [site_json(site) for site in memory.placed],
            **entries_json(memory.entries),
            "map": self._landmarks and self._landmarks._asdict(),
        }
        write_atomically(self.path, json.dumps(state).encode())
        self._saved = agent.memory_digest


def load_memory(path: Path, brief: Brief, grid: OccupancyMap | None) -> Memory:
    """A damaged file is an error, since planning without it would forget real sensors."""
    if not path.parent.is_dir():
        raise ScenarioError(f"{path}: the state file's folder does not exist")
    if not path.exists():
        return Memory()
    data = read_bytes(path, limits.YAML_BYTES)
    try:
        state = json.loads(data)
        memory = _read(state, brief)
        if grid is not None:
            _check_map(state, memory, grid)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ScenarioError(
            f"{path}: cannot use this state file: {cause}; repair it, or delete it to start afresh"
        ) from None
    return memory


def _read(state: Mapping[str, Any], brief: Brief) -> Memory:
    if state["version"] not in (1, STATE_VERSION):
        raise ValueError(f"its version is {state['version']!r}; this release reads 1 and 2")
    for key, value in (("robot", brief.robot), ("frame_id", brief.terms["frame_id"])):
        if state[key] != value:
            raise ValueError(f"its {key} is {state[key]!r}, not {value!r}")
    sensor = brief.robot, brief.range, brief.fov
    placed = tuple(site_from_json(site, *sensor) for site in state["placed"])
    if state["version"] == 1:
        return Memory(0, placed, Entries())
    return Memory(whole(state, "mission"), placed, entries_from_json(state))


def _check_map(state: Mapping[str, Any], memory: Memory, grid: OccupancyMap) -> None:
    for site in memory.placed:
        if site.located and not (cells_near(grid, (site.x, site.y), _NEAR_FLOOR) == 0).any():
            raise ValueError(
                f"it is from another map, as its sensor {site.name!r} at ({site.x:g}, {site.y:g}) "
                "is not on this one's floor"
            )
    # Until a robot has set off, the file holds nothing that ties it to a map.
    if state.get("map") and any(record.set_off for record in memory.entries.records):
        walls, floor = ([_point(item) for item in state["map"][key]] for key in Landmarks._fields)
        if not Landmarks(walls, floor).fit(grid):
            raise ValueError("it is from another map, whose walls are elsewhere")


def _point(item: Any) -> tuple[float, float]:
    x, y = map(float, item)
    if not math.isfinite(x + y):
        raise ValueError("a landmark is not finite")
    return x, y
