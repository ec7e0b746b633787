"""`topology: auto`: which links, beyond the usual ones, a part needs to stay in one piece."""

import zlib
from collections.abc import Iterable

from dssel_ros.algorithm.graph import Graph

Pair = tuple[str, str]


def needed_bridges(links: Graph, usual: Iterable[Pair]) -> set[Pair]:
    """A spanning tree's share of the other links, the same for all robots with the same view."""
    pairs = [(a, b) for a in links for b in links[a] if a < b]
    pieces = Pieces(usual)
    # An order by hash spreads the bridges over the robots.
    others = sorted(pairs, key=lambda pair: (zlib.crc32(" ".join(pair).encode()), pair))
    return {pair for pair in others if pieces.join(*pair)}


class Pieces:
    """Union-find over robots."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self._parent: dict[str, str] = {}
        for pair in pairs:
            self.join(*pair)

    def joined(self, a: str, b: str) -> bool:
        return self._root(a) == self._root(b)

    def join(self, a: str, b: str) -> bool:
        """Returns whether they were apart."""
        first, second = self._root(a), self._root(b)
        self._parent[first] = second
        return first != second

    def _root(self, name: str) -> str:
        while (parent := self._parent.get(name, name)) != name:
            self._parent[name] = self._parent.get(parent, parent)
            name = parent
        return name
