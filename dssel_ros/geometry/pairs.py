"""Finds the points that lie near each other, without SciPy's tree, which is slow to import."""

import numpy as np

from dssel_ros.arrays import Floats, Indices


def pairs_within(points: Floats, distance: float) -> Indices:
    """A row (i, j) with i < j for each pair that is no further apart, in increasing order."""
    reach = 1.001 * distance + 1e-6  # so that rounding loses no pair
    # Complex numbers are ordered by their real part first, so this sorts by strip and then by y.
    keys = np.floor(points[:, 0] / reach) + 1j * points[:, 1]
    order = np.argsort(keys)
    ordered = keys[order]
    found = []
    for strip in (-1, 0, 1):
        low = np.searchsorted(ordered, keys + complex(strip, -reach))
        counts = np.searchsorted(ordered, keys + complex(strip, reach), "right") - low
        first = np.repeat(np.arange(len(points)), counts)
        second = order[np.arange(len(first)) + (low + counts - np.cumsum(counts))[first]]
        first, second = first[first < second], second[first < second]
        is_near = ((points[first] - points[second]) ** 2).sum(axis=1) <= distance * distance
        found.append(np.column_stack([first[is_near], second[is_near]]))
    pairs = np.vstack(found)
    return np.asarray(pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))])
