"""Brings the robots of one plan onto one live map: the copy on which the most is known.

Copies of a map that is still being made never match, and a bound holds only if all robots score
alike. So whoever is behind fetches that copy from a neighbour, a part at a time.
"""

import math
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.protocol.card import map_digest

_PART = 4000  # bytes; few enough packets that a part soon arrives whole
_ASK_AGAIN = 0.1


class MapAsk(NamedTuple):
    digest: int
    offset: int


class MapPart(NamedTuple):
    digest: int
    offset: int
    total: int
    data: bytes


class MapExchange:
    def __init__(self) -> None:
        self.fetched: bytes | None = None  # the wanted map, once it is whole
        self._own: dict[int, bytes] = {}  # by digest; empty without a live map
        self._wanted: int | None = None
        self._so_far = bytearray()
        self._asks: dict[MapAsk, None] = {}
        self._ask_at = -math.inf

    def hold(self, digest: int, data: bytes) -> None:
        self._own = {digest: data}

    def want(self, digest: int | None) -> None:
        if digest != self._wanted:
            self._wanted, self.fetched, self._so_far = digest, None, bytearray()
            self._ask_at = -math.inf

    def take(self, ask: MapAsk | None, part: MapPart | None) -> None:
        if ask is not None and self._data(ask.digest) and len(self._asks) < limits.ROBOTS:
            self._asks[ask] = None
        if part and self._is_fetching and (part.digest, part.offset) == self._next_part:
            self._so_far += part.data
            self._ask_at = -math.inf
            if len(self._so_far) >= part.total:
                whole, self._so_far = bytes(self._so_far), bytearray()
                self.fetched = whole if map_digest(whole) == self._wanted else None

    @property
    def due_at(self) -> float:
        if self._asks:
            return -math.inf
        return self._ask_at if self._is_fetching else math.inf

    def next_ask(self, now: float) -> MapAsk | None:
        if self._wanted is None or not self._is_fetching or now < self._ask_at:
            return None
        self._ask_at = now + _ASK_AGAIN
        return MapAsk(self._wanted, len(self._so_far))

    def next_part(self) -> MapPart | None:
        if not self._asks:
            return None
        digest, offset = ask = next(iter(self._asks))
        del self._asks[ask]
        data = self._data(digest)
        return MapPart(digest, offset, len(data), data[offset : offset + _PART]) if data else None

    @property
    def _next_part(self) -> tuple[int | None, int]:
        return self._wanted, len(self._so_far)

    @property
    def _is_fetching(self) -> bool:
        return self._wanted is not None and self.fetched is None

    def _data(self, digest: int) -> bytes | None:
        if digest in self._own:
            return self._own[digest]
        return self.fetched if digest == self._wanted else None
