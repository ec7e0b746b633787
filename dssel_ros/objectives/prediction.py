"""The variance of a Gaussian process that the sensors' readings explain at the sources.

With A the covariance of the readings, and G the sum over sources of weight times the product of two
readings' covariances with the source, utility is the trace of G / A. One solve against A then gives
the gain of every candidate, and a rank-one update gives it with any one sensor left out.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement, heights, positions, squared_rises
from dssel_ros.objectives.base import FieldObjective, Memo, MissingHeight, Scorer, chunks
from dssel_ros.objectives.field import Field
from dssel_ros.objectives.swaps import SwapTable

_LEAST_NOISE = 1e-4  # with less, rounding would decide what a sensor beside another adds
_MOST_RANK, _MOST_FACTORS = 400, 10_000_000
_LEFT_OVER = 1e-4  # of the variance, at which the bound is tight enough


class Prediction(FieldObjective):
    """The objective that counts the variance at the sources which the readings explain."""

    # Two readings together may show a slope that neither shows alone.
    is_submodular = False
    missing_height = MissingHeight.REFUSED
    verb = "explained"
    is_graded = True

    def __init__(self, field: Field, length_scale: float, noise: float) -> None:
        super().__init__(field, field.weights)
        assert field.points is not None
        self.noise_variance = max(noise, _LEAST_NOISE) ** 2
        self._length_scale, self._noise = length_scale, noise
        no_heights = np.full(len(field.weights), np.nan)
        self._sources = field.points, no_heights if field.heights is None else field.heights

    def _on(self, field: Field) -> "Prediction":
        return Prediction(field, self._length_scale, self._noise)

    def key(self, placement: Placement) -> Hashable:
        return placement.x, placement.y, None if self.field.heights is None else placement.z

    def among(self, rows: Sequence[Placement], columns: Sequence[Placement]) -> Floats:
        """The field's covariance between sites."""
        return self._kernel(*self._places(rows), *self._places(columns))

    def to_sources(self, placements: Sequence[Placement]) -> Floats:
        """The covariance of each site (rows) with each source, times the root of its weight."""
        rows = np.empty((len(placements), len(self.ceilings)))
        for part in chunks(*rows.shape):
            rows[part] = self._kernel(*self._places(placements[part]), *self._sources)
        rows *= np.sqrt(self.ceilings)
        return rows

    def levels(self, placements: Sequence[Placement]) -> Floats:
        rows = self.to_sources(placements)
        readings = self.among(placements, placements) + self.noise_variance * np.eye(len(rows))
        return np.asarray((rows * (np.linalg.inv(readings) @ rows)).sum(axis=0))

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        def losses() -> Floats:
            rows = self.to_sources(plan)
            readings = self.among(plan, plan) + self.noise_variance * np.eye(len(plan))
            return _losses(np.linalg.inv(readings), rows @ rows.T)

        return float(self._per_plan.get(plan, losses)[index])

    def summary(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        share = self.value(sensors) / self.whole if self.whole else None
        return {"sources": len(self.ceilings), "explained_share": share}

    def bound(self, count: int) -> float:
        """So many readings explain no more than so many of the field's principal components."""
        # Sites with no height see the sources as if they had none either.
        most = max(float(values[:count].sum()) + rest for values, rest in self._spectra)
        return min(most, self.whole) * (1 + 1e-9)

    def scorer(self, candidates: Sequence[Placement]) -> Scorer:
        return _PredictionScorer(self, candidates)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        return _PredictionTable(self, choices, beside)

    def _places(self, placements: Sequence[Placement]) -> tuple[Floats, Floats]:
        own = heights(placements)
        return positions(placements), own * np.nan if self.field.heights is None else own

    def _kernel(self, a: Floats, a_heights: Floats, b: Floats, b_heights: Floats) -> Floats:
        dx, dy = a[:, :1] - b[:, 0], a[:, 1:] - b[:, 1]
        squares = dx * dx + dy * dy + squared_rises(a_heights, b_heights)
        # The cap keeps products from becoming subnormal, which is many times slower.
        return np.asarray(np.exp(-np.minimum(squares / (2 * self._length_scale**2), 80.0)))

    @cached_property
    def _spectra(self) -> list[tuple[Floats, float]]:
        given = self._sources[1]
        views = [given] if self.field.heights is None else [given, given * np.nan]
        return [self._spectrum(z) for z in views]

    def _spectrum(self, z: Floats) -> tuple[Floats, float]:
        """The sources' variance by component, largest first, and the rest of it.

        A pivoted Cholesky factor stands in for the covariance. What it leaves out is positive
        semidefinite, so adding all of that keeps the bound true.
        """
        points, roots, left = self._sources[0], np.sqrt(self.ceilings), self.ceilings.copy()
        factor = np.zeros((min(_MOST_RANK, _MOST_FACTORS // len(left), len(left)), len(left)))
        for rank, row in enumerate(factor):
            if left.sum() <= _LEFT_OVER * self.ceilings.sum():
                factor = factor[:rank]
                break
            pivot = int(left.argmax())
            column = self._kernel(points[[pivot]], z[[pivot]], points, z)[0] * roots * roots[pivot]
            row[:] = (column - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(left[pivot])
            left = np.maximum(left - row * row, 0.0)
        return np.maximum(np.linalg.eigvalsh(factor @ factor.T)[::-1], 0.0), float(left.sum())


def _losses(inverse: Any, gram: Floats) -> Floats:
    """For each sensor, if it goes. `inverse` is that of the readings' covariance."""
    return np.asarray(((inverse @ gram) * inverse).sum(axis=1) / inverse.diagonal())


class _Posterior(NamedTuple):
    """What the sensors leave of each candidate's reading."""

    variance: Floats
    explains: Floats  # the summed squares of its covariances with the sources
    solved: Floats  # a row for each sensor
    inverse: Floats
    gram: Floats  # of the sensors
    gram_across: Floats  # between them and the candidates

    @classmethod
    def of(
        cls, noise: float, own: Floats, kernels: tuple[Floats, Floats], grams: tuple[Floats, Floats]
    ) -> "_Posterior":
        """Each pair is for the sensors among themselves, then for them with the candidates."""
        (among, across), (gram, gram_across) = kernels, grams
        inverse = np.asarray(np.linalg.inv(among + noise * np.eye(len(among))), dtype=float)
        solved = inverse @ across
        variance = noise + np.maximum(1 - (across * solved).sum(axis=0), 0.0)
        explains = own - (solved * (2 * gram_across - gram @ solved)).sum(axis=0)
        return cls(variance, explains, solved, inverse, gram, gram_across)

    def gains(self) -> Floats:
        return np.asarray(np.maximum(self.explains, 0.0) / self.variance)

    def losses(self) -> Floats:
        return _losses(self.inverse, self.gram)

    def gains_without_each(self) -> Floats:
        """A row for each sensor that is left out."""
        pivots = self.inverse.diagonal()[:, None]
        share = self.solved / pivots
        overlap = self.inverse @ (self.gram_across - self.gram @ self.solved)
        explains = self.explains + share * (2 * overlap + self.solved * self.losses()[:, None])
        return np.asarray(np.maximum(explains, 0.0) / (self.variance + share * self.solved))


class _PredictionTable(SwapTable):
    def __init__(
        self, objective: Prediction, choices: Sequence[Placement], beside: Sequence[Placement]
    ) -> None:
        sites, empty = [*choices, *beside], len(choices)
        rows = objective.to_sources(sites)
        # An empty slot is a reading of pure noise.
        self._kernel, self._gram = (
            np.insert(np.insert(matrix, empty, 0.0, axis=0), empty, 0.0, axis=1)
            for matrix in (objective.among(sites, sites), rows @ rows.T)
        )
        self._noise, self._width = objective.noise_variance, empty + 1

    def worth(self, held: Indices, wanted: Mask) -> Floats:
        width = self._width
        sensors = np.append(held, np.arange(width, len(self._kernel)))
        kernel, gram = self._kernel[sensors], self._gram[sensors]
        posterior = _Posterior.of(
            self._noise,
            self._gram.diagonal()[:width],
            (kernel[:, sensors], kernel[:, :width]),
            (gram[:, sensors], gram[:, :width]),
        )
        return posterior.gains_without_each()[: len(held)]

    def value(self, held: Sequence[int]) -> float:
        sensors = [*held, *range(self._width, len(self._kernel))]
        among = np.ix_(sensors, sensors)
        readings = self._kernel[among] + self._noise * np.eye(len(sensors))
        return float((np.linalg.inv(readings) * self._gram[among]).sum())


class _PredictionScorer(Scorer):
    objective: Prediction

    def __init__(self, objective: Prediction, candidates: Sequence[Placement]) -> None:
        super().__init__(objective, candidates)
        self._shared = objective.shared.get(
            tuple(map(objective.key, candidates)), lambda: _Covariances(objective, candidates)
        )

    def batch_gains(self, support: Sequence[Placement], sets: Mask, wanted: Indices) -> Floats:
        bases = ([support[i] for i in np.flatnonzero(members).tolist()] for members in sets)
        return np.array([self._shared.given(base).gains()[wanted] for base in bases])

    def swap_gains(self, plan: tuple[Placement, ...], removable: Sequence[int]) -> Floats:
        posterior = self._shared.given(plan)
        swaps = posterior.gains_without_each() - posterior.losses()[:, None]
        return np.asarray(swaps[list(removable)].T)


class _Covariances:
    """Of one list of candidates. The sum over the sources is taken once for each sensor."""

    def __init__(self, objective: Prediction, candidates: Sequence[Placement]) -> None:
        self._objective, self._candidates = objective, candidates
        self._rows = objective.to_sources(candidates)
        self._own = np.einsum("ij,ij->i", self._rows, self._rows)
        self._sensors, self._posteriors = Memo(512), Memo(4)

    def given(self, sensors: Sequence[Placement]) -> _Posterior:
        return self._posteriors.get(tuple(sensors), lambda: self._posterior(sensors))

    def _posterior(self, sensors: Sequence[Placement]) -> _Posterior:
        objective, count = self._objective, len(self._candidates)
        known = np.empty((len(sensors), 2 * count + len(objective.ceilings)))
        for row, sensor in zip(known, sensors, strict=True):
            row[:] = self._sensors.get(objective.key(sensor), partial(self._describe, sensor))
        across, gram_across, rows = np.hsplit(known, [count, 2 * count])
        kernels = objective.among(sensors, sensors), across
        return _Posterior.of(
            objective.noise_variance, self._own, kernels, (rows @ rows.T, gram_across)
        )

    def _describe(self, sensor: Placement) -> Floats:
        row = self._objective.to_sources([sensor])[0]
        across = self._objective.among([sensor], self._candidates)[0]
        return np.concatenate([across, self._rows @ row, row])
