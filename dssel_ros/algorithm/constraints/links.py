"""Each sensor must reach the base, so a site that senses nothing may be needed as a relay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Constraint, Finding, Guide
from dssel_ros.algorithm.plan import Plan
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.sensor_network import SensorNetwork, as_bits, reaching_base
from dssel_ros.geometry.travel import TravelModel

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules

_POWERS = 0.5, 1.2  # a chain's worth is divided by its length to a power between these


@dataclass(frozen=True)
class Links(Constraint):
    """The constraint that sensors link to their base. It is soft, as fixed ones may be cut off."""

    network: SensorNetwork
    key = "sensor_network"
    restricts_sites = needs_relays = True

    def fits(
        self,
        rules: Rules,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int,
    ) -> Mask:
        sensors = [*rules.fixed, *plan]
        self.network.expect(sites)
        if spare > 0:
            return self.network.within_hops(sites, sensors, spare + 1)
        cut_off = set(self.network.cut_off(sensors))
        return self.network.beside(sites, [each for each in sensors if each not in cut_off])

    def cost(self, rules: Rules, plan: Plan, utility: float) -> int:
        """One new sensor that is cut off is worse than all the fixed ones."""
        cut_off = self.network.cut_off([*rules.fixed, *plan])
        return sum(1 + len(rules.fixed) * (sensor in plan) for sensor in cut_off)

    def guide(self, rules: Rules, choices: Choices) -> Guide:
        links = self.network.links([*choices.sites, *choices.staying, *rules.fixed])
        return _Chains(links, choices.clashes)

    def report(self, rules: Rules, plan: Plan, utility: float | None) -> Finding:
        cut_off = tuple(self.network.cut_off([*rules.fixed, *plan]))
        names = tuple(sensor.name for sensor in cut_off)
        warning = f"cut off from the base: {', '.join(names)}" if names else ""
        return Finding({"cut_off": names}, warning, cut_off)


class _Chains(Guide):
    """Finds the next sensor together with the relays that it needs."""

    def __init__(self, links: Mask, clashes: Mask) -> None:
        self._count, self._bits = len(clashes), as_bits(links)
        self._links = np.ascontiguousarray(links[:, : self._count])
        self._steps = self._links[: self._count] & ~clashes
        self._always = list(range(self._count, len(links)))  # the base is the last

    def at_fault(self, held: Sequence[int]) -> list[int]:
        nodes = [*held, *self._always]
        reached = reaching_base(self._bits, nodes)
        return [node for node in nodes if node not in reached]

    def chain(
        self, held: Sequence[int], worth: Floats, room: int, rng: np.random.Generator
    ) -> list[int]:
        """The chain with the most worth for its length, from the network outward; or none."""
        cut_off, power = self.at_fault(held), rng.uniform(*_POWERS)
        linked = [node for node in (*held, *self._always) if node not in cut_off]
        if cut_off:
            mending = (4 * max(float(worth.max()), 0.0) or 1.0) * room
            worth = worth + mending * self._links[cut_off].any(axis=0)
        ends = (self._links.take(linked, axis=0).any(axis=0) & (worth > -np.inf)).nonzero()[0]
        sums, before, unseen = worth.take(ends), np.full(self._count, -1), worth.copy()
        best, last = 0.0, -1
        for length in range(1, room + 1):
            if not len(ends):
                break
            order = (-sums).argsort(kind="stable")
            ends, sums = ends.take(order), sums.take(order)
            unseen[ends] = -np.inf
            leader, most = sums.item(0), unseen.max().item()
            if (score := leader / length**power) > best:
                best, last = score, ends.item(0)
            further = range(1, room - length + 1)
            if all(leader + n * most <= best * (length + n) ** power for n in further):
                break
            steps = self._steps.take(ends, axis=0)
            reached = (steps.any(axis=0) & (unseen > -np.inf)).nonzero()[0]
            parents = steps.T[reached].argmax(axis=1)  # the first has the highest sum
            before[reached] = ends.take(parents)
            ends, sums = reached, sums.take(parents) + worth.take(reached)
        chain = []
        while last >= 0:
            chain.append(last)
            last = int(before[last])
        return chain[::-1]
