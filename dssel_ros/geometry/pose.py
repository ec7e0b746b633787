"""A position and heading in the plane, which is also a transform between two frames."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Pose(NamedTuple):
    """A position and a heading in the plane, in metres and radians."""

    x: float
    y: float
    yaw: float

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "Pose":
        """From [x, y] or [x, y, yaw]."""
        return cls(numbers[0], numbers[1], numbers[2] if len(numbers) > 2 else 0.0)

    def carry(self, inner: "Pose") -> "Pose":
        """`inner` is given in the frame whose origin is this pose; the result is in ours."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * inner.x - sin * inner.y,
            self.y + sin * inner.x + cos * inner.y,
            math.remainder(self.yaw + inner.yaw, math.tau),
        )

    def inverse(self) -> "Pose":
        return Pose(0.0, 0.0, -self.yaw).carry(Pose(-self.x, -self.y, 0.0))


ORIGIN = Pose(0.0, 0.0, 0.0)
