"""The `datum` section, by which latitude and longitude become map metres."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import DEGREES, Table


class Georeference:
    """The scenario's datum. Without one, the first point in degrees stands in for it."""

    def __init__(self, document: Document, data: Mapping[str, Any]) -> None:
        self._document = document
        self.hazard = ""  # why no robot may drive by this scenario
        try:
            self.datum = Datum.of(data["datum"]) if "datum" in data else None
        except ValueError as error:
            raise document.error(("datum",), str(error)) from None

    def in_metres(self, place: Place, table: Table) -> Table:
        if "x" in table.cells or "y" in table.cells:
            raise self._document.error(
                place, "give either x and y or latitude and longitude, in every row"
            )
        latitudes, longitudes = (table.numbers(role) for role in DEGREES)
        impossible = (abs(latitudes) > 90) | (abs(longitudes) > 180)
        if impossible.any():
            row = int(impossible.argmax())
            raise table.error(row, "is not on the globe; are latitude and longitude swapped?")
        datum = self.datum or self._guess_datum(place, latitudes[0], longitudes[0])
        for row, (latitude, longitude) in enumerate(zip(latitudes, longitudes, strict=True)):
            if not datum.is_near(latitude, longitude):
                raise table.error(
                    row, "is over 50 km from the datum; are latitude and longitude swapped?"
                )
        x, y = datum.to_map(latitudes, longitudes).T
        # Beside degrees, a yaw is measured from east.
        yaws = table.numbers("yaw", np.nan) - datum.yaw
        return table.with_numbers(x=x, y=y, **({"yaw": yaws} if "yaw" in table.cells else {}))

    def _guess_datum(self, place: Place, latitude: float, longitude: float) -> Datum:
        """Enough for a first look at the plan, as long as nothing else fixes the map's origin."""
        document = self._document
        advice = "add `datum: [latitude, longitude, yaw]`, as navsat_transform has it"
        if "map" in document.data or place[0] == "robots":
            raise document.error(place, f"has latitude and longitude; {advice}")
        self.datum = Datum(float(latitude), float(longitude), use_local_cartesian=True)
        self.hazard = f"{document.where(place)}: has latitude and longitude; {advice}"
        document.warn(
            place,
            f"with no `datum`, the first point ({latitude:.7f}, {longitude:.7f}) is taken as the "
            f"map's origin, and no robot will drive; {advice}",
        )
        return self.datum


def warn_if_degrees(document: Document, place: Place, points: Floats) -> None:
    """Points in degrees lie within one unit of each other, far from zero, and on the globe."""
    if len(points) < 2:
        return
    width, offset = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    if width.min() > 0 and width.max() < 1 and 5 < offset.max() <= 180 and offset.min() <= 90:
        document.warn(
            place,
            "these look like latitude and longitude, but are used as metres; give a `datum`, and "
            "in a table name the columns latitude and longitude",
        )
