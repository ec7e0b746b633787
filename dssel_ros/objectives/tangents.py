"""The relaxation of detection, which bounds each source by a tangent.

A sensor with the chance p gives a source the exposure a = -ln(1 - p). Exposures add up, and the
source is detected with the chance g(a) = 1 - exp(-a). The tangent to g at t meets the axis at
1 - (1 + t) exp(-t), and that is the price. A sensor's surplus is a exp(-t) if a <= t, and else p
less the price. That is concave in a and zero at zero, so the surpluses of several sensors add up to
at least the surplus of their summed exposure. With the price, that is at least g.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.relaxation import Relaxation
from dssel_ros.objectives.rows import Rows

_TANGENTS = 2**14  # at evenly spaced prices
_FAINT = 1e-3  # a chance that the steps may overlook
_SURE = 1 - 2.0**-53  # the highest chance whose exposure is finite


def exposure_of(chances: Floats) -> Floats:
    return -np.log1p(-np.minimum(chances, _SURE))


def summed_exposure(rows: Rows, per_weight: Floats) -> Floats:
    """Of each source. `per_weight` turns an entry of the rows into a chance."""
    each = exposure_of(rows.values * per_weight.take(rows.sources))
    return np.bincount(rows.sources, each, len(per_weight)).astype(float)


class TangentRelaxation(Relaxation):
    """Its weights are what the fixed sensors leave undetected, and a price is a share of that."""

    def above(self, floors: Floats) -> Relaxation:
        return replace(self, floors=floors, weights=self.ceilings - floors)

    def near(self, prices: Floats) -> Relaxation:
        return self.without_entries_below(_FAINT * self.ceilings)

    def first_prices(self, fixed: Sequence[Placement], plan: Sequence[Placement]) -> Floats:
        exposure = summed_exposure(Rows([*map(self.row, plan)]), self._inverses[0])
        return self.floors + self.weights * (1 - (1 + exposure) * np.exp(-exposure))

    def surplus(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        shares, touches = self._tangents(prices)
        chances = self._chances(sources, alone)
        along: Floats = np.minimum(exposure_of(chances), touches.take(sources))
        along *= np.exp(-touches).take(sources)
        np.maximum(along, chances - shares.take(sources), out=along)
        along *= self.weights.take(sources)
        return along

    def slope(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        exposures = exposure_of(self._chances(sources, alone))
        touches: Floats = np.maximum(self._tangents(prices)[1], 1e-9)
        return np.asarray(np.minimum(exposures / touches.take(sources), 1.0))

    def _chances(self, sources: Indices, alone: Floats) -> Floats:
        return np.asarray(alone * self._inverses[0].take(sources))

    def _tangents(self, prices: Floats) -> tuple[Floats, Floats]:
        """The price of each source's tangent, and where it touches.

        The price is rounded down, which raises the surpluses and so keeps the bound true.
        """
        shares = np.clip((prices - self.floors) * self._inverses[1], 0.0, 1.0)
        numbers = (shares * _TANGENTS).astype(np.intp)
        return numbers / _TANGENTS, _touching_points().take(numbers)

    @cached_property
    def _inverses(self) -> Floats:
        """Of the ceilings, and of the weights."""
        both = np.array([self.ceilings, self.weights])
        return np.asarray(np.divide(1.0, both, out=np.zeros(both.shape), where=both > 1e-300))


@cache
def _touching_points() -> Floats:
    """For each tangent, by Newton's method on t - ln(1 + t) = -ln(1 - price)."""
    wanted = exposure_of(np.arange(1, _TANGENTS + 1) / _TANGENTS)
    points = wanted + np.sqrt(2 * wanted)
    for _ in range(6):
        points -= (points - np.log1p(points) - wanted) * (1 + points) / points
    return np.append(0.0, points)
