"""Sparse rows, with one number for each source that a placement helps."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.objectives.field import Row


class Rows:
    """Sparse rows laid end to end."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.lengths = np.array([len(sources) for sources, _ in rows], dtype=np.intp)
        self.sources: Indices = np.concatenate([np.zeros(0, np.int32), *(s for s, _ in rows)])
        self.values: Floats = np.concatenate([np.zeros(0), *(v for _, v in rows)])
        self._filled = np.flatnonzero(self.lengths)
        self._starts = (np.cumsum(self.lengths) - self.lengths)[self._filled]

    def sum_rows(self, numbers: Floats) -> Floats:
        """Sum each row of numbers laid out like `values` along the last axis."""
        sums = np.zeros((*numbers.shape[:-1], len(self.lengths)))
        if len(self._starts):
            sums[..., self._filled] = np.add.reduceat(numbers, self._starts, axis=-1)
        return sums

    def each(self) -> Iterator[Row]:
        """The rows again, as views."""
        ends = np.cumsum(self.lengths).tolist()
        for start, end in zip([0, *ends], ends, strict=False):
            yield self.sources[start:end], self.values[start:end]

    def sources_of(self, entries: Mask) -> Indices:
        return np.flatnonzero(np.bincount(self.sources[entries]))

    def as_columns(self, numbers: Floats, sources: Indices, patches: Indices) -> Floats:
        """Numbers laid out like `values`, summed into a matrix with a row for each patch.

        Only these sources count, each in its patch. An empty column follows the last.
        """
        height, width = patches.max(initial=-1) + 1, len(self.lengths) + 1
        patch_of = np.full(self.sources.max(initial=-1) + 1, height)
        patch_of[sources] = patches
        cells = patch_of.take(self.sources) * width + self.row_of_each()
        sums = np.bincount(cells, numbers, (height + 1) * width).astype(float, copy=False)
        return sums.reshape(height + 1, width)[:-1]

    def as_incidence(self, sources: Indices) -> NDArray[np.float32]:
        """Which rows (as columns) hold each of these sources. An empty column follows the last."""
        row_of_source = np.full(self.sources.max(initial=-1) + 1, len(sources))
        row_of_source[sources] = np.arange(len(sources))
        matrix = np.zeros((len(sources) + 1, len(self.lengths) + 1), dtype=np.float32)
        matrix[row_of_source.take(self.sources), self.row_of_each()] = 1
        return matrix[:-1]

    def row_of_each(self) -> Indices:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)
