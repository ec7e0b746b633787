"""What a robot knows of the mission, kept across restarts of its node.

The task and the priorities are long, and the state file is written again before a robot acts on any
command. So each of those has a file of its own beside it.
"""

import json
import re
import time
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError, ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.geometry.landmarks import Landmarks, cells_near
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.mission.state_upgrades import upgraded
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.card import Edition
from dssel_ros.protocol.facts.ledger import Entries
from dssel_ros.protocol.link.shared_data import Adoption, SavedParcels
from dssel_ros.protocol.progress import SavedState
from dssel_ros.protocol.wire.codec import Length, Name, codec_of
from dssel_ros.protocol.wire.envelope import parcel_digest
from dssel_ros.scenario.formats.text import read_bytes

STATE_VERSION = 6
QUICK_RESTART = 120.0  # seconds for which an approval in the file still counts
_APPROVAL_RENEWAL = 20.0
# A sensor may itself show as an obstacle on a later map, so floor this near it is enough.
_NEAR_FLOOR = 1.0
_Points = tuple[tuple[float, float], ...]


class _Moment(NamedTuple):
    """A computer with no clock of its own wakes at the time at which it was switched off."""

    time: float
    computer_boot: Name

    @classmethod
    def now(cls) -> "_Moment":
        path = Path("/proc/sys/kernel/random/boot_id")
        return cls(time.time(), path.read_text().strip() if path.exists() else "")


class _Content(NamedTuple):
    """The file's keys. Changing any name here or in the ledger makes a new version."""

    robot: Name
    frame_id: Name
    ledger: Entries
    driven: Length
    position: tuple[float, float] | None
    adoption: Adoption
    priorities: Edition
    approved_at: _Moment | None  # when the robot last ran with an operator's approval
    landmarks: tuple[_Points, _Points] | None  # of its map: walls, and floor


class StateFile:
    """Restores an agent from one path, and keeps that up to date."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._landmarks: tuple[_Points, _Points] | None = None
        self._saved: Hashable = None
        self._parcels: set[int] | None = None  # those that are known to be beside it

    def attach(self, agent: Agent, grid: OccupancyMap | None) -> None:
        """Restore a new agent, and make sure that the file can be written before it sets off."""
        agent.restore(load_state(self.path, agent.link.config, grid))
        if grid is not None:
            walls, floor = Landmarks.of(grid)
            self._landmarks = tuple(walls), tuple(floor)
        try:
            self.save(agent)
        except OSError as error:
            raise ScenarioError(
                f"{self.path}: cannot write the state file: {error.strerror}"
            ) from None

    def save(self, agent: Agent) -> None:
        """Does nothing if the file is up to date."""
        renewal = time.time() // _APPROVAL_RENEWAL if agent.control.is_approved else None
        if (revision := (agent.progress.revision, renewal)) == self._saved:
            return
        saved, config = agent.saved_state(), agent.link.config
        bodies = dict(saved.parcels.bodies)
        for digest in bodies.keys() - (self._parcels or set()):
            write_atomically(_parcel_path(self.path, digest), bodies[digest])
        content = _Content(
            robot=config.robot,
            frame_id=config.terms["frame_id"],
            ledger=saved.entries,
            driven=saved.driven,
            position=saved.position,
            adoption=saved.parcels.adoption,
            priorities=saved.parcels.priorities,
            approved_at=_Moment.now() if saved.is_approved else None,
            landmarks=self._landmarks,
        )
        state = {"version": STATE_VERSION, **codec_of(_Content, as_json=True).write(content)}
        write_atomically(self.path, json.dumps(state).encode())
        if bodies.keys() != self._parcels:
            self._parcels = set(bodies)
            self._remove_parcels_but(self._parcels)
        self._saved = revision

    def _remove_parcels_but(self, needed: set[int]) -> None:
        ours = re.compile(re.escape(self.path.name) + r"\.([0-9a-f]{16})\.parcel")
        with suppress(OSError):  # they only take room
            for path in self.path.parent.iterdir():
                if (match := ours.fullmatch(path.name)) and int(match[1], 16) not in needed:
                    path.unlink()


def load_state(path: Path, config: RobotConfig, grid: OccupancyMap | None) -> SavedState:
    """A damaged file is an error, since planning without it would forget real sensors."""
    if not path.parent.is_dir():
        raise ScenarioError(f"{path}: the state file's folder does not exist")
    if not path.exists():
        return SavedState()
    data = read_bytes(path, limits.YAML_BYTES)
    try:
        content = _read(data, config)
        if grid is not None:
            _check_map(content, grid)
        parcels = _read_parcels(path, content)
    except (PeerError, ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ScenarioError(
            f"{path}: cannot use this state file: {cause}; repair it, or delete it to start afresh"
        ) from None
    then, now = content.approved_at, _Moment.now()
    is_approved = then is not None and then.computer_boot == now.computer_boot
    if then is not None:
        is_approved &= 0 <= now.time - min(then.time, path.stat().st_mtime) <= QUICK_RESTART
    return SavedState(content.ledger, content.driven, content.position, parcels, is_approved)


def _read(data: bytes, config: RobotConfig) -> _Content:
    state = json.loads(data)
    if state["version"] not in range(1, STATE_VERSION + 1):
        raise ValueError(
            f"its version is {state['version']!r}; this release reads 1 to {STATE_VERSION}"
        )
    for key, value in (("robot", config.robot), ("frame_id", config.terms["frame_id"])):
        if state[key] != value:
            raise ValueError(f"its {key} is {state[key]!r}, not {value!r}")
    state = state if state["version"] == STATE_VERSION else upgraded(state)
    content: _Content = codec_of(_Content, as_json=True).read(state)
    return content


def _read_parcels(path: Path, content: _Content) -> SavedParcels:
    """Only the robot's own task must be there."""
    adoption, bodies = content.adoption, []
    named = {adoption.task, content.ledger.commands.task, content.priorities.digest}
    for digest in sorted(named - {0}):
        file = _parcel_path(path, digest)
        data = read_bytes(file, limits.PARCEL_BYTES) if file.exists() else b""
        if parcel_digest(data) == digest:
            bodies.append((digest, data))
        elif digest == adoption.task:
            raise ValueError(f"its task, in {file.name}, is missing or damaged")
    return SavedParcels(adoption, content.priorities, tuple(bodies))


def _parcel_path(state_file: Path, digest: int) -> Path:
    return state_file.with_name(f"{state_file.name}.{digest:016x}.parcel")


def _check_map(content: _Content, grid: OccupancyMap) -> None:
    records = content.ledger.records
    for site in (s for record in records if record.name == content.robot for s in record.placed):
        if site.located and not (cells_near(grid, (site.x, site.y), _NEAR_FLOOR) == 0).any():
            raise ValueError(
                f"it is from another map, as its sensor {site.name!r} at ({site.x:g}, {site.y:g}) "
                "is not on this one's floor"
            )
    # Until a robot has set off, the file holds nothing that ties it to a map.
    is_tied = any(record.set_off for record in records)
    if content.landmarks and is_tied and not Landmarks(*map(list, content.landmarks)).fit(grid):
        raise ValueError("it is from another map, whose walls are elsewhere")
