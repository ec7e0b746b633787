"""Algorithm 2 of the paper: stochastic Pipage rounding. Comments give its line numbers."""

from collections.abc import Sequence

import numpy as np


def pipage(counts: Sequence[int], one: int, rng: np.random.Generator) -> list[int]:
    """Chooses each index with probability count / one. The counts sum to a multiple of `one`."""
    alpha = list(counts)
    # The paper's text does not say so, but entries that are 0 or 1 must stay out of the loop.
    fractional = [p for p in range(len(alpha)) if 0 < alpha[p] < one]
    while fractional:  # line 3
        p, q = fractional.pop(), fractional.pop()  # line 4
        delta_p = min(alpha[p], one - alpha[q])  # line 5
        delta_q = min(alpha[q], one - alpha[p])
        if rng.integers(delta_p + delta_q) < delta_q:  # line 6
            alpha[p] -= delta_p
            alpha[q] += delta_p
        else:
            alpha[q] -= delta_q
            alpha[p] += delta_q
        fractional += [entry for entry in (p, q) if 0 < alpha[entry] < one]  # lines 7 and 8
    return [p for p in range(len(alpha)) if alpha[p] == one]  # line 10
