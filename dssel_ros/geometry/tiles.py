"""Cuts a mask into tiles, and each tile into its connected pieces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import label

from dssel_ros.arrays import Indices, Mask

Labels = NDArray[np.int32]


class Pieces(NamedTuple):
    """The connected pieces of a mask that has been cut into tiles.

    Pieces are numbered from 1, and the arrays per piece have an unused entry 0.
    """

    labels: Labels  # 0 where the mask is false
    sizes: Indices
    centres: Indices  # the flat index of the cell nearest to each piece's centroid

    def contacts(self) -> tuple[Indices, Indices, Indices]:
        """Each pair of pieces that touch, in both orders, and along how many cells."""
        labels, count = self.labels, len(self.sizes)
        codes = []
        for a, b in ((labels[:-1], labels[1:]), (labels[:, :-1], labels[:, 1:])):
            touching = (a != b) & (a > 0) & (b > 0)
            codes.append(a[touching].astype(np.intp) * count + b[touching])
        pairs, lengths = np.unique(np.concatenate(codes), return_counts=True)
        first, second = np.divmod(pairs, count)
        return np.append(first, second), np.append(second, first), np.tile(lengths, 2)


def pieces_of(mask: Mask, side: float) -> Pieces:
    """`side` is in cells, and need not be whole."""
    # An empty line between tiles keeps their pieces apart.
    rows, columns = (np.arange(n) + (np.arange(n) / side).astype(np.intp) for n in mask.shape)
    spaced = np.zeros((rows[-1] + 1, columns[-1] + 1), dtype=bool)
    spaced[np.ix_(rows, columns)] = mask
    spaced_labels, count = label(spaced)
    labels = spaced_labels[np.ix_(rows, columns)]
    del spaced, spaced_labels
    sizes, sums = np.zeros(count + 1, dtype=np.intp), np.zeros((2, count + 1))
    bands = [slice(start, start + 256) for start in range(0, len(labels), 256)]
    for band in bands:
        owners, at = _cells(labels, band)
        sizes += np.bincount(owners, minlength=count + 1)
        sums += [np.bincount(owners, axis, count + 1) for axis in at]
    centroids = sums / np.maximum(sizes, 1)
    nearest, centres = np.full(count + 1, np.inf), np.zeros(count + 1, dtype=np.intp)
    for band in bands:
        owners, at = _cells(labels, band)
        off = (at[0] - centroids[0, owners]) ** 2 + (at[1] - centroids[1, owners]) ** 2
        np.minimum.at(nearest, owners, off)
        best = off == nearest[owners]
        centres[owners[best]] = at[0][best] * labels.shape[1] + at[1][best]
    return Pieces(labels, sizes, centres)


def _cells(labels: Labels, band: slice) -> tuple[Indices, tuple[Indices, Indices]]:
    rows, columns = np.nonzero(labels[band])
    return labels[band][rows, columns].astype(np.intp), (rows + band.start, columns)
