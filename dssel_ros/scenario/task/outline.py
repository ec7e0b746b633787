"""A task in brief, key by key: enough to tell two tasks apart, and to say how they differ."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from dssel_ros.scenario.formats.attachment import Attachment
from dssel_ros.scenario.formats.validation import freely_typed
from dssel_ros.scenario.sections.objective import digest
from dssel_ros.scenario.task.overlay import KEPT_KEYS, OWN_KEYS
from dssel_ros.scenario.task.task import Task

_SHORT = 40
_NAMED_PARTS = ("objective", "algorithm", "sensor_network")


def outline_of(task: Task) -> dict[str, str]:
    """Each key's value, or for a long one its size and a digest."""
    sections, found = freely_typed(task.data), dict[str, Any]()
    for key, value in sections.items():
        if key in _NAMED_PARTS:
            found |= {f"{key}.{part}": item for part, item in value.items()}
        elif key not in ("robots", "version"):
            found[key] = value
    # Their order decides who is whose neighbour.
    outline = {"robots": ", ".join(sections["robots"])}
    for name, entry in sections["robots"].items():
        found |= {f"robots.{name}.{k}": item for k, item in entry.items() if k not in OWN_KEYS}
    return outline | {key: _described(value, task.files) for key, value in found.items()}


def fingerprint(outline: Mapping[str, str]) -> str:
    """Robots store it, so a change in how it is made would look like an edit of their files."""
    return digest(json.dumps(outline, sort_keys=True).encode())


def robots_of(outline: Mapping[str, str]) -> list[str]:
    return outline.get("robots", "").split(", ")


def changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    before, after = robots_of(old), robots_of(new)
    added, removed = [n for n in after if n not in before], [n for n in before if n not in after]
    lines = [f"robots: {name} is added" for name in added]
    lines += [f"robots: {name} is removed" for name in removed]
    is_told = ("robots",) if lines else ()
    prefixes = tuple(f"robots.{name}." for name in (*added, *removed))
    for key in {**new, **old}:
        if key not in new and key.rpartition(".")[2] in KEPT_KEYS:
            continue
        if old.get(key) != new.get(key) and key not in is_told and not key.startswith(prefixes):
            lines.append(f"{key}: {old.get(key, 'unset')} -> {new.get(key, 'unset')}")
    return lines


def _described(value: Any, files: Mapping[str, Attachment]) -> str:
    text, named = (
        json.dumps(_plain(value), sort_keys=True, default=repr),
        list(_files_in(value, files)),
    )
    if not named and len(text) <= _SHORT:
        return value if isinstance(value, str) else text
    contents = [part.data for file in named for part in (file, file.image) if part is not None]
    size = f"{len(value):,} entries" if isinstance(value, list) else "keys"
    what = ", ".join(file.name for file in named) if named else size
    return f"{what[: 2 * _SHORT]} ({digest(text.encode(), *contents)})"


def _plain(value: Any) -> Any:
    """With 2.0 as 2, which means the same."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _files_in(value: Any, files: Mapping[str, Attachment]) -> Iterator[Attachment]:
    if isinstance(value, str) and value in files:
        yield files[value]
    elif files and isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files_in(item, files)
