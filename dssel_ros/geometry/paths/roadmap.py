"""Shortest paths over the floor that a robot fits on."""

import copy
import math
import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from dssel_ros.activity import announce
from dssel_ros.arrays import Floats, Indices, Mask, Point
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.paths.path_cache import PathCache
from dssel_ros.geometry.paths.road_graph import RoadGraph, road_graph
from dssel_ros.geometry.travel import Disc

_NODE_SPACING = 0.1
_MOST_NODES, _ROUGH_NODES = 300_000, 5_000
# A robot may stand closer to a wall than it would plan to.
_ORIGIN_SNAP = 1.0
_REMEMBERED_ORIGINS = 48


class Roadmap:
    """The `TravelModel` for a robot of one radius on a map.

    Its lattice has 16 directions, so lengths are within about 3% of the shortest path's.
    """

    def __init__(self, floor: OccupancyMap, radius: float, most_nodes: int | None = None) -> None:
        self._floor, self._radius, self._most_nodes = floor, radius, most_nodes or _MOST_NODES
        self._stride = max(1, int(min(_NODE_SPACING, radius / 2) / floor.resolution + 1e-6))
        self._spacing = self._stride * floor.resolution
        self._snap_origin = lru_cache(1024)(self._nearest_node)
        self._forget_paths()

    @cached_property
    def signature(self) -> str:
        floor = self._floor
        digest = zlib.crc32(np.packbits(floor.clearance >= max(self._radius, 1e-9)).tobytes())
        return repr((digest, self._radius, floor.resolution, floor.origin))

    @cached_property
    def rough(self) -> "Roadmap":
        is_small = len(self._points) <= _ROUGH_NODES
        return self if is_small else Roadmap(self._floor, self._radius, _ROUGH_NODES)

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        """From an unknown origin, the largest connected floor counts as reachable."""
        result = np.full(len(targets), np.inf)
        if not len(targets) or not len(self._points):
            return result
        if origin is None:
            gap, node = self._snap_targets(targets)
            result[np.isfinite(gap) & (self._parts[node] == self._largest_part)] = 0.0
            return result
        lead, source = self._snap_origin(*origin)
        if math.isfinite(lead):
            path, gap, node = self._cache.lengths(source, targets)
            result = lead + path + gap
            # Two points beside one node need no detour through it.
            beside = (node == source) & np.isfinite(gap)
            result[beside] = np.linalg.norm(targets[beside] - origin, axis=1)
        return result

    def route(self, origin: Point, target: Point) -> Floats | None:
        if not math.isfinite(self.lengths(origin, np.array([target]))[0]):
            return None
        source, nodes = (
            self._snap_origin(*origin)[1],
            self._snap_targets(np.array([target]))[1].tolist(),
        )
        previous = self._paths_from(source)[1]
        while nodes[-1] != source:
            nodes.append(previous[nodes[-1]])
        return np.vstack([origin, self._points[nodes[::-1]], target])

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        """Whether a robot that starts there can come that near to each point."""
        if not len(self._points):
            return np.zeros(len(points), dtype=bool)
        part = self._largest_part if origin is None else self._parts[self._snap_origin(*origin)[1]]
        gap, node = self._snap(points, within)
        return np.asarray(np.isfinite(gap) & (self._parts[node] == part))

    def around(self, origin: Point, limit: float) -> tuple[Floats, Floats]:
        lead, source = self._snap_origin(*origin)
        if not math.isfinite(lead):
            return np.empty((0, 2)), np.empty(0)
        lengths = lead + self._paths_from(source)[0]
        return self._points[lengths <= limit], lengths[lengths <= limit]

    def without(self, discs: Sequence[Disc]) -> "Roadmap":
        if not discs:
            return self
        barred = np.zeros(len(self._points), dtype=bool)
        for (x, y), radius in discs:
            barred |= np.hypot(self._points[:, 0] - x, self._points[:, 1] - y) < radius
        edges, other = self._graph.edges, copy.copy(self)
        lengths = np.where(barred[edges.indices], np.inf, edges.data)
        edges = csr_matrix((lengths, edges.indices, edges.indptr), shape=edges.shape)
        other._graph = self._graph._replace(edges=edges)
        other._forget_paths()
        return other

    def _forget_paths(self) -> None:
        self._paths_from = lru_cache(_REMEMBERED_ORIGINS)(self._search)
        self._cache = PathCache(self._snap_targets, lambda source: self._paths_from(source)[0])

    def _search(self, source: int) -> tuple[Floats, Any]:
        announce("finding paths")
        lengths, previous = dijkstra(self._graph.edges, indices=source, return_predecessors=True)
        return lengths, previous

    def _nearest_node(self, x: float, y: float) -> tuple[float, int]:
        lead, node = self._snap(np.array([(x, y)], dtype=float), _ORIGIN_SNAP)
        return float(lead[0]), int(node[0])

    def _snap_targets(self, targets: Floats) -> tuple[Floats, Indices]:
        gap, node = self._snap(targets, 1.5 * self._spacing)
        return np.where(self._floor.clearance_at(targets) > 0, gap, np.inf), node

    def _snap(self, points: Floats, within: float) -> tuple[Floats, Indices]:
        """The node of the nearest drivable lattice point, and the distance to that node."""
        node_at, reach = self._graph.node_at, math.ceil(within / self._spacing + 0.5)
        exact = (self._floor.in_cells(points) - 0.5) / self._stride
        exact = np.clip(exact, -2.0 * reach, np.array(node_at.shape[::-1]) + 2.0 * reach)
        offsets = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T[:, ::-1] - reach
        gap, node = np.empty(len(points)), np.empty(len(points), dtype=np.intp)
        for start in range(0, len(points), step := 200_000 // len(offsets) + 1):
            part = slice(start, start + step)
            around = np.round(exact[part]).astype(np.intp)[:, None] + offsets
            on_lattice = ((around >= 0) & (around < node_at.shape[::-1])).all(axis=2)
            around[~on_lattice] = 0
            nodes = np.where(on_lattice, node_at[around[..., 1], around[..., 0]], -1)
            apart = np.linalg.norm(around - exact[part, None], axis=2) * self._spacing
            apart[(nodes < 0) | (apart > within)] = np.inf
            nearest = np.arange(len(nodes)), apart.argmin(axis=1)
            gap[part], node[part] = apart[nearest], np.maximum(nodes[nearest], 0)
        to_node = np.linalg.norm(self._points[node] - points, axis=1)
        return np.where(np.isfinite(gap), to_node, np.inf), node

    @cached_property
    def _graph(self) -> RoadGraph:
        announce("finding paths")
        drivable = self._floor.clearance[:: self._stride, :: self._stride] >= max(
            self._radius, 1e-9
        )
        return road_graph(drivable, self._spacing, self._radius, self._most_nodes)

    @cached_property
    def _points(self) -> Floats:
        rows, columns = self._graph.positions * self._stride
        return self._floor.centres(rows, columns)

    @cached_property
    def _parts(self) -> Any:
        return connected_components(self._graph.edges, directed=False)[1]

    @cached_property
    def _largest_part(self) -> int:
        return int(np.bincount(self._parts).argmax())
