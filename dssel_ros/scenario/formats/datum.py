"""Latitude and longitude as map metres, the way robot_localization's navsat_transform has them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats

UTM_LATITUDES = (-80.0, 84.0)
_NEAR = 0.5  # degrees
_DECIMALS = 4  # robots with other library versions must still get the same numbers


@dataclass(frozen=True)
class Datum:
    """The place of a map on Earth.

    It gives the map's origin, and its x axis in radians anticlockwise from east.
    """

    latitude: float
    longitude: float
    yaw: float = 0.0
    use_local_cartesian: bool = False

    @classmethod
    def of(cls, spec: Sequence[float] | Mapping[str, Any]) -> "Datum":
        """Raises ValueError for one that is not on the globe."""
        if not isinstance(spec, Mapping):
            spec = dict(zip(("latitude", "longitude", "yaw"), spec, strict=False))
        datum = cls(**spec)
        if abs(datum.latitude) > 90 or abs(datum.longitude) > 180:
            raise ValueError("is not on the globe; give latitude first, then longitude, in degrees")
        if abs(datum.yaw) > math.tau + 0.01:
            raise ValueError("its yaw is more than a full turn; give it in radians")
        south, north = UTM_LATITUDES
        if not (datum.use_local_cartesian or south <= datum.latitude < north):
            raise ValueError("is too near a pole for UTM; set `use_local_cartesian: true`")
        return datum

    def is_near(self, latitude: Any, longitude: Any) -> Any:
        """For numbers, or for arrays of them."""
        east = (longitude - self.longitude + 180) % 360 - 180
        apart = latitude - self.latitude, east * math.cos(math.radians(self.latitude))
        return (abs(longitude) <= 180) & (np.hypot(*apart) <= _NEAR)

    def to_map(self, latitudes: Floats, longitudes: Floats) -> Floats:
        project, origin, cos, sin = self._projection
        # Lists, since pyproj takes an array of one number for that number.
        east, north = np.array(project(longitudes.tolist(), latitudes.tolist()))
        east, north = east - origin[0], north - origin[1]
        points = np.column_stack([cos * east + sin * north, cos * north - sin * east])
        rounded: Floats = np.round(points, _DECIMALS) + 0.0  # which leaves no negative zero
        return rounded

    def to_degrees(self, x: float, y: float) -> tuple[float, float]:
        """Latitude and longitude, to about a micrometre so that `to_map` gives the point back."""
        project, origin, cos, sin = self._projection
        east, north = origin[0] + cos * x - sin * y, origin[1] + sin * x + cos * y
        longitude, latitude = project(east, north, inverse=True)
        return round(latitude, 11), round(longitude, 11)

    def is_mistaken_for(self, point: Sequence[float]) -> bool:
        """Whether a point in metres is more likely its latitude and longitude, in either order."""
        if max(abs(self.latitude), abs(self.longitude)) < 2:
            return False
        return bool(self.is_near(point[0], point[1]) or self.is_near(point[1], point[0]))

    @cached_property
    def _projection(self) -> tuple[Any, tuple[float, float], float, float]:
        """With the datum's place in it, and the cosine and sine of the map's turn."""
        from pyproj import Proj  # slow to import, and seldom needed

        turn = self.yaw
        if self.use_local_cartesian:
            project = Proj(proj="ortho", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84")
        else:
            project = Proj(proj="utm", zone=self._utm_zone(), ellps="WGS84")
            # The grid's north is not true north, and the map's axes follow the true one.
            factors = project.get_factors(self.longitude, self.latitude)
            turn += math.radians(factors.meridian_convergence)
        return project, project(self.longitude, self.latitude), math.cos(turn), math.sin(turn)

    def _utm_zone(self) -> int:
        """With the wider zones of southern Norway and Svalbard."""
        if 56 <= self.latitude < 64 and 3 <= self.longitude < 12:
            return 32
        if self.latitude >= 72 and 0 <= self.longitude < 42:
            return 31 + 2 * int((self.longitude + 3) // 12)
        return int((self.longitude + 180) // 6) % 60 + 1
