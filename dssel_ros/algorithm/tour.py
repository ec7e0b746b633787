"""A short order in which to visit a robot's sites."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from dssel_ros.arrays import Floats, Point
from dssel_ros.world.placement import Placement, positions
from dssel_ros.world.terrain import Terrain

_EXACT_UP_TO = 7


def visiting_order(
    sites: Sequence[Placement], origin: Point | None, terrain: Terrain
) -> list[Placement]:
    """The shortest open path from `origin` for a few sites; nearest-first and 2-opt for more."""
    if len(sites) < 2 or not all(site.located for site in sites):
        return list(sites)
    points = positions(sites)
    legs = np.array([terrain.lengths(p, points) for p in [*((s.x, s.y) for s in sites), origin]])
    legs = np.minimum(legs, 1e18)
    if len(sites) > _EXACT_UP_TO:
        return [sites[i] for i in _two_opt(legs)]
    orders = np.array(list(permutations(range(len(sites)))))
    lengths = legs[-1, orders[:, 0]] + legs[orders[:, :-1], orders[:, 1:]].sum(axis=1)
    return [sites[i] for i in orders[lengths.argmin()]]


def _two_opt(legs: Floats) -> list[int]:
    """The last row of `legs` holds the lengths from the origin."""
    count = legs.shape[1]
    path, left = [count], list(range(count))
    while left:
        path.append(left.pop(int(legs[path[-1], left].argmin())))
    for _ in range(count):
        before = list(path)
        for i in range(1, count):
            for j in range(i + 1, count + 1):
                change = legs[path[i - 1], path[j]] - legs[path[i - 1], path[i]]
                if j < count:
                    change += legs[path[i], path[j + 1]] - legs[path[j], path[j + 1]]
                if change < -1e-9:
                    path[i : j + 1] = reversed(path[i : j + 1])
        if path == before:
            break
    return path[1:]
