"""The scenario's JSON Schema. The file here lists the keys, and each section describes its own."""

import json
import re
from pathlib import Path
from typing import Any

from dssel_ros.scenario.formats.validation import Schema

SCHEMA_FILE = Path(__file__).with_name("scenario.schema.json")


def scenario_schema() -> Schema:
    """As one document, with no reference to another file."""
    schema, definitions = _read(SCHEMA_FILE), {}
    for key, entry in schema["properties"].items():
        if "$ref" in entry:
            section = _read(SCHEMA_FILE.parent / entry["$ref"].partition("#")[0])
            schema["properties"][key] = section["properties"][key]
            definitions.update(section.get("definitions", {}))
    return {**schema, "definitions": definitions}


def _read(path: Path) -> dict[str, Any]:
    text = re.sub(r'"\w+\.schema\.json#/definitions/', '"#/definitions/', path.read_text("utf-8"))
    content: dict[str, Any] = json.loads(text)
    return content
