"""Lays a task over a robot's own file. Nothing that a task holds is trusted."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.validation import conform, freely_typed
from dssel_ros.scenario.schema import scenario_schema
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.task.task import Task

OWN_KEYS = ("sites", "namespace", "frame_id", "frame_origin")  # of a robot that the file has
# These are facts, unless a task corrects them.
KEPT_KEYS = ("datum", "start", "speed", "robot_radius", "sensor_radius", "drop_offset")
_WORDS = re.compile(r"[\w +-]*")


def laid_over(task: Task, own: Document, label: str) -> Document:
    sent = Document(label, own.folder, task.data, attachments=task.files)
    data = conform(sent, scenario_schema())
    _check_is_data(sent, own)
    _check_coordinates(sent, data, own)
    merged = {key: own.data[key] for key in (*KEPT_KEYS, "map") if key in own.data}
    merged |= task.data
    merged["robots"] = {
        name: _entry(entry, own.data["robots"].get(name))
        for name, entry in task.data["robots"].items()
    }
    if data["objective"]["type"] == "python":
        if "factory" not in own.data["objective"]:
            raise sent.error(
                ("objective", "type"), f"python needs a `factory`, and {own.label} has none"
            )
        merged["objective"] = {**merged["objective"], "factory": own.data["objective"]["factory"]}
    tables = {place: table for place, table in own.tables.items() if not sent.is_received(place)}
    return Document(label, own.folder, merged, tables=tables, attachments=task.files, base=own)


def _entry(sent: Mapping[str, Any], own: Mapping[str, Any] | None) -> dict[str, Any]:
    if own is None:
        return dict(sent)
    body = {key: own[key] for key in KEPT_KEYS if key in own}
    job = {key: value for key, value in sent.items() if key not in OWN_KEYS}
    return body | job | {key: own[key] for key in OWN_KEYS if key in own}


def _check_is_data(sent: Document, own: Document) -> None:
    objective, robots = sent.data["objective"], sent.data["robots"]
    holders: list[tuple[Place, Any]] = [
        (("map",), sent.data),
        (("objective", "factory"), objective),
    ]
    holders += [(("robots", name, "sites"), entry) for name, entry in robots.items()]
    for place, holder in holders:
        if place[-1] in holder:
            raise sent.error(place, "is each robot's own, and may not be in a task")
    # The robot's own code gets these, and may take text for a path or a module.
    known = set(_texts(freely_typed(own.data["objective"].get("options"))))
    for text in _texts(freely_typed(objective.get("options"))):
        if text not in known and not _WORDS.fullmatch(text):
            raise sent.error(
                ("objective", "options"),
                f"{text[:80]!r} could name a file or code, and {own.label} does not have it",
            )


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(item)


def _check_coordinates(sent: Document, data: Mapping[str, Any], own: Document) -> None:
    """The robot's map, its pose and the sensors that it has placed stay where they are."""
    ours = conform(own, scenario_schema())
    frames = [sections.get("frame_id", "map") for sections in (data, ours)]
    if frames[0] != frames[1]:
        raise sent.error(("frame_id",), f"is {frames[0]!r}, and in {own.label} {frames[1]!r}")
    theirs, datum = Georeference(sent, data).datum, Georeference(own, ours).datum
    if theirs and datum and theirs != datum:
        raise sent.error(("datum",), f"differs from that in {own.label}")
