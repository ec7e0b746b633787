"""YAML as plain lists and dicts whose scalars stay text, with the line of every value.

Only the schema knows whether `no` or `007` is a name, so typing is left to it.
"""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from dssel_ros import limits
from dssel_ros.errors import MapUnusable, ScenarioError
from dssel_ros.scenario.formats.attachment import Attachment
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.text import read_text

Place = tuple[str | int, ...]
SOURCES, COSTS, SCORES = ("objective", "sources"), ("objective", "costs"), ("objective", "scores")


class Bare(str):
    """A scalar written without quotes."""


@dataclass
class Document:
    """A file's parsed content, which knows the line of each value and collects the warnings."""

    label: str
    folder: Path
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    readings: list[FileReport] = field(default_factory=list)  # of the files that it names
    tables: dict[Place, Any] = field(default_factory=dict)  # given in memory, in place of files
    # For a task: the only files that it may name, and the robot's file that it is laid over.
    attachments: Mapping[str, Attachment] | None = None
    base: "Document | None" = None

    def is_received(self, place: Place) -> bool:
        """Whether what is at that place came with a task."""
        is_own = place[:1] == ("map",) or (place[:1], place[2:3]) == (("robots",), ("sites",))
        return self.attachments is not None and not is_own

    def where(self, place: Place) -> str:
        if self.base is not None and not self.is_received(place):
            return self.base.where(place)
        known = (place[:n] for n in range(len(place), -1, -1) if place[:n] in self.lines)
        line = next((f":{self.lines[prefix]}" for prefix in known), "")
        path = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
        return f"{self.label}{line}: {path}" if path else f"{self.label}{line}"

    def error(self, place: Place, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.where(place)}: {cause}")

    def unusable_map(self, place: Place, cause: str) -> MapUnusable:
        return MapUnusable(f"{self.where(place)}: {cause}")

    def warn(self, place: Place, cause: str) -> None:
        self.warnings.append(f"{self.where(place)}: {cause}")

    def file(self, place: Place, name: str) -> Path:
        """The file named at `place`, relative to this document."""
        if self.attachments is not None and self.is_received(place):
            if name not in self.attachments:
                raise self.error(place, f"names {name[:80]!r}, which did not come with the task")
            return self.attachments[name]
        try:
            path = self.folder / Path(name).expanduser()
            if path.exists():
                return path
        except (OSError, RuntimeError, ValueError) as error:
            raise self.error(place, f"cannot use the path {name[:80]!r}: {error}") from None
        raise self.error(place, f"no such file: {path}")


def read_document(path: Path, warnings: list[str]) -> Document:
    document = parse_document(path, read_text(path, limits.YAML_BYTES, warnings), warnings)
    if not isinstance(document.data, dict):
        raise ScenarioError(f"{path}: expected `key: value` lines, found none")
    return document


def parse_document(path: Path, text: str, warnings: list[str]) -> Document:
    document = Document(str(path), path.parent, warnings=warnings)
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        document.data = _Builder(document, events).build()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f":{mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        near = "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1]) if mark else ""
        if "\t" in near or "\u00a0" in near:
            cause += " (YAML needs plain spaces, not tabs or no-break spaces)"
        raise ScenarioError(f"{path}{line}: not valid YAML: {cause}") from None
    return document


def parse_structured(path: Path, text: str, warnings: list[str]) -> Document:
    """YAML or JSON. Numbers stay text, as in a table."""
    if path.suffix.lower() in (".yaml", ".yml") or text.lstrip()[:1] not in ("{", "["):
        return parse_document(path, text, warnings)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ScenarioError(f"{path}: the key {key!r} is given twice in one object")
        return mapping

    as_text: dict[str, Any] = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
    try:
        data = json.loads(text, object_pairs_hook=without_repeats, **as_text)
    except json.JSONDecodeError as error:
        raise ScenarioError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ScenarioError(f"{path}: nested too deeply") from None
    return Document(str(path), path.parent, data, warnings=warnings)


def as_cells(entry: Mapping[str, Any]) -> dict[str, str]:
    """A list or a mapping is no number and no name, and only needs to show that it is there."""
    nested = {key: "..." for key, value in entry.items() if isinstance(value, list | dict)}
    return {k: nested.get(k) or ("" if v is None else str(v).strip()) for k, v in entry.items()}


class _Builder:
    """Works on parser events, so that depth and aliases are capped before they cost anything."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self._document, self._events = document, events
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, nodes, height
        self._nodes = 0
        self._deepest = 0

    def build(self) -> Any:
        found = [
            self._value(event, ()) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        found = [value for value in found if value is not None]
        if len(found) > 1:
            raise self._document.error((), "holds more than one YAML document")
        return found[0] if found else None

    def _value(self, event: Any, place: Place) -> Any:
        self._document.lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._document.error(place, f"*{event.anchor} names no finished anchor")
            value, nodes, height = self._anchors[event.anchor]
            self._count(place, nodes, height)
            return value
        before, deepest, self._deepest = self._nodes, self._deepest, 0
        self._count(place, 1, 0)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else Bare(event.value)
            value = None if isinstance(value, Bare) and value in ("", "~") else value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*place, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._nodes - before, self._deepest - len(place)
        self._deepest = max(self._deepest, deepest)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines = self._document.lines
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._document.error(place, "a key must be plain text")
            key, first = event.value, lines.get((*place, event.value))
            lines[(*place, key)] = event.start_mark.line + 1 if event.start_mark else 0
            if key in mapping:
                raise self._document.error((*place, key), f"duplicate key, first on line {first}")
            mapping[key] = self._value(next(self._events), (*place, key))
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._document.error((*place, "<<"), "can only merge mappings")
            mapping = {**defaults, **mapping}
        return mapping

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, place: Place, nodes: int, height: int) -> None:
        self._nodes += nodes
        self._deepest = max(self._deepest, len(place) + height)
        if self._deepest > limits.YAML_DEPTH:
            raise self._document.error(
                place[:3], f"nested over the limit of {limits.YAML_DEPTH} levels"
            )
        if self._nodes > limits.YAML_NODES:
            raise self._document.error(
                place[:3], f"over the limit of {limits.YAML_NODES:,} values, counting aliases"
            )
