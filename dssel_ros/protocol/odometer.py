"""How far a robot has driven in this mission, by its poses."""

import math

from dssel_ros.arrays import Point

_STEP = 0.25  # metres; shorter steps would add up the wandering of a parked robot's pose


class Odometer:
    def __init__(self) -> None:
        self.position: Point | None = None
        self._counted = 0.0  # up to the last whole step
        self._last_step: Point | None = None

    @property
    def metres(self) -> float:
        if self.position is None or self._last_step is None:
            return self._counted
        return self._counted + math.dist(self._last_step, self.position)

    def moved(self, position: Point, has_set_off: bool) -> None:
        """Until the robot sets off, a change of pose is its localisation settling."""
        self.position = position
        if self._last_step is None or not has_set_off:
            self._last_step = position
        elif math.dist(self._last_step, position) >= _STEP:
            self._counted, self._last_step = self.metres, position

    def restore(self, metres: float, position: Point | None = None) -> None:
        """It has driven at least this far. With the position, the way from there counts too."""
        if metres > self.metres:
            self._counted, self._last_step = metres, position or self.position
