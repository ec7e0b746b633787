"""Points for the corridors and small rooms that fall between the rows of a grid."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import find_objects

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.tiles import Pieces, pieces_of

_NODE_SPACING = 0.1
_FINE_ENOUGH = 0.3  # a grid that misses nothing a robot or a sensor cares for
# On a coarse grid a whole room fits in a tile, so there the floor is first cut at its doors.
_COARSE, _DOOR_HALF_WIDTH = 1.5, 0.6
_LEAST_AREA, _LEAST_SHARE = 0.5, 0.1  # in square metres, or of a tile
_TRIES = 12


def fill_gaps(
    floor: OccupancyMap,
    spacing: float,
    clearance: float,
    points: Floats,
    allowed: Callable[[Floats], Mask],
) -> tuple[Floats, Floats]:
    """Further points that keep `clearance`, and the share of a tile that each stands for.

    Each grid point stands for the tile around it. A piece of a tile needs a point of its own unless
    it has one, or is only the rim of a neighbour that has.
    """
    added, shares = np.zeros((0, 2)), np.zeros(0)
    if spacing <= _FINE_ENOUGH:
        return added, shares
    stride = max(1, int(_NODE_SPACING / floor.resolution + 1e-6))
    node = stride * floor.resolution
    room, side = floor.clearance[::stride, ::stride], max(spacing / node, 1.0)
    # Less than a node's width from a wall, neighbouring nodes could lie on both sides of it.
    least = max(clearance, node / 2 if stride > 1 else 1e-9)
    cut_at_doors = spacing >= _COARSE and least < _DOOR_HALF_WIDTH
    for level in [_DOOR_HALF_WIDTH, least] if cut_at_doors else [least]:
        pieces = pieces_of(room >= level, side)
        nodes = np.round((floor.in_cells(np.vstack([points, added])) - 0.5) / stride)
        columns, rows = nodes.astype(np.intp).T
        holders = pieces.labels[rows.clip(0, len(room) - 1), columns.clip(0, room.shape[1] - 1)]
        served = _served(pieces, holders, side)
        large = pieces.sizes >= min(_LEAST_AREA / node**2, _LEAST_SHARE * side**2)
        needy = np.flatnonzero(large & ~served)
        if not len(needy):
            continue
        tries = np.array(list(_tries(pieces, needy, room)))
        rows, columns = np.divmod(tries.ravel(), room.shape[1])
        spots = np.round(floor.centres(stride * rows, stride * columns), 6)
        good = allowed(spots).reshape(tries.shape)
        found = good.any(axis=1)
        added = np.vstack(
            [added, spots.reshape(*tries.shape, 2)[found, good.argmax(axis=1)[found]]]
        )
        shares = np.append(shares, np.minimum(pieces.sizes[needy[found]] / side**2, 1.0))
    return added, shares


def _served(pieces: Pieces, holders: Indices, side: float) -> Mask:
    served = np.zeros(len(pieces.sizes), dtype=bool)
    served[holders] = served[0] = True
    piece, other, length = pieces.contacts()
    for _ in range(2):  # the rims, and then the corners between them
        contact = np.bincount(piece, length * served[other], len(served))
        served |= pieces.sizes <= contact * (side / 2 + 1)
    return served


def _tries(pieces: Pieces, needy: Indices, room: NDArray[np.float32]) -> Iterator[Indices]:
    """For each piece its middle, and then spots along its walls, which leave more room to pass."""
    boxes, width = find_objects(pieces.labels), room.shape[1]
    for piece in needy.tolist():
        box = boxes[piece - 1]
        rows, columns = np.nonzero(pieces.labels[box] == piece)
        cells = (rows + box[0].start) * width + columns + box[1].start
        tight = room[box][rows, columns]
        cells = cells[tight <= tight.min() + _NODE_SPACING / 2]
        spread = cells[np.linspace(0, len(cells) - 1, _TRIES + 1).astype(np.intp)[1:-1]]
        middle_row, middle_column = divmod(pieces.centres[piece], width)
        off = np.hypot(spread // width - middle_row, spread % width - middle_column)
        yield np.append(pieces.centres[piece], spread[np.argsort(off, kind="stable")])
