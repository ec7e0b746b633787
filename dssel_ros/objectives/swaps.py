"""Tables that tell a search what each choice would be worth in each slot of a plan."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.objectives.field import Row


class SwapTable(ABC):
    """A table of what each choice would be worth in each slot of a plan.

    Slots hold choices by number. The number after the last choice is an empty slot.
    """

    calls = 0  # how many values it has asked a black box for

    @abstractmethod
    def worth(self, held: Indices, wanted: Mask) -> Floats:
        """What each choice (columns) adds to all slots but one (rows), up to a constant per row.

        Entries that are not `wanted` may be anything finite.
        """

    @abstractmethod
    def value(self, held: Sequence[int]) -> float:
        """The utility of these choices, up to a constant."""

    def gains(self, held: Sequence[int], wanted: Mask) -> Floats:
        """What each wanted choice adds to these."""
        entries = np.zeros((len(held) + 1, len(wanted) + 1), dtype=bool)
        entries[-1] = *wanted, True
        worth = self.worth(np.array([*held, len(wanted)]), entries)[-1]
        gains: Floats = worth[:-1] - worth[-1]
        return gains


class _DenseTable(SwapTable):
    """Sums over sources. A swap only touches the sources of two choices, so only those are redone.

    Whole numbers in single precision add up exactly, so the result is the same on every processor.
    """

    def __init__(self, matrix: Floats, unit: float) -> None:
        """`matrix` has a row per source and a column per choice; `unit` scales it to utility."""
        self._matrix, self._unit = matrix, unit
        self._held: Indices | None = None
        self._slots = self._worth = np.zeros((0, 0))
        self._last_gains: tuple[Floats, Floats] | None = None  # with the sources' states

    def worth(self, held: Indices, wanted: Mask) -> Floats:
        matrix = self._matrix
        if self._held is None:
            self._slots = np.ascontiguousarray(matrix[:, held].T)
            self._worth = self._change(
                np.arange(len(matrix)), np.zeros_like(self._slots), self._slots
            )
            self._worth += self._alone()
        elif len(changed := np.flatnonzero(held != self._held)):
            columns = matrix[:, held[changed]].T
            sources = np.flatnonzero((columns != self._slots[changed]).any(axis=0))
            before = self._slots.take(sources, axis=1)
            self._slots[changed] = columns
            self._worth += self._change(sources, before, self._slots.take(sources, axis=1))
        self._held = held.copy()
        return np.multiply(self._worth, self._unit, dtype=float)

    def gains(self, held: Sequence[int], wanted: Mask) -> Floats:
        gains, before = self._last_gains or (self._alone(), self._states([]))
        after = self._states(held)
        sources = (after != before).nonzero()[0]
        gains = gains + self._change_of_gains(sources, before.take(sources), after.take(sources))
        self._last_gains = gains, after
        return np.multiply(gains[:-1], self._unit, dtype=float)

    @cached_property
    def _columns(self) -> Floats:
        return np.ascontiguousarray(self._matrix.T)

    @abstractmethod
    def _states(self, held: Sequence[int]) -> Floats:
        """For each source, the one number that says what a further choice could add there."""

    @abstractmethod
    def _change_of_gains(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        """How each choice's gain changes with the states of these sources."""

    @abstractmethod
    def _alone(self) -> Floats:
        """What each choice is worth while all slots are empty."""

    @abstractmethod
    def _change(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        """How the table changes when the slots (rows) serve these sources differently."""


class ProductTable(_DenseTable):
    """The swap table of coverage and detection.

    Its matrix holds the chance that a choice senses a source.
    """

    def __init__(self, chances: Floats, weights: Floats, unit: float) -> None:
        super().__init__(chances, unit)
        self._weights = weights

    def _alone(self) -> Floats:
        return self._weights @ self._matrix

    def value(self, held: Sequence[int]) -> float:
        return -self._unit * float(self._states(held).sum())

    def _states(self, held: Sequence[int]) -> Floats:
        missed: Floats = np.multiply.reduce(1 - self._columns.take(held, axis=0))
        return missed * self._weights

    def _change_of_gains(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        return (after - before) @ self._matrix.take(sources, axis=0)

    def _change(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        change = self._wanting(sources, after) - self._wanting(sources, before)
        change = change * self._weights[sources]
        matters = np.flatnonzero(change.any(axis=0))
        return change.take(matters, axis=1) @ self._matrix.take(sources[matters], axis=0)

    def _wanting(self, sources: Indices, slots: Floats) -> Floats:
        """For each slot and source, the chance that no other slot senses the source."""
        missed = 1 - slots
        sure = missed == 0
        missed += sure
        others: Floats = missed.prod(axis=0) / missed * (sure.sum(axis=0, dtype=np.int8) == sure)
        return others


class CountTable(ProductTable):
    """The swap table of redundant coverage.

    A choice counts at a source that the other slots leave short.
    """

    def __init__(self, covers: Floats, weights: Floats, lacking: Floats, unit: float) -> None:
        super().__init__(covers, weights, unit)
        self._lacking = lacking

    def value(self, held: Sequence[int]) -> float:
        return self._unit * float(np.minimum(self._counts(held), self._lacking) @ self._weights)

    def _states(self, held: Sequence[int]) -> Floats:
        return (self._counts(held) < self._lacking) * self._weights

    def _counts(self, held: Sequence[int]) -> Floats:
        counts: Floats = self._columns.take(held, axis=0).sum(axis=0)
        return counts

    def _wanting(self, sources: Indices, slots: Floats) -> Floats:
        return np.asarray(slots.sum(axis=0) - slots < self._lacking[sources], dtype=slots.dtype)


class NearestTable(_DenseTable):
    """The swap table of facility location.

    Its matrix holds the level to which a choice alone brings a source.
    """

    def _alone(self) -> Floats:
        alone: Floats = self._matrix.sum(axis=0)
        return alone

    def value(self, held: Sequence[int]) -> float:
        return self._unit * float(self._states(held).sum())

    def _states(self, held: Sequence[int]) -> Floats:
        levels: Floats = self._columns.take(held, axis=0).max(axis=0, initial=0)
        return levels

    def _change_of_gains(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        rows = self._matrix.take(sources, axis=0)
        lost = np.minimum(rows, after[:, None]) - np.minimum(rows, before[:, None])
        change: Floats = -lost.sum(axis=0)
        return change

    def _change(self, sources: Indices, before: Floats, after: Floats) -> Floats:
        # Each call of NumPy costs more than its work here, so both states go through together.
        slots, count = np.concatenate([before, after], axis=1), len(sources)
        best = np.maximum.reduce(slots)
        holds = slots == best
        second = np.maximum.reduce(slots * ~holds)
        # Where two slots are best, neither would be missed.
        holds &= np.add.reduce(holds, dtype=np.int8) == 1
        same = (best[:count] == best[count:]) & (second[:count] == second[count:])
        old = (~same | (holds[:, :count] != holds[:, count:]).any(axis=0)).nonzero()[0]
        both = np.concatenate([old, old + count])
        rows = self._matrix.take(np.tile(sources.take(old), 2), axis=0)
        with_best = np.maximum(rows, best.take(both)[:, None])
        lost = with_best - np.maximum(rows, second.take(both)[:, None], out=rows)
        signs = np.repeat(np.array([-1, 1], dtype=rows.dtype), len(old))
        change: Floats = signs @ with_best - (holds.take(both, axis=1) * signs) @ lost
        return change


def exact_unit(total: float) -> float:
    """A power of two in which sums up to `total` are exact in single precision."""
    return math.ldexp(1.0, math.frexp(total)[1] - 23)


@dataclass(frozen=True, eq=False)
class TopTwo:
    """The two best levels that the sensors give each source, and who gives the best."""

    best: Floats
    second: Floats
    holder: Indices
    sensors: int

    @classmethod
    def of_rows(cls, rows: Sequence[Row], source_count: int) -> "TopTwo":
        """A source that no row helps is held by the number after the last sensor."""
        best, second = np.zeros((2, source_count))
        holder = np.full(source_count, len(rows))
        for index, (sources, alone) in enumerate(rows):
            before = best[sources]
            second[sources] = np.maximum(second[sources], np.minimum(before, alone))
            best[sources] = np.maximum(before, alone)
            holder[sources[alone > before]] = index
        return cls(best, second, holder, len(rows))

    @cached_property
    def losses(self) -> Floats:
        """The utility that is lost if a sensor goes, for each sensor."""
        return np.bincount(self.holder, self.best - self.second, self.sensors + 1).astype(float)
