"""Coordinate reference systems, through pyproj. East comes first, as in GIS files."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.gis.layer import WGS84

# Other parameters of PROJ, and WKT, can name a file for it to open.
_PARAMETERS = (
    "proj|zone|south|datum|ellps|units|no_defs|type|towgs84|(?:lat|lon|x|y)_\\w+|k|k_0|a|b|rf"
)
_SELF_CONTAINED = re.compile(
    rf"(?:\+init=epsg:)?[\w :()/.-]+|(?:\+(?:{_PARAMETERS})(?:=[\w.,-]+)?(?: +|$))+", re.IGNORECASE
)


def is_self_contained(name: str) -> bool:
    """Whether it is a code, a name or plain parameters."""
    is_path = name.lstrip().startswith(("/", "."))
    return not is_path and _SELF_CONTAINED.fullmatch(name) is not None


class Crs:
    """A projected or geographic coordinate system, whose points can be turned into degrees."""

    def __init__(self, name: str, where: str) -> None:
        from pyproj import CRS  # slow to import, and seldom needed
        from pyproj.exceptions import CRSError

        self.name = name[:80]
        self._crs: Any = None
        with suppress(CRSError, ValueError, RecursionError):
            self._crs = CRS.from_user_input(name)
        # PROJ takes a bare word for any system that has it in its name.
        is_bare = not (re.search(r"[:=\[]", name) or name.strip().isdigit())
        if self._crs is None or (is_bare and _letters(name) != _letters(self._crs.name)):
            raise ScenarioError(
                f"{where}: unknown coordinate system {self.name!r}; name one such as EPSG:25832"
            )
        self.is_projected = bool(self._crs.is_projected)
        if not (self.is_projected or self._crs.is_geographic):
            raise ScenarioError(f"{where}: {self.name!r} gives no position on the Earth's surface")
        self._where = where

    def is_like(self, other: "Crs | str") -> bool:
        theirs = other._crs if isinstance(other, Crs) else other
        return bool(self._crs.equals(theirs, ignore_axis_order=True))

    @property
    def metres_per_unit(self) -> float:
        return float(self._crs.axis_info[0].unit_conversion_factor) if self.is_projected else 1.0

    def to_degrees(self, points: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes in WGS 84; infinite for a point that the system cannot hold."""
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(self._crs, WGS84, always_xy=True)
            longitudes, latitudes = transformer.transform(*points.T.tolist())
        except ProjError:
            raise ScenarioError(
                f"{self._where}: {self.name!r} cannot be converted to WGS 84"
            ) from None
        return np.array(latitudes), np.array(longitudes)


def _letters(name: str) -> str:
    return re.sub(r"\W", "", name.casefold())
