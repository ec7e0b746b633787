"""Gaussian-process information gain."""

from collections.abc import Hashable, Sequence

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement, heights, positions
from dssel_ros.objectives.base import MissingHeight, Objective, Scorer, chunks
from dssel_ros.objectives.swaps import SwapTable


class Information(Objective):
    """The objective that measures what the readings tell about a Gaussian process.

    Its value is half the log-determinant of I + K / noise^2.
    """

    missing_height = MissingHeight.AT_ZERO

    def __init__(self, length_scale: float, noise: float) -> None:
        super().__init__()
        self.length_scale = length_scale
        self.noise = noise

    def key(self, placement: Placement) -> Hashable:
        return (
            (placement.x, placement.y, placement.z) if placement.z else (placement.x, placement.y)
        )

    def kernel(self, a: Floats, b: Floats) -> Floats:
        """The squared-exponential kernel over the noise variance."""
        squared = ((a[:, None, :] - b[None, :, :]) ** 2).sum(axis=2)
        scaled: Floats = np.exp(-squared / (2 * self.length_scale**2)) / self.noise**2
        return scaled

    def evaluate(self, placements: Sequence[Placement]) -> float:
        points = _points(placements)
        return float(np.linalg.slogdet(np.eye(len(points)) + self.kernel(points, points))[1] / 2)

    def scorer(self, candidates: Sequence[Placement]) -> Scorer:
        return _InformationScorer(self, candidates)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        points, fixed = _points(choices), _points(beside)
        across = self.kernel(fixed, points)
        solved = np.linalg.solve(np.eye(len(fixed)) + self.kernel(fixed, fixed), across)
        return _InformationTable(np.pad(self.kernel(points, points) - across.T @ solved, (0, 1)))


class _InformationTable(SwapTable):
    """One inverse per plan gives every choice's variance with any one sensor left out."""

    def __init__(self, covariance: Floats) -> None:
        self._covariance = covariance

    def worth(self, held: Indices, wanted: Mask) -> Floats:
        across = self._covariance[held]
        inverse = np.linalg.inv(np.eye(len(held)) + across[:, held])
        solved = inverse @ across
        with_all = self._covariance.diagonal() - (across * solved).sum(axis=0)
        variances = with_all + solved**2 / inverse.diagonal()[:, None]
        worth: Floats = np.log1p(np.maximum(variances, 0.0)) / 2
        return worth

    def value(self, held: Sequence[int]) -> float:
        among = self._covariance[list(held)][:, list(held)]
        return float(np.linalg.slogdet(np.eye(len(held)) + among)[1] / 2)


class _InformationScorer(Scorer):
    objective: Information

    def batch_gains(self, support: Sequence[Placement], sets: Mask, wanted: Indices) -> Floats:
        """One factorisation per set; each candidate is then a rank-one update of it."""
        points = _points(support)
        among = self.objective.kernel(points, points)
        across = self.objective.kernel(points, _points([self.candidates[i] for i in wanted]))
        explained = np.zeros((len(sets), len(wanted)))
        sizes = sets.sum(axis=1)
        for size in np.unique(sizes[sizes > 0]):
            alike = np.flatnonzero(sizes == size)
            for part in chunks(len(alike), size * (size + len(wanted))):
                members = np.nonzero(sets[alike[part]])[1].reshape(-1, size)
                matrices = among[members[:, :, None], members[:, None, :]] + np.eye(size)
                links = across[members]
                explained[alike[part]] = (links * np.linalg.solve(matrices, links)).sum(axis=1)
        gains: Floats = np.log1p(np.maximum(self.objective.noise**-2 - explained, 0.0)) / 2
        return gains


def _points(placements: Sequence[Placement]) -> Floats:
    """A site with no height is at 0, as the kernel must measure all sites in one space."""
    return np.column_stack([positions(placements), np.nan_to_num(heights(placements))])
