"""Whether a robot's battery is below its reserve, from readings that may be missing or wrong."""

import math

_CONFIRMED_AFTER = 10.0  # seconds; a voltage sags for less while motors start
_RECOVERY = 0.03  # above the reserve, as a battery recovers a little when the robot stands
_SILENCE = 30.0


class Battery:
    def __init__(self, reserve: float, now: float, topic: str = "battery_state") -> None:
        self.is_low = False
        self._reserve, self._topic = reserve, topic
        self._share = math.nan
        self._low_since = math.inf
        self._heard_at = now
        self._was_healthy = self._is_in_percent = False

    def read(self, share: float, now: float) -> None:
        """Some drivers give 0 to 100 where ROS asks for 0 to 1."""
        if not 0 <= share <= 110:
            return
        self._is_in_percent |= share > 1.1
        self._share, self._heard_at = share / 100 if self._is_in_percent else share, now
        if self._share < self._reserve:
            self._low_since = min(self._low_since, now)
            self.is_low |= now >= self._low_since + _CONFIRMED_AFTER
        else:
            self._low_since, self._was_healthy = math.inf, True
            self.is_low &= self._share < self._reserve + _RECOVERY

    def is_in_doubt(self, now: float) -> bool:
        """A robot whose very first readings are low does not set off until they have settled."""
        is_recent = self._low_since <= now < self._low_since + 1.5 * _CONFIRMED_AFTER
        return is_recent and not (self._was_healthy or self.is_low)

    @property
    def level(self) -> str:
        return f"the battery is at {self._share:.0%}, and its reserve is {self._reserve:.0%}"

    def warning(self, now: float) -> str:
        if self.is_in_doubt(now):
            return f"{self.level}; standing until further readings have come"
        if now > self._heard_at + _SILENCE:
            return f"no usable reading on {self._topic}, so battery_reserve is not watched"
        return ""
