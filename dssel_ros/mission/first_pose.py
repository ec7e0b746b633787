"""Whether a robot's first pose fits the scenario's frame.

Robots whose maps have different origins plan and drive as if all were well, to the wrong places.
"""

import math
from collections.abc import Mapping

from dssel_ros.arrays import Point
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.progress import NEAR_START

_LEAST_APART = 0.1
_ADVICE = (
    "if its map frame is not the scenario's, it will drive to the wrong places; check its initial "
    "pose, or give its `frame_id` and `frame_origin`"
)


class FirstPose:
    """Judges a robot's poses until its first goal, so that a corrected one ends the doubt."""

    def __init__(self) -> None:
        self._was_out: bool | None = None  # it had set off before this process started
        self._position: Point | None = None
        self._was_at_start = False
        self._overlaps: list[str] = []

    def review(self, agent: Agent, position: Point | None, has_had_goal: bool) -> None:
        link = agent.link
        # Until then, its teammates may know better than it does that it has been out.
        if self._was_out is None and link.is_caught_up:
            self._was_out = agent.progress.record.set_off
        if agent.progress.missions_begun and has_had_goal:
            self._was_out = True
        if position is None or (has_had_goal and self._position is not None):
            return
        self._position, start = position, link.config.start
        self._was_at_start |= start is not None and math.dist(position, start) <= NEAR_START
        self._overlaps = [
            name
            for name, (there, radius) in sorted(_teammates(agent).items())
            if math.dist(position, there) < max((link.config.radius + radius) / 2, _LEAST_APART)
        ]

    def warnings(self, agent: Agent) -> list[str]:
        position, start = self._position, agent.link.config.start
        if position is None or self._was_out is not False:
            return []
        faults = [f"on top of {', '.join(self._overlaps)}"] if self._overlaps else []
        if start and not self._was_at_start and (away := math.dist(position, start)) > NEAR_START:
            faults.insert(0, f"{away:.1f} m from its `start`")
        first = f"its first pose, ({position[0]:.1f}, {position[1]:.1f}),"
        return [f"{first} is {' and '.join(faults)}: {_ADVICE}"] if faults else []


def _teammates(agent: Agent) -> Mapping[str, tuple[Point, float]]:
    """The position and radius of those that links join to this robot."""
    link = agent.link
    found = {name: (there, link.config.radius) for name, there in link.detector.positions.items()}
    found |= {other.name: (other.position, other.radius) for other in link.intents.of_teammates}
    return {name: body for name, body in found.items() if name in link.view.links}
