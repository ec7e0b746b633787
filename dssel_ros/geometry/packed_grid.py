"""An occupancy grid as it travels between robots."""

import struct
import zlib

import numpy as np

from dssel_ros import limits
from dssel_ros.geometry.occupancy import OccupancyMap

_HEADER = struct.Struct("<IIddd")


def pack_grid(grid: OccupancyMap) -> bytes:
    header = _HEADER.pack(*grid.cells.shape, grid.resolution, *grid.origin)
    return header + zlib.compress(grid.cells.tobytes())


def unpack_grid(data: bytes) -> OccupancyMap:
    """Raises ValueError if it is damaged."""
    try:
        rows, columns, resolution, x, y = _HEADER.unpack_from(data)
        possible = 1e-4 <= resolution <= limits.MAGNITUDE and abs(x) + abs(y) <= limits.MAGNITUDE
        if not (possible and 0 < rows * columns <= limits.MAP_CELLS):
            raise ValueError("its size or place is impossible")
        raw = zlib.decompressobj().decompress(data[_HEADER.size :], rows * columns)
    except (struct.error, zlib.error) as error:
        raise ValueError(str(error)) from None
    return OccupancyMap(np.frombuffer(raw, np.int8).reshape(rows, columns), resolution, (x, y))
