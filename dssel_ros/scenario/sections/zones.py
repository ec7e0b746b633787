"""What `area`, `keep_out` and `regions` have in common: polygons, masks, and files from a GIS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
from dssel_ros.geometry.zones import Polygon, Zones, shape_of
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.gis.crs import Crs
from dssel_ros.scenario.formats.gis.layer import Feature
from dssel_ros.scenario.formats.gis.outlines import is_gis_file, read_outlines
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.sections.coordinates import is_corner
from dssel_ros.scenario.sections.datum import Georeference


def read_zones(document: Document, georeference: Georeference, place: Place, spec: Any) -> Zones:
    polygons, masks = list[Polygon](), []
    for index, item in enumerate(zone_items(spec)):
        if _is_outline_file(item):
            polygons += [found for _, found in read_polygons(document, georeference, place, item)]
        elif isinstance(item, str):
            masks.append(_read_mask(document, place, item))
        elif isinstance(item, list) and len(item) >= 3 and all(map(is_corner, item)):
            polygons.append(Polygon(item))
        else:
            own = place if item is spec else (*place, index)
            raise document.error(own, "a polygon needs at least three points [x, y]")
    return Zones(polygons, masks)


def has_outline_file(spec: Any) -> bool:
    return any(map(_is_outline_file, zone_items(spec)))


def read_polygons(
    document: Document, georeference: Georeference, place: Place, spec: str | Mapping[str, Any]
) -> list[tuple[Feature, Polygon]]:
    """Those of a GeoJSON or KML file, in map metres."""
    options = {"file": spec} if isinstance(spec, str) else spec
    if extra := options.keys() - {"file", "crs", "holes"}:
        raise document.error((*place, min(extra)), "cannot be combined with `file`")
    path = document.file(place, options["file"])
    outlines, named, reading = read_outlines(path, document.warnings)
    document.readings.append(reading)
    rings = [(outline.feature.where, ring) for outline in outlines for ring in outline.rings]
    points, ends = np.vstack([ring for _, ring in rings]), np.cumsum([len(r) for _, r in rings])
    if "crs" in options:
        crs: Crs | None = georeference.named_system(place, options["crs"])
    else:
        crs = georeference.system_of(place, str(path), named, points, is_outline=True)
    if crs is not None:
        points = georeference.from_crs(
            place, crs, points, lambda row: rings[np.searchsorted(ends, row, side="right")][0]
        )
    in_metres = (ring.tolist() for ring in np.split(points, ends[:-1]))
    found = [
        (feature, Polygon(next(in_metres), [next(in_metres) for _ in own[1:]]))
        for feature, own in outlines
    ]
    for feature in [feature for feature, polygon in found if not shape_of(polygon).is_valid][:3]:
        document.warnings.append(
            f"{feature.where}: its edges cross or overlap; look at the picture"
        )
    if options.get("holes"):
        reading.taken += ", of which only the holes"
        return [(feature, Polygon(hole)) for feature, polygon in found for hole in polygon.holes]
    return found


def zone_items(spec: Any) -> list[Any]:
    is_one = not isinstance(spec, list) or (spec and all(map(is_corner, spec)))
    return [spec] if is_one else spec


def _is_outline_file(item: Any) -> bool:
    return is_gis_file(item) if isinstance(item, str) else isinstance(item, dict) and "file" in item


def _read_mask(document: Document, place: Place, name: str) -> OccupancyMap:
    path = document.file(place, name)
    mask = read_map(path, document.warnings, as_nav2=True, readings=document.readings)
    if not (mask.cells == OCCUPIED).any():
        document.warn(place, f"{name} has no occupied cell, so it marks no zone")
    return mask
