"""Finds the building or the track on a map whose surroundings are drawn as free floor."""

import math

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt, find_objects, label

from dssel_ros.arrays import Mask
from dssel_ros.geometry.occupancy import FREE, OCCUPIED, OccupancyMap

_MOST_CELLS = 1_000_000
_GATE_HALF_WIDTH = 1.25  # an opening up to twice this is a door, not the lack of a wall
_DRIVABLE = 0.3
# A canvas takes up most of the image's edge, and few walls reach that.
_LEAST_EDGE_SHARE, _MOST_WALLS_AT_EDGE = 0.5, 4
_LEAST_WALL_SHARE = 0.5
_LEAST_RING_SHARE = 0.05


def indoor_floor(grid: OccupancyMap) -> OccupancyMap | None:
    """A mask of the main floor inside the walls, or None if there is no canvas."""
    edge = _around_edge(grid.free)
    if edge.mean() < _LEAST_EDGE_SHARE or (edge & ~np.roll(edge, 1)).sum() > _MOST_WALLS_AT_EDGE:
        return None
    side = math.ceil(math.sqrt(grid.cells.size / _MOST_CELLS))
    free, metres = _shrunk(grid.free, side), side * grid.resolution
    if free.all():
        return None
    floor = _main_floor(free & ~_outdoors(free, metres), metres)
    if floor is None:
        return None
    # A closet in a large hall is enclosed too, but most walls then lie elsewhere.
    margin = math.ceil(_GATE_HALF_WIDTH / metres)
    box = tuple(
        slice(max(s.start - margin, 0), s.stop + margin) for s in find_objects(floor.astype(int))[0]
    )
    if (~free[box]).sum() < _LEAST_WALL_SHARE * (~free).sum():
        return None
    return OccupancyMap(np.where(floor, OCCUPIED, FREE).astype(np.int8), metres, grid.origin)


def _around_edge(mask: Mask) -> Mask:
    return np.concatenate([mask[0], mask[:, -1], mask[-1, ::-1], mask[::-1, 0]])


def _shrunk(free: Mask, side: int) -> Mask:
    """A block is free if all of it is, so that thin walls survive."""
    padded = np.pad(free, [(0, -size % side) for size in free.shape], mode="edge")
    return np.asarray(padded.reshape(-1, side, padded.shape[1] // side, side).all(axis=(1, 3)))


def _outdoors(free: Mask, metres: float) -> Mask:
    """What a disc too wide for any door can sweep, coming from beyond the image."""
    radius = _GATE_HALF_WIDTH / metres
    margin = math.ceil(radius) + 2
    labels = label(distance_transform_edt(np.pad(free, margin, constant_values=True)) > radius)[0]
    swept = distance_transform_edt(labels != labels[0, 0]) <= radius + 1
    return np.asarray(swept[margin:-margin, margin:-margin])


def _main_floor(inside: Mask, metres: float) -> Mask | None:
    """The largest floor that a robot fits on; but a track rather than the infield that it rings."""
    labels, count = label(inside)
    drivable = distance_transform_edt(inside) * metres >= _DRIVABLE
    sizes = np.bincount(labels[drivable], minlength=count + 1)
    if not sizes.any():
        return None
    best = int(sizes.argmax())
    for other in np.argsort(-sizes)[1:5].tolist():
        large = sizes[other] >= _LEAST_RING_SHARE * sizes.max()
        if large and binary_fill_holes(labels == other)[labels == best].all():
            best = other
    return np.asarray(labels == best)
