"""Tells poses that have stopped coming from a source that is quiet at a standstill. No I/O."""

import math

from dssel_ros.geometry.pose import Pose

_PROOF = 5  # repeats in a row
_GAP = 1.5  # seconds; the longest pause between two of those
_SAME = 0.001  # metres and radians; a source that speaks only of motion has a wider threshold
_SILENCE = 3.0


class PoseStream:
    """A source that speaks even while the robot stands should never fall silent."""

    def __init__(self) -> None:
        self._source = ""  # that has shown this
        self._last = Pose(math.inf, math.inf, 0.0)
        self._repeats = 0
        self._heard_at = self._looked_at = -math.inf
        self._silence = 0.0

    @property
    def lost_source(self) -> str:
        return self._source if self._silence >= _SILENCE else ""

    def hear(self, pose: Pose, source: str, now: float, is_periodic: bool = False) -> None:
        """A source with no name is never missed. One that `is_periodic` need not repeat a pose."""
        is_repeat = is_periodic or math.dist(pose, self._last) <= _SAME
        is_in_a_row = source and is_repeat and now <= self._heard_at + _GAP
        self._repeats = self._repeats + 1 if is_in_a_row else 0
        if self._repeats >= _PROOF:
            self._source = source
        self._last, self._heard_at, self._looked_at, self._silence = pose, now, now, 0.0

    def miss(self, now: float) -> None:
        """A node that was held up has yet to read what came meanwhile, so that counts little."""
        self._silence += min(now - self._looked_at, _GAP)
        self._looked_at = now
