"""Lumps nearby sources together, so that a search's table stays small however many there are.

A patch counts as served by one sensor, which is wrong only where two sensors' areas meet. A search
may therefore misjudge a close call, but every plan that it finds is judged exactly afterwards.
"""

import math

import numpy as np

from dssel_ros.arrays import Floats, Indices

MOST_PATCHES = 1000


def patch_numbers(points: Floats | None, sources: Indices) -> Indices:
    """Each source's patch, numbered from 0. Few sources, or ones with no position, stay apart."""
    count = len(sources)
    if points is None or count <= MOST_PATCHES:
        return np.arange(count)
    # Strips with equally many sources, cut into pieces with equally many: small where it is dense.
    side = math.isqrt(MOST_PATCHES)
    x, y = points[sources].T
    strips, patches = np.empty((2, count), dtype=np.intp)
    strips[np.argsort(y, kind="stable")] = np.arange(count) * side // count
    patches[np.lexsort((x, strips))] = np.arange(count) * side**2 // count
    return patches
