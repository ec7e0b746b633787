"""Shortest paths over the floor that a robot fits on."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from dssel_ros.arrays import Floats, Indices, Point
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.polygons import Polygon, inside_any

_NODE_SPACING = 0.1
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
# A robot may stand closer to a wall than it would plan to.
_ORIGIN_SNAP = 1.0


class Roadmap:
    """A lattice with 16 directions, so lengths are within about 3% of the shortest path's."""

    def __init__(self, grid: OccupancyMap, radius: float, keep_out: Sequence[Polygon] = ()) -> None:
        self._grid = grid
        self._keep_out = keep_out
        self._stride = max(1, int(min(_NODE_SPACING, radius / 2) / grid.resolution + 1e-6))
        self._spacing = self._stride * grid.resolution
        self._radius = radius
        clearance = grid.clearance[:: self._stride, :: self._stride]
        rows, columns = np.nonzero(clearance >= max(radius, 1e-9))
        points = grid.centres(rows * self._stride, columns * self._stride)
        allowed = ~inside_any(keep_out, points)
        self._rows, self._columns, self._points = rows[allowed], columns[allowed], points[allowed]
        self._shape = clearance.shape

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        """From an unknown origin, the largest connected floor counts as reachable."""
        result = np.full(len(targets), np.inf)
        if not len(self._points) or not len(targets):
            return result
        gap, node = self._snap(targets)
        if origin is None:
            _, labels = connected_components(self._graph, directed=False)
            result[np.isfinite(gap) & (labels[node] == np.bincount(labels).argmax())] = 0.0
            return result
        lead, source = self._tree.query(origin)
        if lead <= _ORIGIN_SNAP:
            result = lead + dijkstra(self._graph, indices=source)[node] + gap
            # Two points beside one node need no detour through it.
            beside = (node == source) & np.isfinite(gap)
            result[beside] = np.linalg.norm(targets[beside] - origin, axis=1)
        return result

    def route(self, origin: Point, target: Point) -> Floats | None:
        if not len(self._points):
            return None
        (gap,), (node,) = self._snap(np.array([target]))
        lead, source = self._tree.query(origin)
        lengths, previous = dijkstra(self._graph, indices=source, return_predecessors=True)
        if lead > _ORIGIN_SNAP or not math.isfinite(gap + lengths[node]):
            return None
        nodes = [node]
        while nodes[-1] != source:
            nodes.append(previous[nodes[-1]])
        return np.vstack([origin, self._points[nodes[::-1]], target])

    def _snap(self, targets: Floats) -> tuple[Floats, Indices]:
        gap, node = self._tree.query(targets)
        usable = (self._grid.clearance_at(targets) > 0) & ~inside_any(self._keep_out, targets)
        return np.where(usable & (gap <= 1.5 * self._spacing), gap, np.inf), node

    @cached_property
    def _tree(self) -> Any:
        return cKDTree(self._points, balanced_tree=False)

    @cached_property
    def _graph(self) -> Any:
        count = len(self._points)
        node_at = np.full((self._shape[0] + 4, self._shape[1] + 4), -1, dtype=np.int32)
        rows, columns = self._rows + 2, self._columns + 2
        node_at[rows, columns] = np.arange(count)
        tails, heads, lengths = [], [], []
        for up, right in _STEPS:
            length = math.hypot(up, right) * self._spacing
            other = node_at[rows + up, columns + right]
            linked = other >= 0
            if length / 2 > self._radius and up and right:
                # The clearance at both ends does not span this edge, so a wall could cross it.
                if abs(up * right) > 1:
                    continue
                linked &= (node_at[rows + up, columns] >= 0) & (node_at[rows, columns + right] >= 0)
            tails.append(np.flatnonzero(linked).astype(np.int32))
            heads.append(other[linked])
            lengths.append(np.full(int(linked.sum()), length))
        ends = np.concatenate(tails + heads), np.concatenate(heads + tails)
        return csr_matrix((np.concatenate(lengths * 2), ends), shape=(count, count))
