"""Array types and helpers shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Point = tuple[float, float]


def top(values: Floats, count: int) -> Indices:
    """Indices of the largest values; the earlier one wins a tie."""
    return np.argsort(-values, kind="stable")[:count]
