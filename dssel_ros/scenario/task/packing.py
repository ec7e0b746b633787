"""A task as bytes. Robots store it, so its format has a version of its own.

`DSTASK`, the version, and then in zlib the MessagePack of `[YAML text, files]`. A file is
`[name, bytes, file of its image or nil]`.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from dssel_ros import limits
from dssel_ros.errors import PeerError, ScenarioError
from dssel_ros.protocol.wire import checks
from dssel_ros.scenario.formats.attachment import Attachment
from dssel_ros.scenario.formats.document import Bare, parse_document
from dssel_ros.scenario.task.task import Task

TASK_VERSION = 1
_MAGIC = b"DSTASK"
_LONGEST_NAME = 300


def pack_task(task: Task, label: str) -> bytes:
    events = [
        yaml.StreamStartEvent(),
        yaml.DocumentStartEvent(),
        *_events(task.data),
        yaml.DocumentEndEvent(),
        yaml.StreamEndEvent(),
    ]
    text = yaml.emit(events, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), width=2**30)
    content = checks.pack((text, [_file_fields(file) for file in task.files.values()]))
    _check_size(label, len(content), limits.UNPACKED_TASK_BYTES, "before it is compressed")
    data = _MAGIC + bytes([TASK_VERSION]) + zlib.compress(content)
    _check_size(label, len(data), limits.TASK_BYTES, "compressed")
    return data


def unpack_task(data: bytes, label: str) -> Task:
    """Its `data` is a mapping, and is yet to be checked against the schema."""
    _check_size(label, len(data), limits.TASK_BYTES, "compressed")
    if not data.startswith(_MAGIC) or len(data) == len(_MAGIC):
        raise ScenarioError(f"{label}: this is not a task")
    if (version := data[len(_MAGIC)]) != TASK_VERSION:
        raise ScenarioError(
            f"{label}: its format is version {version}, and this release reads {TASK_VERSION}"
        )
    try:
        text, files = _content(data[len(_MAGIC) + 1 :], label)
    except (PeerError, zlib.error) as error:
        raise ScenarioError(f"{label}: it is damaged: {error}") from None
    sections = parse_document(Path(label), text, []).data
    if not isinstance(sections, dict):
        raise ScenarioError(f"{label}: it is damaged: it has no keys")
    return Task(sections, {file.name: file for file in files})


def _content(compressed: bytes, label: str) -> tuple[str, list[Attachment]]:
    stream = zlib.decompressobj()
    content = stream.decompress(compressed, limits.UNPACKED_TASK_BYTES + 1)
    _check_size(label, len(content), limits.UNPACKED_TASK_BYTES, "before it is compressed")
    if not stream.eof or stream.unused_data:
        raise PeerError("it does not end where it should")
    text, files = checks.array(checks.unpack(content), "task", 2)
    if len(checks.array(files, "files")) > limits.TASK_FILES:
        raise ScenarioError(f"{label}: over the limit of {limits.TASK_FILES:,} files")
    return checks.text(text, "text", limits.UNPACKED_TASK_BYTES), [_file(item) for item in files]


def _check_size(label: str, size: int, limit: int, state: str) -> None:
    if size > limit:
        raise ScenarioError(
            f"{label}: the task is over the limit of {limit // 2**20} MiB, {state}; use fewer "
            "sources or sites, or a `grid` of them"
        )


def _file_fields(file: Attachment) -> tuple[Any, ...]:
    return file.name, file.data, file.image and _file_fields(file.image)


def _file(fields: Any, is_image: bool = False) -> Attachment:
    name, data, image = checks.array(fields, "file", 3)
    if "/" in checks.text(name, "file name", _LONGEST_NAME) or name in ("", ".", ".."):
        raise PeerError(f"a file's name is a path: {name[:80]!r}")
    own_image = None if image is None or is_image else _file(image, is_image=True)
    return Attachment.of(name, checks.exactly(bytes, data, "file"), own_image)


def _events(value: Any) -> Iterator[yaml.Event]:
    """What was written without quotes stays so, since that decides an option's type."""
    if isinstance(value, dict):
        yield yaml.MappingStartEvent(None, None, True, flow_style=True)
        for key, item in value.items():
            yield from _events(key)
            yield from _events(item)
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(None, None, True, flow_style=True)
        for item in value:
            yield from _events(item)
        yield yaml.SequenceEndEvent()
    else:
        style = '"' if isinstance(value, str) and not isinstance(value, Bare) else None
        text = "~" if value is None else str(value)
        yield yaml.ScalarEvent(None, None, (True, True), text, style=style)
