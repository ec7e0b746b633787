"""Remembers the path lengths to the places that are asked about again and again: the sites.

One search gives the length to every node, which is too much to keep for many origins.
"""

import threading
from collections.abc import Callable

import numpy as np

from dssel_ros.arrays import Floats, Indices, Point

_MOST_PLACES = 20_000
_MOST_LENGTHS = 4_000_000


class PathCache:
    """A bounded cache of the path lengths from a roadmap's nodes to the places asked about.

    Planning and driving may use it at once, from two threads.
    """

    def __init__(
        self, snap: Callable[[Floats], tuple[Floats, Indices]], search: Callable[[int], Floats]
    ) -> None:
        """`snap` gives each place's distance to its node, and that node."""
        self._snap, self._search = snap, search
        self._lock = threading.Lock()
        self._columns: dict[Point, int] = {}
        self._gaps: Floats = np.zeros(0)
        self._nodes: Indices = np.zeros(0, dtype=np.intp)
        self._rows: dict[int, Floats] = {}

    def lengths(self, source: int, targets: Floats) -> tuple[Floats, Floats, Indices]:
        """For each target: the path from the source to its node, and what `snap` gives."""
        if len(targets) > _MOST_PLACES // 2:
            gaps, nodes = self._snap(targets)
            return self._search(source)[nodes], gaps, nodes
        with self._lock:
            columns = self._columns_of(targets)
            rows, gaps, nodes = self._rows, self._gaps, self._nodes
            row = rows.get(source)
        if row is None or len(row) <= columns.max():
            row = self._search(source)[nodes]
            with self._lock:
                rows[source] = row
                while len(rows) * len(nodes) > _MOST_LENGTHS:
                    del rows[next(iter(rows))]
        return row[columns], gaps[columns], nodes[columns]

    def _columns_of(self, targets: Floats) -> Indices:
        if len(self._columns) > _MOST_PLACES:
            self._columns, self._rows = {}, {}
            self._gaps, self._nodes = self._gaps[:0], self._nodes[:0]
        columns, places = self._columns, list(zip(*targets.T.tolist(), strict=True))
        if new := list(dict.fromkeys(place for place in places if place not in columns)):
            gaps, nodes = self._snap(np.array(new))
            columns.update((place, column) for column, place in enumerate(new, len(columns)))
            self._gaps, self._nodes = np.append(self._gaps, gaps), np.append(self._nodes, nodes)
        return np.array([columns[place] for place in places])
