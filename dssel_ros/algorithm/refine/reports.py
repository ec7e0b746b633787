"""What a robot tells all the others in one sweep. Each field is sent only when it is news.

A site is described once, and known by its number in the pool from then on. The sites that a report
itself describes are numbered on from the pool's last. Robots are numbered in name order.
"""

from typing import Annotated, NamedTuple

from dssel_ros.algorithm.constraints.travel import TravelLimit
from dssel_ros.geometry.placement import Placement

RobotAndSite = tuple[int, int]
# The wire derives its checks from these types. The number is the most that a teammate may send.
_Value = Annotated[float, 1e300]


class Opening(NamedTuple):
    """The part of a robot's first report that says what it starts from."""

    list_digest: Annotated[int, 2**64 - 1]  # equal for the same candidates, sensor and floor
    picks: tuple[int, ...]  # Pipage's; with a travel limit, its whole route in order
    held: tuple[int, ...]  # the last plan's sites that are still to visit
    preferred: tuple[int, ...]  # those of them that it drives to, or has visited
    placed: tuple[Placement, ...]
    travel_limit: TravelLimit | None = None
    bound: _Value | None = None  # the referee's alone: what the objective states of itself


class Offer(NamedTuple):
    """A move that one robot proposes, with its robots and sites given by number."""

    gain: _Value
    remove: tuple[RobotAndSite, ...]
    add: tuple[RobotAndSite, ...]


class Ruling(NamedTuple):
    """The referee's decision on the offers of the last sweep."""

    accepted: tuple[int, ...]  # the robots whose offers of the last sweep are made, in order
    utility: _Value  # of the plan that results


class Bid(NamedTuple):
    """One robot's best site for the next step of the greedy plan."""

    gain: _Value
    site: int


class Term(NamedTuple):
    """One robot's part of an upper bound. Only terms on the same `basis` add up."""

    value: _Value
    basis: int


class TravelTimes(NamedTuple):
    """One robot's speed, and its path lengths in centimetres to the sites that it could take."""

    speed: float
    idle: int  # the length of its route with none of them
    sites: tuple[int, ...]
    substitutes: tuple[int, ...]  # for each, the candidate of its own that it would use
    leads: tuple[int, ...]  # for each, the length of a route with that site alone
    # For each, the path to every later one. A peer sends the empty rows. None: straight lines.
    legs: tuple[tuple[int, ...], ...] | None
    tails: tuple[int, ...] = ()  # for each, the way to the end of its route, if that has one
    metres_left: float | None = None


class Report(NamedTuple):
    """Everything that one robot tells the others in one sweep."""

    sites: tuple[Placement, ...] = ()  # its own candidates that the pool lacks
    substitutes: tuple[int, ...] = ()  # sites in the pool that it could take too
    opening: Opening | None = None
    ruling: Ruling | None = None  # the referee's alone
    offer: Offer | None = None
    term: Term | None = None
    travel_times: TravelTimes | None = None
    route_time: _Value | None = None
    bid: Bid | None = None
    is_busy: bool = False  # it may offer more even if the plan stays as it is
