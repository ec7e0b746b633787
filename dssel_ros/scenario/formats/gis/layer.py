"""What a file from a GIS holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

WGS84 = "EPSG:4326"
KML_CRS = "KML"  # WGS 84 beyond doubt, unlike in GeoJSON

Position = list[str]  # x, y and perhaps a height. Numbers stay text, as in a table.
Rings = list[list[Position]]  # a polygon's outline, then its holes


class Feature(NamedTuple):
    """One item of a GIS file: its properties, its points and its polygons."""

    where: str
    properties: dict[str, str]
    points: list[Position]
    polygons: list[Rings]


@dataclass
class Layer:
    """The features of one GIS file, and the coordinate system that it names."""

    features: list[Feature] = field(default_factory=list)
    crs: str | None = None  # if the file names one
