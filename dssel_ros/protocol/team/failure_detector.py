"""Tells silence that distance explains from silence that it does not.

Each heartbeat carries a beacon. When a neighbour falls silent, its last beacon and our own path
bound how far apart we can have been while we kept calling it.
"""

import math
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.arrays import Point
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.card import Beacon
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.facts.table import Stamp

_SUCCESSORS = 3
_SPEED_SAMPLE = 1.0  # seconds; over less, the steps between poses would pass for speed
_SUSTAINED = 3  # samples. Fewer fast ones in a row are localisation being corrected.
_STILL = 0.1  # metres; a slow robot too can drive out of range
_SPEED_MARGIN = 1.25
# With no radio_range, links that worked show the range. Walls and antennas differ, so only these
# shares of their length are trusted: for the silent robot's own links, and for other robots'.
_OWN_LINK_SHARE, _OTHER_LINK_SHARE = 0.8, 0.5
# A robot that others still hear this many timeouts after we last did has only lost our link.
_HEARD_ELSEWHERE = 3
_WITHIN_ANY_RADIO = 5.0  # metres


@dataclass
class _Sighting:
    beacon: Beacon
    beacon_at: float
    heard_at: float
    part: Collection[str]  # the robots that links joined then
    length: float  # of our link to it
    farthest: float  # our greatest distance from the beacon in the window after `heard_at`
    longest_since: float = 0.0  # the longest link of any robot that has worked since
    version: Stamp | None = None  # of its record, once it has timed out


class FailureDetector:
    """Names the neighbours whose silence shows that they have failed."""

    def __init__(self, config: RobotConfig, ledger: Ledger, neighbor_timeout: float) -> None:
        self.config, self._ledger = config, ledger
        self._timeout = neighbor_timeout
        # A live robot in range answers within this, as it is probed many times.
        self._window = neighbor_timeout / 2
        self._now = self._heard_anyone_at = -math.inf
        self._position: Point | None = None
        self._sample: tuple[float, Point] | None = None
        self._recent: deque[float] = deque(maxlen=_SUSTAINED)
        self._speeds: deque[float] = deque(maxlen=120)
        self._sightings: dict[str, _Sighting] = {}
        # When and from where each neighbour was last heard, unless we drove on from there at once.
        self._heard_standing: dict[str, tuple[float, Point | None]] = {}

    @property
    def positions(self) -> dict[str, Point]:
        """Where each linked neighbour last said it was."""
        return {name: sighting.beacon.position for name, sighting in self._sightings.items()}

    def moved(self, position: Point) -> None:
        self._position = position
        for sighting in self._sightings.values():
            if self._now - sighting.heard_at <= self._window:
                apart = math.dist(position, sighting.beacon.position)
                sighting.farthest = max(sighting.farthest, apart)
        for name, (heard_at, there) in list(self._heard_standing.items()):
            is_in_window = self._now - heard_at <= self._window
            if is_in_window and there and math.dist(there, position) > _STILL:
                del self._heard_standing[name]

    def heard(
        self, name: str, beacon: Beacon | None, part: Collection[str], linked: bool, now: float
    ) -> None:
        self._heard_anyone_at = now
        self._heard_standing[name] = now, self._position
        if not linked or self._position is None:
            self._sightings.pop(name, None)
        elif beacon is not None:
            length = math.dist(self._position, beacon.position)
            for other in self._sightings.values():
                other.longest_since = max(other.longest_since, length, beacon.longest_link)
            self._sightings[name] = _Sighting(beacon, now, now, part, length, length)
        elif sighting := self._sightings.get(name):
            sighting.heard_at, sighting.version = now, None

    def forget(self, name: str) -> None:
        self._sightings.pop(name, None)
        self._heard_standing.pop(name, None)

    def listen_only_to(self, neighbors: Collection[str]) -> None:
        """The silence of a robot that we do not listen to says nothing."""
        for name in (self._sightings.keys() | self._heard_standing.keys()).difference(neighbors):
            self.forget(name)

    def beacon(self, live_links: Sequence[str]) -> Beacon | None:
        if self._position is None:
            return None
        lengths = [self._sightings[name].length for name in live_links if name in self._sightings]
        return Beacon(
            self._position, self.speed, max(lengths, default=0.0), self.successors(live_links)
        )

    def successors(self, live_links: Sequence[str]) -> tuple[str, ...]:
        """Who should take over if we fail. Naming them keeps two parts from both doing so."""

        def rank(name: str) -> tuple[bool, float, str]:
            record, sighting = self._ledger.records.get(name), self._sightings.get(name)
            has_sensors = record is not None and bool(record.pending)
            return not has_sensors, sighting.length if sighting else math.inf, name

        return tuple(sorted(live_links, key=rank)[:_SUCCESSORS])

    def successors_of(self, name: str) -> tuple[str, ...]:
        return self._sightings[name].beacon.successors if name in self._sightings else ()

    def failed(self, now: float, part: Collection[str]) -> Iterator[str]:
        """The neighbours outside our part whose silence distance does not explain."""
        self._measure_speed(now)
        # If neither end of a link has moved, distance explains nothing.
        for name, (heard_at, _) in list(self._heard_standing.items()):
            if now - heard_at >= self._timeout and name not in part and self._stayed_behind(name):
                yield name
        overdue = [n for n, s in self._sightings.items() if now - s.heard_at >= self._timeout]
        if overdue and self._own_radio_failed(part):
            self._sightings.clear()
            return
        for name in overdue:
            sighting, record = self._sightings[name], self._ledger.records.get(name)
            version = record.stamp if record else Stamp()
            if sighting.version is None:
                sighting.version = version
            lingers = name in part and now - sighting.heard_at >= _HEARD_ELSEWHERE * self._timeout
            if version != sighting.version or lingers:
                self.forget(name)
            elif name not in part:
                may_judge = _may_judge(sighting, part) or self._stayed_behind(name)
                if may_judge and self._unexplained(sighting, part):
                    yield name

    def silent_in_reach(self, part: Collection[str]) -> dict[str, float]:
        """The neighbours that fell silent where radios work, and how far off each was then.

        That is cause for a warning, also where it is too little evidence to take sites over.
        """
        near = min(_WITHIN_ANY_RADIO, (self.config.radio_range or math.inf) / 2)
        return {
            name: sighting.length
            for name, sighting in self._sightings.items()
            if name not in part and self._now - sighting.heard_at >= self._timeout
            if sighting.length <= near or self._unexplained(sighting, part)
        }

    @property
    def speed(self) -> float:
        """The scenario's, unless this robot has lately kept up a higher one."""
        return max([self.config.speed or SPEED, *self._speeds])

    def _stayed_behind(self, name: str) -> bool:
        """Such a robot takes our silence for distance, so only our side judges the link."""
        record = self._ledger.records.get(name)
        return bool(record and record.pending and self._ledger.under_way and not record.set_off)

    def _measure_speed(self, now: float) -> None:
        self._now = now
        if self._position is None:
            return
        if self._sample is not None:
            then, there = self._sample
            if now - then < _SPEED_SAMPLE or there == self._position:
                return
            self._recent.append(math.dist(there, self._position) / (now - then))
            if len(self._recent) == _SUSTAINED:
                self._speeds.append(min(self._recent))
        self._sample = now, self._position

    def _unexplained(self, sighting: _Sighting, part: Collection[str]) -> bool:
        # A robot that has only just set off may not know its speed yet; ours stands in.
        speed = _SPEED_MARGIN * max(sighting.beacon.speed, self.speed)
        seconds = sighting.heard_at - sighting.beacon_at + self._window
        return sighting.farthest + speed * seconds < self._sure_range(sighting, part)

    def _sure_range(self, sighting: _Sighting, part: Collection[str]) -> float:
        if self.config.radio_range is not None:
            return self.config.radio_range
        beacon, sure = sighting.beacon, 0.0
        if all(name in part for name in beacon.successors):  # so its other links died too
            sure = _OWN_LINK_SHARE * beacon.longest_link
        # On a map, one wall explains the loss of one link.
        if len(beacon.successors) > 1 or isinstance(self.config.travel, StraightLines):
            sure = max(sure, _OTHER_LINK_SHARE * sighting.longest_since)
        return sure

    def _own_radio_failed(self, part: Collection[str]) -> bool:
        """If all our links died at once, and distance does not explain it, the fault is ours."""
        if self._now - self._heard_anyone_at < self._window:
            return False
        last = [
            sighting
            for sighting in self._sightings.values()
            if self._heard_anyone_at - sighting.heard_at <= self._window
            if self.config.radio_range is None or self._unexplained(sighting, part)
        ]
        return len(last) > 1


def _may_judge(sighting: _Sighting, part: Collection[str]) -> bool:
    """A broken link looks the same from both ends, so only one side may take it for a death.

    That is the larger side of what was one part, or of two halves the one with the first name.
    Silence on a robot's only link proves nothing to either side.
    """
    with_us = [name for name in sighting.part if name in part]
    if len(sighting.beacon.successors) < 2 or len(with_us) < 2:
        return False
    excess = 2 * len(with_us) - len(sighting.part)
    return excess > 0 or (excess == 0 and min(sighting.part) in part)
