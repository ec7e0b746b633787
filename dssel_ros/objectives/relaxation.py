"""Two forms of an objective that give bounds on its optimum: prices, and a linear model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dssel_ros.arrays import Floats, Indices
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.field import Row
from dssel_ros.objectives.rows import Rows


@dataclass(frozen=True, eq=False)
class Relaxation(ABC):
    """An objective's Lagrangian relaxation, beside the sensors that are fixed.

    Whatever price a source has between its floor and its ceiling, no plan gets more from it than
    that price plus its sensors' surpluses. So the prices and the best surpluses bound the optimum.
    """

    floors: Floats  # what the fixed sensors give each source
    ceilings: Floats
    weights: Floats
    row: Callable[[Placement], Row]

    def above(self, floors: Floats) -> "Relaxation":
        """The same with higher floors, for which its bounds still hold."""
        return replace(self, floors=floors)

    def without_entries_below(self, least: Floats) -> "Relaxation":
        """`least` has a level for each source."""

        def row(placement: Placement) -> Row:
            sources, alone = self.row(placement)
            kept = alone > least.take(sources)
            return sources[kept], alone[kept]

        return replace(self, row=row)

    def near(self, prices: Floats) -> "Relaxation":
        """A quicker one for some steps from these prices. It need not give true bounds."""
        return self

    @abstractmethod
    def first_prices(self, fixed: Sequence[Placement], plan: Sequence[Placement]) -> Floats:
        """A guess at the prices that would prove this plan the best."""

    @abstractmethod
    def surplus(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        """For each entry of some rows. There is a price for every source of the field."""

    @abstractmethod
    def slope(self, prices: Floats, sources: Indices, alone: Floats) -> Floats:
        """How fast that surplus falls as its source's price rises."""

    def surpluses(self, prices: Floats, rows: Rows) -> Floats:
        """The whole surplus of each row."""
        return rows.sum_rows(self.surplus(prices, rows.sources, rows.values))


class LinearModel(NamedTuple):
    """Utility as a sum of parts, for an integer program.

    A part counts by the share that it has of the sensors that it needs. The parts of one source
    together count at most once.
    """

    base: float  # the utility of the fixed sensors
    worth: Floats  # of each part
    needs: Floats
    sources: Indices
    helped: Indices  # for each pair of a part and a site that helps it, the part
    helpers: Indices  # and the site
