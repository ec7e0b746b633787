"""Plug in an objective: any monotone submodular function of the placements."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from dssel_ros import Placement, build_scenario, solve


def spread_over_zones(zone_size: float) -> Callable[[Sequence[Placement]], float]:
    """A scenario file beside this module can name it: factory: own_objective:spread_over_zones"""

    def utility(placements: Sequence[Placement]) -> float:
        zones = Counter((p.x // zone_size, p.y // zone_size) for p in placements)
        return sum(math.sqrt(count) for count in zones.values())

    return utility


if __name__ == "__main__":
    scenario = build_scenario(
        objective=spread_over_zones(zone_size=10.0),
        sites=[[x, y] for x in (2, 6, 14) for y in (3, 12)],
        robots={"a": {"budget": 2}, "b": {"budget": 2}},
    )
    print(f"utility {solve(scenario).utility:g}")
