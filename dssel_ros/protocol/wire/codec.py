"""Derives a value's form on the wire and in JSON, with all its checks, from its type.

A record declares each field once, with its bound: `budget: Annotated[int, 1000]`. On the
wire it is an array of its fields, less the last ones if they have their defaults. In JSON it is an
object with the fields' names. A record whose fields depend on each other has a method `checked`.
"""

import dataclasses
import math
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import NOBODY, Placement, at_height
from dssel_ros.protocol.wire import checks

_NO_DEFAULT = object()


class Codec(NamedTuple):
    """Turns a value into plain lists, numbers and text, and back. `read` raises PeerError."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _as_it_is(value: Any) -> Any:
    return value


def real(least: float, most: float, usual: float | None = None) -> Codec:
    """A `usual` value is written as nil, so it may be infinite."""

    def read(value: Any) -> float:
        if value is None and usual is not None:
            return usual
        if not least <= (number := checks.number(value, "the value")) <= most:
            raise PeerError(f"{number:g} is outside {least:g} to {most:g}")
        return number

    return Codec(lambda value: None if value == usual else checks.short(value), read)


def thousandths(least: float, most: float = limits.MAGNITUDE) -> Codec:
    """A number that is sent often, and needs no more than three decimals."""
    check = real(1000 * least, 1000 * most).read
    return Codec(lambda value: round(1000 * value), lambda value: check(value) / 1000)


Boot = Annotated[int, 2**32 - 1]  # random for each start of a process
Checksum = Annotated[int, 2**32 - 1]
Digest = Annotated[int, 2**64 - 1]
Count = Annotated[int, 2**48]
Name = Annotated[str, limits.NAME_LENGTH]
Reason = Annotated[str, limits.REASON_LENGTH]
# A file's name may hold half a character, which could not be sent.
Text = Annotated[
    str,
    Codec(
        lambda value: value.encode(errors="replace").decode(),
        lambda value: checks.text(value, "text", limits.MESSAGE_BYTES),
    ),
]
Length = Annotated[float, real(0, 10 * limits.MAGNITUDE)]
Range = Annotated[float, real(math.ulp(0), limits.MAGNITUDE, usual=math.inf)]
Fov = Annotated[float, real(math.ulp(0), math.tau, usual=math.tau)]


def site_fields(site: Placement) -> tuple[Any, ...]:
    """Without its robot and sensor, which the context gives."""
    if not site.located:
        return (site.name,)
    return site.name, *map(checks.short, site.site_pose[1:])


def read_site(
    fields: Any, robot: str = NOBODY, sensor_range: float = math.inf, fov: float = math.tau
) -> Placement:
    if len(checks.array(fields, "site")) not in (1, 4, 5):
        raise PeerError("malformed site")
    pose = [checks.number(value, "a site's pose", limits.MAGNITUDE) for value in fields[1:]]
    x, y, yaw = pose[:3] or (0.0, 0.0, 0.0)
    name = checks.text(fields[0], "site name")
    site = Placement(robot, name, x, y, yaw, sensor_range, fov, bool(pose))
    return at_height(site, pose[3]) if pose[3:] else site


def _at_most(kind: type, most: Any) -> Codec:
    if kind is float:
        return real(-most, most)
    check, what = (checks.whole, "number") if kind is int else (checks.text, "text")
    return Codec(_as_it_is, lambda value: check(value, what, most))


_PLAIN = {
    bool: Codec(_as_it_is, lambda value: checks.exactly(bool, value, "flag")),
    bytes: Codec(_as_it_is, lambda value: checks.exactly(bytes, value, "bytes")),
    int: _at_most(int, 2**32 - 1),
    float: _at_most(float, limits.MAGNITUDE),
    Placement: Codec(site_fields, read_site),
}


@cache
def codec_of(kind: Any, as_json: bool = False) -> Codec:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return arguments[1] if isinstance(arguments[1], Codec) else _at_most(*arguments)
    if kind in _PLAIN:
        return _PLAIN[kind]
    if origin is tuple:
        items = [codec_of(item, as_json) for item in arguments if item is not Ellipsis]
        return _any_number(items[0]) if Ellipsis in arguments else _fixed_number(items)
    if type(None) in arguments:
        return _optional(codec_of(arguments[0], as_json))
    return _choice(kind, as_json) if issubclass(kind, IntEnum) else _record(kind, as_json)


def _any_number(item: Codec) -> Codec:
    return Codec(
        _as_it_is if item.write is _as_it_is else lambda values: [*map(item.write, values)],
        lambda values: tuple(map(item.read, checks.array(values, "list"))),
    )


def _fixed_number(items: list[Codec]) -> Codec:
    def read(values: Any) -> tuple[Any, ...]:
        pairs = zip(items, checks.array(values, "list", len(items)), strict=True)
        return tuple([item.read(value) for item, value in pairs])

    return Codec(lambda values: [i.write(v) for i, v in zip(items, values, strict=True)], read)


def _optional(present: Codec) -> Codec:
    return Codec(
        lambda value: None if value is None else present.write(value),
        lambda value: None if value is None else present.read(value),
    )


def _choice(kind: type[IntEnum], as_json: bool) -> Codec:
    forms = {member: member.name.lower() if as_json else int(member) for member in kind}
    members = {form: member for member, form in forms.items()}

    def read(value: Any) -> IntEnum:
        if type(value) not in (int, str) or value not in members:
            raise PeerError(f"it is not one of {', '.join(map(str, members))}")
        return members[value]

    return Codec(forms.__getitem__, read)


def _record(kind: Any, as_json: bool) -> Codec:
    """For a named tuple or a dataclass."""
    hints = get_type_hints(kind, include_extras=True)
    names, codecs = list(hints), [codec_of(hint, as_json) for hint in hints.values()]
    is_dataclass = dataclasses.is_dataclass(kind)
    declared = vars(kind) if is_dataclass else kind._field_defaults
    defaults = [declared.get(name, _NO_DEFAULT) for name in names]
    fewest, checked = defaults.count(_NO_DEFAULT), getattr(kind, "checked", _as_it_is)

    def write(record: Any) -> Any:
        values = [getattr(record, name) for name in names] if is_dataclass else list(record)
        while not as_json and values and values[-1] == defaults[len(values) - 1]:
            values.pop()
        written = [codec.write(value) for codec, value in zip(codecs, values, strict=False)]
        return dict(zip(names, written, strict=True)) if as_json else written

    def read(fields: Any) -> Any:
        given = _in_order(fields, names) if as_json else checks.array(fields, "record")
        if not fewest <= len(given) <= len(names):
            raise PeerError("malformed record")
        values: list[Any] = []
        try:
            for codec, value in zip(codecs, given, strict=False):
                values.append(codec.read(value))
        except PeerError as error:
            raise PeerError(f"{names[len(values)]}: {error}") from None
        return checked(kind(*values))

    return Codec(write, read)


def _in_order(fields: Any, names: list[str]) -> list[Any]:
    if type(fields) is not dict:
        raise PeerError("malformed record")
    if missing := [name for name in names if name not in fields]:
        raise PeerError(f"{missing[0]!r} is missing")
    return [fields[name] for name in names]
