"""Where a robot is and means to drive, so that its teammates can keep out of its way."""

from enum import IntEnum
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.route import Route
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.wire.codec import Codec, Count, Name, thousandths

_Coordinate = Annotated[float, thousandths(-limits.MAGNITUDE)]
_Amount = Annotated[float, thousandths(0)]
_LONGEST_ROUTE = 1e5  # metres; routes are sampled


def _read_corners(values: object) -> tuple[int, ...]:
    if not isinstance(values, tuple) or len(values) % 2:
        raise PeerError("malformed route")
    if not all(type(value) is int and abs(value) <= 100 * limits.MAGNITUDE for value in values):
        raise PeerError("malformed route")
    return () if values and _route_of(values).length > _LONGEST_ROUTE else values


class Stance(IntEnum):
    """What teammates may expect of a robot."""

    DRIVING = 0  # it drives, or will as soon as its teammates have seen its reservation
    WAITING = 1  # it claims its route, and stands for a teammate
    FREE = 2  # it claims no route, and steps aside if a teammate needs that
    BUSY = 3  # it cannot move now, and should go on soon
    PARKED = 4  # it will not move for a teammate, or cannot


class Claim(NamedTuple):
    """A leg's right to its route. A robot that steps aside borrows the passer's."""

    ticket: Count = 0  # drawn when the leg begins, behind all that the robot knows of
    robot: Name = ""  # that drew it
    depth: Count = 0  # how often it has been lent


class Intent(NamedTuple):
    """A robot's body, its route, and its claim to that route. Only its owner issues new ones."""

    name: Name
    position: tuple[_Coordinate, _Coordinate]
    radius: _Amount
    speed: Annotated[float, thousandths(0.001)]
    stance: Stance
    stamp: Stamp = Stamp()
    age: _Amount = 0.0  # seconds for which the robots that passed it on have kept it
    is_urgent: bool = False  # to be passed on at once, and not with the next heartbeat
    claim: Claim = Claim()
    corners: Annotated[tuple[int, ...], Codec(tuple, _read_corners)] = ()  # x, y, x, y, ... in cm
    progress: _Amount = 0.0  # along that route
    reserved: _Amount = 0.0  # the metres beyond that which it may drive before it says more
    asks: tuple[Name, ...] = ()  # teammates that must have seen this before it does so
    has_seen: tuple[tuple[Name, Stamp], ...] = ()  # the intents that have asked it
    needs: tuple[Name, ...] = ()  # teammates that must move before it can get on
    dock: tuple[_Coordinate, _Coordinate] | None = None  # where it is due to return, and to stay

    @property
    def rank(self) -> tuple[bool, int, str, int, str]:
        """The lower has the right of way. A borrower is just ahead of its lender, who needs it."""
        ticket, robot, depth = self.claim
        return self.stance is Stance.PARKED, ticket, robot, -depth, self.name

    def has_lent_to(self, other: "Intent") -> bool:
        return self.claim[:2] == other.claim[:2] and self.claim.depth < other.claim.depth

    @property
    def has_route(self) -> bool:
        """Whether teammates should give way to its route."""
        return self.stance <= Stance.WAITING and bool(self.corners)

    @property
    def route(self) -> Route:
        return _route_of(self.corners)

    @property
    def reservation(self) -> Route | None:
        if not (self.corners and self.reserved):
            return None
        return _stretch_of(self.corners, self.progress, self.reserved)

    def stranded(self, seconds: float) -> "Intent":
        """A parked body that covers each place at which it may have died within that time."""
        half = min(self.reserved, self.speed * seconds) / 2
        x, y = self.route.at(self.progress + half).tolist() if half else self.position
        return Intent(self.name, (x, y), self.radius + half, self.speed, Stance.PARKED)


def corners_of(route: Route) -> tuple[int, ...]:
    return tuple(np.round(100 * route.corners).astype(int).ravel().tolist())


@lru_cache(maxsize=256)
def _route_of(corners: tuple[int, ...]) -> Route:
    return Route(np.array(corners) / 100)


@lru_cache(maxsize=256)
def _stretch_of(corners: tuple[int, ...], start: float, length: float) -> Route:
    return Route(_route_of(corners).beyond(start)).until(length)
