"""Algorithm 2: stochastic Pipage rounding of one robot's own entries."""

from collections.abc import Sequence

import numpy as np


def pipage(counts: Sequence[int], whole: int, rng: np.random.Generator) -> list[int]:
    """Choose each index with probability count / whole. The counts sum to a multiple of `whole`."""
    left = list(counts)
    fractional = [i for i, count in enumerate(left) if 0 < count < whole]
    while fractional:
        p, q = fractional.pop(), fractional.pop()
        from_p, from_q = min(left[p], whole - left[q]), min(left[q], whole - left[p])
        moved = from_p if rng.integers(from_p + from_q) < from_q else -from_q
        left[p] -= moved
        left[q] += moved
        fractional.extend(i for i in (p, q) if 0 < left[i] < whole)
    return [i for i, count in enumerate(left) if count == whole]
