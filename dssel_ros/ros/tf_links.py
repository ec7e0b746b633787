"""The links of a tf tree, read from serialised messages and kept until they are needed. No I/O.

Most of what comes on tf is of wheels, arms and teammates. rclpy would make six objects of each.
"""

import struct
from collections import defaultdict, deque
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}  # of plain CDR, which ROS's middlewares send
_HEADER = 4  # bytes that name the encoding; fields are aligned from their end
_HISTORY = 1000  # for each frame: at 100 Hz, the 10 s that tf2 keeps

Stamp = tuple[int, int]  # seconds and nanoseconds


class Link(NamedTuple):
    """One transform. As in tf2, its frames' names have no leading slash."""

    parent: str
    child: str
    stamp: Stamp
    numbers: tuple[float, ...]  # the translation's x, y and z, then the rotation's x, y, z and w


def read_links(message: bytes) -> list[Link]:
    """Those of a serialised tf2_msgs/TFMessage. Raises ValueError for anything else."""
    if (order := _BYTE_ORDERS.get(message[:2])) is None:
        raise ValueError("it is not in plain CDR")
    body, links, at = message[_HEADER:], [], 4
    length, start, transform = order + "I", order + "iII", order + "7d"
    try:
        for _ in range(struct.unpack_from(length, body)[0]):
            seconds, nanoseconds, size = struct.unpack_from(start, body, at)
            parent, at = _name(body, at + 12, size, 4)
            child, at = _name(body, at + 4, struct.unpack_from(length, body, at)[0], 8)
            numbers, at = struct.unpack_from(transform, body, at), at + 56
            links.append(Link(parent, child, (seconds, nanoseconds), numbers))
    except struct.error:
        raise ValueError("it is cut short") from None
    return links


def _name(body: bytes, at: int, size: int, alignment: int) -> tuple[str, int]:
    """With the offset of the next field, which has that alignment."""
    end = at + size
    name = body[at:end].rstrip(b"\0").decode(errors="replace")
    return name.removeprefix("/"), end + -end % alignment


class Backlog:
    """The recent links of each frame, until a lookup passes through that frame."""

    def __init__(self) -> None:
        self._parents: defaultdict[str, set[str]] = defaultdict(set)  # all that each has had
        self._links: defaultdict[str, deque[Link]] = defaultdict(partial(deque, maxlen=_HISTORY))

    def connect(self, link: Link) -> None:
        """For a link that is kept elsewhere, through which a lookup may reach those kept here."""
        self._parents[link.child].add(link.parent)

    def add(self, link: Link) -> None:
        self.connect(link)
        self._links[link.child].append(link)

    def take_above(self, *frames: str) -> Iterator[Link]:
        """All that lie between these frames and their roots, in each frame's order of arrival."""
        seen, ahead = set(frames), list(frames)
        while ahead:
            frame = ahead.pop()
            yield from self._links.pop(frame, ())
            parents = self._parents.get(frame, set()) - seen
            seen |= parents
            ahead += parents

    def clear(self) -> None:
        self._links.clear()
