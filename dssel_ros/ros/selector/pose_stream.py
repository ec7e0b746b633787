"""Tells poses that have stopped coming from a source that is quiet at a standstill. No I/O."""

import math

from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.motion import Motion

_PROOF = 1.0  # seconds for which a source must keep repeating a pose
_GAP = 1.5  # the longest pause between two such repeats
_SILENCE = 3.0


class PoseStream:
    """A source that speaks even while the robot stands should never fall silent."""

    def __init__(self) -> None:
        self._source = ""  # that has shown this
        self._motion = Motion()
        self._heard_at = self._looked_at = self._repeats_since = -math.inf
        self._silence = 0.0

    @property
    def lost_source(self) -> str:
        return self._source if self._silence >= _SILENCE else ""

    def hear(self, pose: Pose, source: str, now: float) -> None:
        """`source` is empty for one that may rightly fall silent."""
        self._motion.update(pose, now)
        if not source or self._motion.moved_at == now or now > self._heard_at + _GAP:
            self._repeats_since = now
        if now >= self._repeats_since + _PROOF:
            self._source = source
        self._heard_at, self._looked_at, self._silence = now, now, 0.0

    def miss(self, now: float) -> None:
        """A node that was held up has yet to read what came meanwhile, so that counts little."""
        self._silence += min(now - self._looked_at, _GAP)
        self._looked_at = now
