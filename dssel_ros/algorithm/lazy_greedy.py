"""Minoux's lazy greedy choice, which every greedy loop of the planner uses."""

from collections.abc import Callable

import numpy as np

from dssel_ros.arrays import Floats, Indices, top


class LazyGreedy:
    """Finds the items with the highest gains, again and again.

    Gains only fall, so an item's last gain bounds its next. Only the items that could still be
    among the best are evaluated again.
    """

    def __init__(self, size: int, gains_only_fall: bool = True, in_batches: bool = False) -> None:
        """`in_batches` asks for more gains in fewer calls, which suits a formula."""
        self.gains = np.full(size, np.inf)  # as each was last evaluated
        self._gains_only_fall, self._in_batches = gains_only_fall, in_batches
        self._first_batch = 0

    def best(self, gains_of: Callable[[Indices], Floats], count: int = 1) -> list[int]:
        """The earlier item wins a tie. One whose gain was minus infinity is out for good."""
        gains, is_in = self.gains, self.gains > -np.inf
        if not self._gains_only_fall:
            gains[is_in] = np.inf
        stale, unknown = top(gains, int(is_in.sum())), int((gains == np.inf).sum())
        batch, done, leaders = max(count, unknown, self._first_batch), 0, stale[:0]

        def leading(more: Indices) -> Indices:
            rivals = np.sort(np.concatenate([leaders, more]))
            return rivals[top(gains[rivals], count)]

        while done < len(stale):
            wanted = stale[done : done + batch]
            gains[wanted] = gains_of(wanted)
            leaders, done = leading(wanted), done + len(wanted)
            if done < len(stale) and stale[done] not in leading(stale[done : done + 1]):
                break
            batch = done if self._in_batches else 1
        self._first_batch = done // 2 if self._in_batches and not unknown else 0
        return [item for item in leaders.tolist() if gains[item] > -np.inf]
