"""Whether a robot's battery is below its reserve, from readings that may be missing or wrong."""

import math

BATTERY_TOPIC = "battery_state"
_CONFIRMED_AFTER = 10.0  # seconds; a voltage sags for less while motors start
_RECOVERY = 0.03  # above the reserve, as a battery recovers a little when the robot stands
_SILENCE = 30.0
_OVERFULL = 1.5  # drivers that go by voltage read a full battery at up to 1.2 times its charge
_SURE, _LONGEST_MEMORY = 3, 10  # readings


class Gauge:
    """Makes a share of a BatteryState's fields, whichever of them its driver fills in and how."""

    def __init__(self) -> None:
        self._says_present = self._has_read = False
        self._for_percent = 0  # how far the readings speak for a driver that counts to 100

    def share(self, percentage: float, charge: float, capacity: float, is_present: bool) -> float:
        """NaN if the message tells nothing."""
        # A field that a driver leaves out is 0 or false, so those count only once it has shown
        # that it fills the field in.
        self._says_present |= is_present
        if self._says_present and not is_present:
            return math.nan
        if not percentage > 0 and capacity > 0 and (charge > 0 or (charge == 0 and is_present)):
            return min(charge / capacity, 1.0)
        if not 0 <= percentage <= 100 * _OVERFULL or not (percentage or self._has_read):
            return math.nan
        self._has_read = True
        # One wild reading must not change how all later ones are read.
        if percentage > _OVERFULL:
            self._for_percent += 1
        elif self._for_percent < (_SURE if percentage % 1 else 1):
            self._for_percent = max(min(self._for_percent, 0) - 1, -_LONGEST_MEMORY)
            return min(percentage, 1.0)
        return min(percentage / 100, 1.0)


class Battery:
    """Tells a lasting low charge from a dip."""

    def __init__(self, reserve: float, now: float, topic: str = BATTERY_TOPIC) -> None:
        self.is_low = False
        self._reserve, self._topic = reserve, topic
        self._share = math.nan
        self._low_since = math.inf
        self._heard_at = now
        self._was_healthy = False

    def read(self, share: float, now: float) -> None:
        if math.isnan(share):
            return
        self._share, self._heard_at = share, now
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

    def describe(self) -> tuple[str, bool]:
        """For `dssel doctor`, with whether that is a problem."""
        if math.isnan(self._share):
            return f"no usable reading on {self._topic}; publish it, or set battery_topic", True
        is_low = self._share < self._reserve
        return self.level + ("; charge it" if is_low else ""), is_low

    def warning(self, now: float) -> str:
        if self.is_in_doubt(now):
            return f"{self.level}; standing until further readings have come"
        if now > self._heard_at + _SILENCE:
            return f"no usable reading on {self._topic}, so battery_reserve is not watched"
        return ""
