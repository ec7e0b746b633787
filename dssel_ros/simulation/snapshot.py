"""A moment of a mission, for its picture and its figures."""

from collections.abc import Sequence
from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.scenario.model import Scenario


class Snapshot(NamedTuple):
    """Where the robots, their links, their sensors and their goals are at one time."""

    time: float
    positions: dict[str, Point]
    links: list[tuple[str, str]]
    down: frozenset[str]
    sensors: tuple[Placement, ...]
    goals: tuple[Placement, ...]
    priorities: bytes = b""  # the last that the team was given, packed


def mean_utility(scenario: Scenario, history: Sequence[Snapshot]) -> float:
    """Of the sensors of each moment, under the priorities of that moment."""
    utilities = (scenario.with_priorities(now.priorities).utility(now.sensors) for now in history)
    return sum(utilities) / max(len(history), 1)
