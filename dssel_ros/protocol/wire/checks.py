"""MessagePack, and the checks of type and range that every decoded value goes through."""

import re
from typing import Any, TypeVar

import msgpack

from dssel_ros import limits
from dssel_ros.errors import PeerError

_T = TypeVar("_T")
_LARGEST_FLOAT = 1e300
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, use_list=False, raw=False)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise PeerError("not valid MessagePack") from error


def pack(value: Any) -> bytes:
    return bytes(msgpack.packb(value, use_bin_type=True))


def short(value: float) -> float | int:
    """A whole number packs into fewer bytes."""
    return int(value) if abs(value) < 2**31 and value == int(value) else value


def array(value: Any, what: str, length: int | None = None) -> tuple[Any, ...]:
    if type(value) not in (tuple, list) or (length is not None and len(value) != length):
        raise PeerError(f"malformed {what}")
    return tuple(value)


def whole(value: Any, what: str, most: int = 2**32 - 1) -> int:
    if type(value) is not int:
        raise PeerError(f"malformed {what}")
    if not 0 <= value <= most:
        raise PeerError(f"{what} {value} is outside 0 to {most}")
    return value


def number(value: Any, what: str, most: float = _LARGEST_FLOAT) -> float:
    if type(value) not in (int, float) or not abs(value) <= most:
        raise PeerError(f"{what} is not a finite number")
    return float(value)


def text(value: Any, what: str, most: int = limits.NAME_LENGTH) -> str:
    # JSON can hold half a character, which could not be sent.
    if type(value) is not str or len(value) > most or _HALF_CHARACTER.search(value):
        raise PeerError(f"malformed {what}")
    return value


def exactly(kind: type[_T], value: Any, what: str) -> _T:
    if type(value) is not kind:
        raise PeerError(f"malformed {what}")
    return value
