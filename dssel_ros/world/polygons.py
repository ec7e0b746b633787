"""Point-in-polygon for many points."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point

Polygon = Sequence[Point]


def inside(polygon: Polygon, points: Floats) -> Mask:
    """The even-odd rule. Written out so that nodes need not import Matplotlib."""
    x, y = points.T
    result = np.zeros(len(points), dtype=bool)
    for (x0, y0), (x1, y1) in zip(polygon, [*polygon[1:], polygon[0]], strict=True):
        if y0 != y1:
            result ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return result
