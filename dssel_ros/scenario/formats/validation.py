"""Gives a document's scalars the types that a JSON Schema asks for, and validates it."""

import math
from collections.abc import Mapping
from typing import Any

from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import Bare, Document, Place

Schema = Mapping[str, Any]

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPE_WORDS = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list",
    "object": "`key: value` pairs",
}
_LIMIT_WORDS = {
    "minimum": "must be at least {}",
    "maximum": "must be at most {}",
    "exclusiveMinimum": "must be above {}",
    "exclusiveMaximum": "must be below {}",
    "minItems": "needs at least {} item(s)",
    "maxItems": "may have at most {} items",
    "minProperties": "needs at least {} entry",
    "maxProperties": "may have at most {} entries",
    "minLength": "needs at least {} character",
    "maxLength": "may have at most {} characters",
}


def conform(document: Document, schema: Schema) -> dict[str, Any]:
    """The document's data, typed and valid."""
    from jsonschema import Draft7Validator  # slow to import, and many commands read no scenario

    schema = _inlined(schema, schema.get("definitions", {}))
    data: dict[str, Any] = _typed(document, document.data, schema, ())
    # An unknown key is likely a misspelling that causes the other errors.
    errors = Draft7Validator(schema).iter_errors(data)
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise _explained(document, error)
    return data


def _inlined(schema: Any, definitions: Schema) -> Any:
    """References replaced by their targets, less the rows of inline tables: those are checked
    with the rows of files, which is also many times faster."""
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if schema.get("$comment") == "row":
        return True
    return {k: _inlined(v, definitions) for k, v in schema.items() if k != "definitions"}


def _typed(document: Document, value: Any, schema: Any, place: Place) -> Any:
    if not isinstance(schema, dict):
        return value
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {k: _typed(document, v, known.get(k, other), (*place, k)) for k, v in value.items()}
    if isinstance(value, list):
        return [_typed(document, v, schema.get("items"), (*place, i)) for i, v in enumerate(value)]
    types = schema.get("type", [])
    if isinstance(value, bool) or value is None:
        return value
    text = str(value).strip()
    if ("number" in types or "integer" in types) and numbers.is_plain(text):
        try:
            number = numbers.parse(text)
        except ValueError as error:
            raise document.error(place, str(error)) from None
        return int(number) if "number" not in types and number.is_integer() else number
    if "boolean" in types and text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if "enum" in schema and text.lower() in schema["enum"]:
        return text.lower()
    return str(value) if isinstance(value, str) else value


def freely_typed(value: Any) -> Any:
    """For parts with no schema: YAML 1.2's types, in which `5e-2` is a number and `no` is text."""
    if isinstance(value, dict):
        return {key: freely_typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [freely_typed(item) for item in value]
    if not isinstance(value, Bare):
        return value
    for kind in (int, float) if numbers.is_plain(value) else ():
        try:
            return kind(value.lower().replace(".inf", "inf").replace(".nan", "nan"))
        except ValueError:
            continue
    return {"true": True, "false": False, "null": None}.get(value.lower(), str(value))


def _explained(document: Document, error: Any) -> ScenarioError:
    place, value, rule = tuple(error.absolute_path), error.instance, error.validator_value
    shown = "nothing" if value is None else repr(value)[:60]
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in value if key not in known)
        hint = suggestion(key, known) or f"; the keys here are {', '.join(known)}"
        return document.error((*place, key), f"unknown key {key!r}{hint}")
    if error.validator == "required":
        cause = f"the key {next(key for key in rule if key not in value)!r} is missing"
    elif error.validator == "type":
        kinds = [_TYPE_WORDS[kind] for kind in ([rule] if isinstance(rule, str) else rule)]
        cause = f"expected {' or '.join(kinds)}, found {shown}"
    elif error.validator == "enum":
        cause = f"{shown} is not one of {', '.join(rule)}{suggestion(str(value), rule)}"
    elif error.validator == "pattern":
        place = (*place, value) if "propertyNames" in error.schema_path else place
        words = rule.strip("^$()").split("|")
        cause = f"{shown} {error.schema['$comment']}"
        cause += suggestion(value, words) if all(map(str.isalpha, words)) else ""
    else:
        cause = _LIMIT_WORDS[error.validator].format(rule)
        cause += f", found {shown}" if isinstance(value, int | float) else ""
        if place[-1:] == ("target",) and 1 < value <= 100:
            cause += f"; it is a share, and {value:g}% are {value / 100:g}"
        if place[-1:] == ("fov",) and 0 < value <= 360:
            cause += f"; it is in radians, and {value:g} degrees are {math.radians(value):.4g}"
    return document.error(place, cause)
