"""The `datum` section, by which positions on Earth become map metres."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.gis.crs import Crs, is_self_contained
from dssel_ros.scenario.formats.gis.layer import KML_CRS, WGS84
from dssel_ros.scenario.formats.tables.table import DEGREES, Table

ADD_A_DATUM = "add `datum: [latitude, longitude, yaw]`, as navsat_transform has it"
_WEB_MERCATOR = "EPSG:3857"
_LARGEST_MAP = 100_000.0  # metres from its origin

Where = Callable[[int], str]  # a point's place in its file


class Georeference:
    """The conversion of a scenario's positions on Earth into map metres.

    It goes by the scenario's datum. Without one, the first point in degrees stands in for it.
    """

    def __init__(self, document: Document, data: Mapping[str, Any]) -> None:
        self._document = document
        self.hazard = ""  # why no robot may drive by this scenario
        self._frame: Crs | None = None  # with no datum, the projection that is the map's frame
        try:
            self.datum = Datum.of(data["datum"]) if "datum" in data else None
        except ValueError as error:
            raise document.error(("datum",), str(error)) from None

    def in_metres(self, place: Place, table: Table, crs: Crs | None) -> Table:
        """`crs` is the one that the scenario names for it."""
        if any(role in table.cells for role in DEGREES):
            if "x" in table.cells or "y" in table.cells:
                raise self._document.error(
                    place, "give either x and y or latitude and longitude, in every row"
                )
            latitudes, longitudes = (table.numbers(role) for role in DEGREES)
            if crs is not None and not crs.is_projected:
                latitudes, longitudes = crs.to_degrees(np.column_stack([longitudes, latitudes]))
            points = self.from_degrees(place, latitudes, longitudes, table.where)
        elif (crs or table.is_layer) and (given := replace(table, scales={}).points) is not None:
            assert table.reading is not None
            crs = crs or self.system_of(place, table.reading.label, table.crs, given)
            if crs is None:
                return table
            points = self.from_crs(place, crs, given, table.where)
        else:
            return table
        # Beside a position on Earth, a yaw is measured from east.
        yaws = table.numbers("yaw", np.nan) - (self.datum.yaw if self.datum else 0.0)
        x, y = points.T
        return table.with_numbers(x=x, y=y, **({"yaw": yaws} if "yaw" in table.cells else {}))

    def named_system(self, place: Place, name: str, where: str = "") -> Crs:
        where = where or self._document.where((*place, "crs"))
        if self._document.is_received(place) and not is_self_contained(name):
            raise ScenarioError(f"{where}: in a task, name the system by a code such as EPSG:25832")
        return Crs(name, where)

    def system_of(
        self, place: Place, file: str, named: str | None, points: Floats, is_outline: bool = False
    ) -> Crs | None:
        """That of a file from a GIS, or None if it is in map metres.

        GeoJSON's standard has degrees. But Nav2's route graphs hold map metres, whether they name
        no system, WGS 84 or Web Mercator.
        """
        if named == KML_CRS:
            return Crs(WGS84, file)
        crs = self.named_system(place, named or WGS84, f"{file}: crs")
        if not (crs.is_like(WGS84) or crs.is_like(_WEB_MERCATOR)):
            return crs
        if self.datum is not None and self.datum.is_near(*crs.to_degrees(points)).any():
            return crs
        if crs.is_projected:
            return crs if np.abs(points).max() > _LARGEST_MAP else None
        return crs if is_outline and _are_like_degrees(points, least_offset=1) else None

    def from_crs(self, place: Place, crs: Crs, points: Floats, where: Where) -> Floats:
        if self.datum is not None or not crs.is_projected:
            return self.from_degrees(place, *crs.to_degrees(points), where, crs)
        self._frame = self._frame or crs
        if not crs.is_like(self._frame):
            raise self._document.error(
                place, f"is in {crs.name}, and another file in {self._frame.name}; {ADD_A_DATUM}"
            )
        return points * crs.metres_per_unit

    def from_degrees(
        self,
        place: Place,
        latitudes: Floats,
        longitudes: Floats,
        where: Where,
        crs: Crs | None = None,
    ) -> Floats:
        doubt = "are latitude and longitude swapped?"
        if crs is not None and crs.is_projected:
            doubt = f"is it really in {crs.name}, with x to the east?"
        impossible = ~((abs(latitudes) <= 90) & (abs(longitudes) <= 180))
        if impossible.any():
            raise ScenarioError(f"{where(int(impossible.argmax()))}: is not on the globe; {doubt}")
        datum = self.datum or self._guess_datum(place, latitudes[0], longitudes[0])
        if not (near := datum.is_near(latitudes, longitudes)).all():
            raise ScenarioError(
                f"{where(int(near.argmin()))}: is over 50 km from the datum; {doubt}"
            )
        return datum.to_map(latitudes, longitudes)

    def warn_if_degrees(self, place: Place, points: Floats, on_a_map: bool = False) -> None:
        """For points that were given in metres."""
        if self.datum is not None and len(points) and all(map(self.datum.is_mistaken_for, points)):
            self._document.warn(
                place,
                "this looks like latitude and longitude, but is used as metres; write each point "
                f"as {{latitude, longitude}}, such as {{latitude: {self.datum.latitude:g}, "
                f"longitude: {self.datum.longitude:g}}}, and name a table's columns so",
            )
        elif not on_a_map and len(points) > 1 and _are_like_degrees(points):
            self._document.warn(
                place,
                "these look like latitude and longitude, but are used as metres; give a `datum`, "
                "and in a table name the columns latitude and longitude",
            )

    def _guess_datum(self, place: Place, latitude: float, longitude: float) -> Datum:
        """Enough for a first look at the plan, as long as nothing else fixes the map's origin."""
        document = self._document
        if "map" in document.data or place[0] == "robots" or self._frame is not None:
            raise document.error(place, f"has latitude and longitude; {ADD_A_DATUM}")
        self.datum = Datum(float(latitude), float(longitude), use_local_cartesian=True)
        self.hazard = f"{document.where(place)}: has latitude and longitude; {ADD_A_DATUM}"
        document.warn(
            place,
            f"with no `datum`, the first point ({latitude:.7f}, {longitude:.7f}) is taken as the "
            f"map's origin, and no robot will drive; {ADD_A_DATUM}",
        )
        return self.datum


def _are_like_degrees(points: Floats, least_offset: float = 5) -> bool:
    """Points in degrees lie within one unit of each other, far from zero, and on the globe."""
    width, offset = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    is_small = width.min() > 0 and width.max() < 1
    return bool(is_small and least_offset < offset.max() <= 180 and offset.min() <= 90)
