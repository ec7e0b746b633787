"""What a robot knows of the mission, kept across restarts of its node.

Version 1 holds the robot's own sensors. Version 2 adds the mission's number, the teammates' records
and landmarks of the map. Version 3 adds the commands, where each robot set off and stopped, how
far it has driven, and its task and priorities.
"""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.geometry.landmarks import Landmarks, cells_near
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.mission.parcel_files import ParcelFiles
from dssel_ros.mission.record_json import entries_from_json, entries_json, whole
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.commands import Command, CommandLog, Count, Kind
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.ledger import Entries
from dssel_ros.protocol.progress import SavedState
from dssel_ros.runners.result import site_from_json, site_json
from dssel_ros.scenario.formats.text import read_bytes

STATE_VERSION = 3
# A sensor may itself show as an obstacle on a later map, so floor this near it is enough.
_NEAR_FLOOR = 1.0


class StateFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._landmarks: Landmarks | None = None
        self._parcels = ParcelFiles(path)
        self._saved: Hashable = None

    def attach(self, agent: Agent, grid: OccupancyMap | None) -> None:
        """Restore a new agent, and make sure that the file can be written before it sets off."""
        agent.progress.restore(load_state(self.path, agent.link.config, grid))
        self._landmarks = None if grid is None else Landmarks.of(grid)
        try:
            self.save(agent)
        except OSError as error:
            raise ScenarioError(
                f"{self.path}: cannot write the state file: {error.strerror}"
            ) from None

    def save(self, agent: Agent) -> None:
        """Does nothing if the file is up to date."""
        if agent.progress.revision == self._saved:
            return
        saved, config = agent.progress.saved_state(), agent.link.config
        state = {
            "version": STATE_VERSION,
            "robot": config.robot,
            "frame_id": config.terms["frame_id"],
            "mission": saved.mission,
            "placed": [site_json(site) for site in saved.placed],
            "driven": saved.driven,
            "position": saved.position,
            **entries_json(saved.entries),
            "map": self._landmarks and self._landmarks._asdict(),
            **self._parcels.write(saved.parcels),
        }
        write_atomically(self.path, json.dumps(state).encode())
        self._parcels.remove_others(saved.parcels)
        self._saved = agent.progress.revision


def load_state(path: Path, config: RobotConfig, grid: OccupancyMap | None) -> SavedState:
    """A damaged file is an error, since planning without it would forget real sensors."""
    if not path.parent.is_dir():
        raise ScenarioError(f"{path}: the state file's folder does not exist")
    if not path.exists():
        return SavedState()
    data = read_bytes(path, limits.YAML_BYTES)
    try:
        state = json.loads(data)
        saved = _read(state, config)
        saved = saved._replace(parcels=ParcelFiles(path).read(state, saved.entries.commands.task))
        if grid is not None:
            _check_map(state, saved, grid)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ScenarioError(
            f"{path}: cannot use this state file: {cause}; repair it, or delete it to start afresh"
        ) from None
    return saved


def _read(state: Mapping[str, Any], config: RobotConfig) -> SavedState:
    if state["version"] not in (1, 2, STATE_VERSION):
        raise ValueError(f"its version is {state['version']!r}; this release reads 1 to 3")
    for key, value in (("robot", config.robot), ("frame_id", config.terms["frame_id"])):
        if state[key] != value:
            raise ValueError(f"its {key} is {state[key]!r}, not {value!r}")
    sensor = config.robot, config.range, config.fov
    placed = tuple(site_from_json(site, *sensor) for site in state["placed"])
    if state["version"] == 1:
        return SavedState(placed)
    mission = whole(state, "mission", 2**24)
    entries = entries_from_json(_upgraded(state, mission) if state["version"] == 2 else state)
    if not 0 <= (driven := float(state.get("driven", 0))) <= limits.MAGNITUDE:
        raise ValueError("`driven` is not a distance")
    position = state.get("position")
    return SavedState(placed, entries, driven, None if position is None else _point(position))


def _upgraded(state: Mapping[str, Any], mission: int) -> dict[str, Any]:
    """Version 2 as version 3. Its mission ends no other, since nothing says how old the file is."""
    began = Command(0, mission, Kind.NEW_MISSION, "", stored=True)
    log = CommandLog((Count(0, mission, mission, mission),), (began,)) if mission else CommandLog()
    added: dict[str, Any] = {"heard": [], "home": None, "reached": [], "stop": None}
    records = [{**record, **added, "first_boot": record["boot"]} for record in state["records"]]
    return {
        **entries_json(Entries(commands=log)),
        "records": records,
        "releases": state["releases"],
    }


def _check_map(state: Mapping[str, Any], saved: SavedState, grid: OccupancyMap) -> None:
    for site in saved.placed:
        if site.located and not (cells_near(grid, (site.x, site.y), _NEAR_FLOOR) == 0).any():
            raise ValueError(
                f"it is from another map, as its sensor {site.name!r} at ({site.x:g}, {site.y:g}) "
                "is not on this one's floor"
            )
    # Until a robot has set off, the file holds nothing that ties it to a map.
    if state.get("map") and any(record.set_off for record in saved.entries.records):
        walls, floor = ([_point(item) for item in state["map"][key]] for key in Landmarks._fields)
        if not Landmarks(walls, floor).fit(grid):
            raise ValueError("it is from another map, whose walls are elsewhere")


def _point(item: Any) -> tuple[float, float]:
    x, y = map(float, item)
    if not abs(x) + abs(y) <= 2 * limits.MAGNITUDE:
        raise ValueError("a point is not finite")
    return x, y
