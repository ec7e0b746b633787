"""The graph of a lattice's drivable points. On a large map each node stands for several."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from dssel_ros.arrays import Indices, Mask
from dssel_ros.geometry.tiles import Labels, pieces_of

_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))


class RoadGraph(NamedTuple):
    """The nodes and edges on which a `Roadmap` searches for paths."""

    node_at: Labels  # for each lattice point; -1 where the robot does not fit
    positions: Indices  # the nodes' rows and columns on the lattice
    edges: Any  # a sparse matrix of lengths


def road_graph(drivable: Mask, spacing: float, radius: float, most_nodes: int) -> RoadGraph:
    side = math.ceil(math.sqrt(np.count_nonzero(drivable) / most_nodes))
    if side > 1:
        return _merged(drivable, spacing, side)
    node_at = np.full(drivable.shape, -1, dtype=np.int32)
    positions = np.array(np.nonzero(drivable))
    node_at[drivable] = np.arange(positions.shape[1])
    # The clearance at both ends spans an edge up to twice the radius, so no wall can cross it.
    tails, heads = _lattice_edges(node_at, _STEPS, longest_safe=2 * radius / spacing)
    return RoadGraph(node_at, positions, _matrix(tails, heads, positions, spacing))


def _merged(drivable: Mask, spacing: float, side: int) -> RoadGraph:
    """A node for each connected piece of each tile, so that no narrow passage is lost."""
    pieces = pieces_of(drivable, side)
    positions = np.array(np.divmod(pieces.centres[1:], drivable.shape[1]))
    first, second, _ = pieces.contacts()
    node_at = pieces.labels - 1
    # Slanting steps join each tile's largest piece, wherever the way between them is straight.
    by_size = np.argsort(pieces.sizes[1:], kind="stable")
    largest = np.full([math.ceil(size / side) for size in drivable.shape], -1, dtype=np.int32)
    largest[tuple(positions[:, by_size] // side)] = by_size
    tails, heads = _lattice_edges(largest, _STEPS[2:], longest_safe=math.inf)
    straight = _is_straight(drivable, positions[:, tails], positions[:, heads], 3 * side)
    once = first < second
    tails, heads = (
        np.append(tails[straight], first[once] - 1),
        np.append(heads[straight], second[once] - 1),
    )
    return RoadGraph(node_at, positions, _matrix(tails, heads, positions, spacing))


def _is_straight(drivable: Mask, starts: Indices, ends: Indices, samples: int) -> Mask:
    straight = np.ones(starts.shape[1], dtype=bool)
    origins, spans = starts.astype(np.float32) + 0.5, (ends - starts).astype(np.float32)
    for step in range(1, samples):
        rows, columns = (origins + spans * np.float32(step / samples)).astype(np.int32)
        straight &= drivable[rows, columns]
    return straight


def _lattice_edges(
    node_at: Labels, steps: tuple[tuple[int, int], ...], longest_safe: float
) -> tuple[Labels, Labels]:
    """A longer slanting step needs all the points of the rectangle that it crosses."""
    padded, (height, width) = np.pad(node_at, 2, constant_values=-1), node_at.shape

    def shifted(up: int, right: int) -> Labels:
        return padded[2 + up : 2 + up + height, 2 + right : 2 + right + width]

    tails, heads = [], []
    for up, right in steps:
        linked = (node_at >= 0) & (shifted(up, right) >= 0)
        if math.hypot(up, right) > longest_safe:
            for row in range(up + 1):
                for column in range(min(right, 0), max(right, 0) + 1):
                    linked &= shifted(row, column) >= 0
        tails.append(node_at[linked])
        heads.append(shifted(up, right)[linked])
    return np.concatenate(tails), np.concatenate(heads)


def _matrix(tails: Labels, heads: Labels, positions: Indices, spacing: float) -> Any:
    rows, columns = positions.astype(np.int32)
    lengths = np.hypot(rows[tails] - rows[heads], columns[tails] - columns[heads]) * spacing
    one_way = csr_matrix((lengths, (tails, heads)), shape=(len(rows), len(rows)))
    return one_way + one_way.T
