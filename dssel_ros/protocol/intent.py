"""Where a robot is and means to drive, so that its teammates can keep out of its way."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.route import Route

Rank = tuple[int, int, str]  # the lower has the right of way


class Stance(IntEnum):
    DRIVING = 0
    WAITING = 1  # it claims its route, and stands for a teammate
    FREE = 2  # it claims no route, and steps aside if a teammate needs that
    BUSY = 3  # it cannot move now, and should go on soon
    PARKED = 4  # it will not move for a teammate


class Intent(NamedTuple):
    name: str
    position: Point
    radius: float
    speed: float
    stance: Stance
    ticket: int = 0  # drawn for each leg, so that the earlier claim wins
    depth: int = 0  # a robot that steps aside ranks just behind the one that it does so for
    corners: tuple[int, ...] = ()  # of its route: x, y, x, y and so on, in centimetres
    progress: float = 0.0  # along that route
    needs: tuple[str, ...] = ()  # teammates that must move before it can get on
    is_urgent: bool = False  # to be passed on at once, and not with the next heartbeat
    boot: int = 0
    serial: int = 0

    @property
    def rank(self) -> Rank:
        return self.ticket, self.depth, self.name

    @property
    def has_route(self) -> bool:
        return self.stance <= Stance.WAITING and bool(self.corners)

    @property
    def route(self) -> Route:
        return _route_of(self.corners)


def corners_of(route: Route) -> tuple[int, ...]:
    return tuple(np.round(100 * route.corners).astype(int).ravel().tolist())


@lru_cache(maxsize=256)
def _route_of(corners: tuple[int, ...]) -> Route:
    return Route(np.array(corners) / 100)
