"""Keeps simulated robots from driving through each other, and counts when they touch."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.travel import Disc
from dssel_ros.simulation.kinematics import KinematicRobot

_PARTED = 0.1  # metres between two bodies, after which a further touch is a new contact


class Contact(NamedTuple):
    """One robot has run into another."""

    time: float
    robots: tuple[str, str]
    position: Point
    were_linked: bool


class Contacts:
    """The contacts so far. Robots whose starts overlap are in contact until they have parted."""

    def __init__(
        self, bodies: Mapping[str, KinematicRobot], are_linked: Callable[[str, str], bool]
    ) -> None:
        self.all: list[Contact] = []
        self._bodies, self._are_linked = bodies, are_linked
        self._touching: set[frozenset[str]] = set()

    def discs(self, name: str) -> dict[str, Disc]:
        """Where that robot's centre cannot be."""
        own = self._bodies[name]
        discs = {
            other: Disc(body.pose[:2], own.radius + body.radius)
            for other, body in self._bodies.items()
            if other != name
        }
        return {n: d for n, d in discs.items() if math.dist(own.pose[:2], d.centre) >= d.radius}

    def collides(self, name: str, seconds: float, now: float) -> bool:
        """Whether that robot would run into another if it drove on for that long."""
        body, discs = self._bodies[name], self.discs(name)
        self._touching.update(frozenset((name, o)) for o in self._bodies.keys() - {name, *discs})
        for other, disc in discs.items():
            if math.dist(body.pose[:2], disc.centre) > disc.radius + _PARTED + body.speed * seconds:
                self._touching.discard(frozenset((name, other)))
        hit = body.first_hit(seconds, discs)
        if hit is None:
            return False
        if frozenset((name, hit)) not in self._touching:
            self._touching.add(frozenset((name, hit)))
            self.all.append(Contact(now, (name, hit), body.pose[:2], self._are_linked(name, hit)))
        return True
