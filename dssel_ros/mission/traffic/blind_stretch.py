"""Where a robot may be once its pose has stopped coming, since it drives on until that shows."""

import math
from collections.abc import Sequence

from dssel_ros.mission.motion import Motion
from dssel_ros.mission.traffic import margins
from dssel_ros.protocol.facts.intent import Intent


class BlindStretch:
    """The longest reservation since the last pose. Neither a hold nor a replan takes it back."""

    def __init__(self, motion: Motion) -> None:
        self._motion, self._since = motion, -math.inf
        self._longest: Intent | None = None

    def note(self, declared: Intent) -> None:
        if self._since != self._motion.heard_at:
            self._since, self._longest = self._motion.heard_at, None
        if declared.reserved > (self._longest.reserved if self._longest else 0.0):
            self._longest = declared

    def body(self, others: Sequence[Intent]) -> Intent | None:
        """A disc over all of it. It names those inside, who might take it for a shared start."""
        if self._longest is None:
            return None
        body = self._longest.stranded(math.inf)
        inside = (
            other.name
            for other in others
            if math.dist(body.position, other.position) < margins.distance(body, other, 0.0)
        )
        return body._replace(needs=tuple(inside))
