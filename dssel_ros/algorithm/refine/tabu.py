"""Tabu search: always make the best swap, even for the worse, but do not undo a recent one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.refine.slot_assignment import SlotAssignment
from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.objectives.swaps import SwapTable


class Position(NamedTuple):
    """A plan that a walk has reached, as the choice and the owner of each slot."""

    gain: float  # over the walk's start
    held: Indices  # the choice in each slot
    owners: Indices


class Walk:
    """One run of tabu search through the plans of a neighbourhood.

    Slots hold choices by number. The number after the last choice is an empty slot.
    """

    def __init__(
        self,
        table: SwapTable,
        assignment: SlotAssignment,
        clashes: Mask,
        bonuses: Floats,
        held: Indices,
        closed: int,
        noise: float,
        rng: np.random.Generator,
    ) -> None:
        """The last `closed` slots stay empty, but hand-overs can use their robots' budget."""
        self._open = len(held) - closed
        self._table, self._assignment, self._rng, self._noise = table, assignment, rng, noise
        self._empty, self._slots = len(bonuses), np.arange(len(held))
        self._clashes = np.pad(clashes, (0, 1)).view(np.int8)
        self._bonuses = np.append(bonuses, 0.0)
        self._held, self._gain, self._step = held.copy(), 0.0, 0
        self._choice_barred_until = np.zeros(self._empty + 1, dtype=int)
        self._slot_barred_until = np.zeros(len(held), dtype=int)
        self.best = Position(0.0, held.copy(), assignment.owners.copy())

    @property
    def calls(self) -> int:
        return self._table.calls

    def fill(self, preferences: Floats) -> None:
        """Fills the empty slots greedily, with each choice's gain weighed by its preference."""
        preferences = np.append(preferences, 0.0)
        for _ in range(np.count_nonzero(self._held == self._empty)):
            allowed = self._allowed() & (self._held == self._empty)[:, None]
            gains = self._gains(allowed)
            weighed = np.maximum(gains, 0.0) * preferences
            slot, choice = divmod(int(weighed.argmax()), self._empty + 1)
            if weighed[slot, choice] <= 0:
                return
            self._put(slot, choice, gains[slot, choice])

    def run(self, steps: int, most_calls: int) -> None:
        """Goes on beyond that many steps for as long as each finds a better plan."""
        improved = True
        while (self._step < steps or improved) and self.calls < most_calls:
            before = self.best.gain
            if not self._swap():
                self._give_up(self._rng.permutation(self._open)[:2].tolist())
            improved = self.best.gain > before

    def _give_up(self, slots: Sequence[int]) -> None:
        """Makes room where no swap is left, as when two robots could only trade places."""
        for slot in slots:
            wanted = np.zeros((len(self._held), self._empty + 1), dtype=bool)
            if self._held[slot] != self._empty:
                wanted[slot, self._empty] = True
                self._put(slot, self._empty, self._gains(wanted)[slot, self._empty])

    def _allowed(self) -> Mask:
        clashing = self._clashes.take(self._held, axis=0)
        is_clear = np.add.reduce(clashing, dtype=np.int8) == clashing
        allowed: Mask = self._assignment.allowed(self._held) & is_clear
        allowed[:, self._held] = allowed[:, self._empty] = allowed[self._open :] = False
        return allowed

    def _swap(self) -> bool:
        self._step += 1
        gains, width = self._gains(self._allowed()), self._empty + 1
        slot, choice = divmod(int(gains.argmax()), width)
        if not self._gain + gains[slot, choice] > self.best.gain + self._noise:
            gains[:, self._choice_barred_until > self._step] = -np.inf
            gains[self._slot_barred_until > self._step] = -np.inf
            slot, choice = divmod(int(gains.argmax()), width)
        if gains[slot, choice] == -np.inf:
            return False
        self._put(slot, choice, gains[slot, choice])
        self._slot_barred_until[slot] = self._step + self._draw(2, 3 + self._open // 3)
        return True

    def _gains(self, wanted: Mask) -> Floats:
        """Minus infinity for the others."""
        own, asked = (self._slots, self._held), wanted.copy()
        asked[own] = wanted.any(axis=1)
        gains = self._table.worth(self._held, asked) + self._bonuses
        gains -= gains[own][:, None]
        return np.where(wanted, gains, -np.inf)

    def _draw(self, least: int, beyond: int) -> int:
        return least + int(self._rng.random() * (beyond - least))

    def _put(self, slot: int, choice: int, gain: float) -> None:
        held = self._held
        self._choice_barred_until[held[slot]] = self._step + self._draw(3, 6 + self._open)
        self._assignment.put(held, slot, choice)
        held[slot], self._gain = choice, self._gain + gain
        if self._gain > self.best.gain + self._noise:
            self.best = Position(self._gain, held.copy(), self._assignment.owners.copy())
