"""The task and the priorities that a state file names, each in a file of its own beside it.

They are long, and the state file is written again before a robot acts on any command.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.files import write_atomically
from dssel_ros.mission.record_json import whole
from dssel_ros.protocol.card import Stamp
from dssel_ros.protocol.link.shared_data import SavedParcels
from dssel_ros.protocol.tasks import Adoption
from dssel_ros.protocol.wire.parcels import parcel_digest
from dssel_ros.scenario.formats.text import read_bytes

_DIGEST = 2**64 - 1


class ParcelFiles:
    def __init__(self, state_file: Path) -> None:
        self._state_file = state_file
        self._written: set[int] = set()
        self._is_tidy = False

    def write(self, saved: SavedParcels) -> dict[str, Any]:
        """Call it before the state file is written. Returns the keys for that."""
        for digest, data in saved.bodies:
            if digest not in self._written:
                write_atomically(self._path(digest), data)
                self._written.add(digest)
        (origin, number), task, fingerprint = saved.adoption
        return {
            "task": {"origin": origin, "number": number, "digest": task, "file": fingerprint},
            "priorities": {"rank": saved.priorities.rank, "digest": saved.priorities.digest},
        }

    def remove_others(self, saved: SavedParcels) -> None:
        """Call it once the state file no longer names them."""
        needed = {digest for digest, _ in saved.bodies}
        if self._is_tidy and self._written == needed:
            return
        self._written, self._is_tidy = needed, True
        ours = re.compile(re.escape(self._state_file.name) + r"\.([0-9a-f]{16})\.parcel")
        with suppress(OSError):  # they only take room
            for path in self._state_file.parent.iterdir():
                if (match := ours.fullmatch(path.name)) and int(match[1], 16) not in needed:
                    path.unlink()

    def read(self, state: Mapping[str, Any], task_in_force: int) -> SavedParcels:
        """Raises KeyError, TypeError or ValueError. Only the robot's own task must be there."""
        if "task" not in state:
            return SavedParcels()
        task, grid = state["task"], state["priorities"]
        command = whole(task, "origin"), whole(task, "number")
        adoption = Adoption(command, whole(task, "digest", _DIGEST), str(task["file"]))
        priorities = Stamp(whole(grid, "rank", 2**61), whole(grid, "digest", _DIGEST))
        bodies = []
        for digest in sorted({adoption.task, task_in_force, priorities.digest} - {0}):
            path = self._path(digest)
            data = read_bytes(path, limits.PARCEL_BYTES) if path.exists() else b""
            if parcel_digest(data) == digest:
                bodies.append((digest, data))
            elif digest == adoption.task:
                raise ValueError(f"its task, in {path.name}, is missing or damaged")
        return SavedParcels(adoption, priorities, tuple(bodies))

    def _path(self, digest: int) -> Path:
        return self._state_file.with_name(f"{self._state_file.name}.{digest:016x}.parcel")
