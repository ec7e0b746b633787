"""What a task holds, and how it is taken from a scenario file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.scenario.formats.attachment import Attachment
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.map_file import image_of, is_map_file
from dssel_ros.scenario.formats.text import read_bytes
from dssel_ros.scenario.sections.zones import zone_items


@dataclass(frozen=True, eq=False)
class Task:
    """The shared part of a scenario, together with the files that it names."""

    data: dict[str, Any]  # as a document has it, before its scalars get types
    files: Mapping[str, Attachment]  # by the names that `data` gives them


def task_of(document: Document) -> Task:
    """All of a valid document but its map, its robots' own sites and its objective's factory."""
    data = _copied(document.data)
    data.pop("map", None)
    data["objective"].pop("factory", None)
    for entry in data["robots"].values():
        entry.pop("sites", None)
    files: dict[str, Attachment] = {}
    names: dict[Path, str] = {}
    for place, holder, key in _file_names(data):
        path = document.file(place, holder[key])
        if path not in names:
            names[path] = name = _free_name(path, files)
            files[name] = _attached(path, name)
        holder[key] = names[path]
    return Task(data, files)


def _copied(value: Any) -> Any:
    """Unlike `deepcopy`, it makes a copy for each alias."""
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value


def _file_names(data: dict[str, Any]) -> Iterator[tuple[Place, Any, Any]]:
    """Where each file is named: the place, what holds the name, and its key in that."""
    objective, regions = data["objective"], data["objective"].get("regions")
    tables: list[tuple[Place, Any]] = [((key,), data) for key in ("sites", "existing_sensors")]
    tables += [(("objective", key), objective) for key in ("sources", "costs", "scores", "regions")]
    zones: list[tuple[Place, Any]] = [(("keep_out",), data)]
    zones += [] if data.get("area") == "indoors" else [(("area",), data)]
    for index, region in enumerate(regions if isinstance(regions, list) else ()):
        zones.append((("objective", "regions", index, "polygon"), region))
    for place, holder in (*tables, *zones):
        yield from _named(place, holder, place[-1])
    for place, holder in zones:
        if (spec := holder.get(place[-1])) and zone_items(spec) is spec:
            for index in range(len(spec)):
                yield from _named(place, spec, index)


def _named(place: Place, holder: Any, key: Any) -> Iterator[tuple[Place, Any, Any]]:
    value = holder.get(key) if isinstance(holder, dict) else holder[key]
    if isinstance(value, str):
        yield place, holder, key
    elif isinstance(value, dict) and "file" in value:
        yield place, value, "file"


def _free_name(path: Path, taken: Mapping[str, Any]) -> str:
    """Without its folder, which means nothing on a robot."""
    names = (f"{path.stem} ({n}){path.suffix}" if n > 1 else path.name for n in count(1))
    return next(name for name in names if name not in taken)


def _attached(path: Path, name: str) -> Attachment:
    data, image = read_bytes(path, limits.TABLE_BYTES), None
    if isinstance(path, Attachment):
        image = path.image
    elif path.suffix.lower() in (".yaml", ".yml") and b"image" in data and is_map_file(path):
        picture = image_of(path)
        image = Attachment.of(picture.name, read_bytes(picture, limits.TABLE_BYTES))
    return Attachment.of(name, data, image)
