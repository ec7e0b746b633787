"""Finds the next sensor for a network together with the relays that it needs."""

from collections.abc import Sequence

import numpy as np

from dssel_ros.algorithm.limits.sensor_network import SensorNetwork, reaching_base
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement


class Chains:
    """A search for chains of sensors that lead outward from those which reach the base.

    Choices are known by their places in their list. The `standing` sensors are always there.
    """

    def __init__(
        self,
        network: SensorNetwork,
        choices: Sequence[Placement],
        clashes: Mask,
        standing: Sequence[Placement],
    ) -> None:
        self._count = len(choices)
        self._links = network.links([*choices, *standing])
        self._steps = self._links[: self._count, : self._count] & ~clashes
        self._always = list(range(self._count, len(self._links)))  # the base is the last

    def cut_off(self, held: Sequence[int]) -> list[int]:
        return [node for node in self._split(held)[1] if node < self._count]

    def best(
        self, held: Sequence[int], worth: Floats, mending: float, longest: int, thrift: float
    ) -> list[int]:
        """The chain with the most worth for its length, from the network outward; or none.

        `worth` is minus infinity for a choice that cannot be taken. A link to a sensor that is cut
        off is worth `mending` more. With a `thrift` of 1, the worth per sensor counts.
        """
        linked, cut_off = self._split(held)
        if cut_off:
            worth = worth + mending * self._links[cut_off, : self._count].any(axis=0)
        unseen = np.isfinite(worth)
        ends = np.flatnonzero(self._links[linked, : self._count].any(axis=0) & unseen)
        sums, before = worth[ends], np.full(self._count, -1)
        best, last = 0.0, -1
        for length in range(1, longest + 1):
            if not len(ends):
                break
            if (score := sums.max() / length**thrift) > best:
                best, last = score, int(ends[sums.argmax()])
            unseen[ends] = False
            steps = self._steps[ends]
            further = np.flatnonzero(steps.any(axis=0) & unseen)
            parents = np.where(steps[:, further], sums[:, None], -np.inf).argmax(axis=0)
            before[further] = ends[parents]
            ends, sums = further, sums[parents] + worth[further]
        chain = []
        while last >= 0:
            chain.append(last)
            last = int(before[last])
        return chain[::-1]

    def _split(self, held: Sequence[int]) -> tuple[list[int], list[int]]:
        """The sensors that reach the base, and those that do not."""
        nodes = np.array([*held, *self._always])
        reached = reaching_base(self._links[nodes][:, nodes])
        return nodes[reached].tolist(), nodes[~reached].tolist()
