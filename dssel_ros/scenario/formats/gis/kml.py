"""KML's placemarks. Nothing that a file refers to is opened, and no entity is expanded."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.gis.layer import KML_CRS, Feature, Layer, Position, Rings

_LINE = "source line"  # no attribute in a file can have this name
_AT_A_HEIGHT = ("absolute", "relativeToGround")


def is_kml(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".kml" or (text.lstrip()[:1] == "<" and "<kml" in text[:1000])


def read_kml(path: Path, text: str, warnings: list[str]) -> Layer:
    root, layer = _parse(path, text), Layer(crs=KML_CRS)
    for link in list(root.iter("NetworkLink"))[:1]:
        warnings.append(f"{path}:{link.get(_LINE)}: links to other files are not followed")
    for mark in root.iter("Placemark"):
        where = f"{path}:{mark.get(_LINE)}"
        if len(list(mark.iter("Placemark"))) > 1:
            raise ScenarioError(f"{where}: a placemark holds another")
        points = [position for point in mark.iter("Point") for position in _point(path, point)]
        polygons = [_rings(path, polygon) for polygon in mark.iter("Polygon")]
        layer.features.append(Feature(where, dict(_properties(mark)), points, polygons))
    return layer


def _parse(path: Path, text: str) -> Element:
    """The tags lose their prefixes, which differ between the programs that write KML."""
    data = text.lstrip().encode()
    if len(data) > limits.GIS_BYTES:
        raise ScenarioError(f"{path}: larger than the limit of {limits.GIS_BYTES // 2**20} MiB")
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    depth = count = 0

    def refuse(cause: str) -> None:
        raise ScenarioError(f"{path}:{parser.CurrentLineNumber + blank_lines}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > limits.KML_DEPTH:
            refuse(f"nested over the limit of {limits.KML_DEPTH} levels")
        if count > limits.KML_ELEMENTS:
            refuse(f"over the limit of {limits.KML_ELEMENTS:,} elements")
        line = str(parser.CurrentLineNumber + blank_lines)
        builder.start(tag.rpartition(":")[2], {**attributes, _LINE: line})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE is not allowed in KML; remove it")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise ScenarioError(
            f"{path}:{error.lineno + blank_lines}: not valid KML: {cause}"
        ) from None
    return builder.close()


def _properties(mark: Element) -> Iterator[tuple[str, str]]:
    for entry in (*mark.iter("Data"), *mark.iter("SimpleData")):
        if title := entry.get("name"):
            yield title, (entry.findtext("value") or entry.text or "").strip()
    if name := mark.findtext("name", "").strip():
        yield "name", name


def _point(path: Path, point: Element) -> list[Position]:
    """Unless its mode says otherwise, a point lies on the ground whatever its altitude."""
    positions = _positions(path, point)
    if len(positions) != 1:
        raise ScenarioError(f"{path}:{point.get(_LINE)}: a point needs one longitude,latitude")
    has_height = point.findtext("altitudeMode", "").strip() in _AT_A_HEIGHT
    return positions if has_height else [positions[0][:2]]


def _rings(path: Path, polygon: Element) -> Rings:
    outlines = polygon.findall("outerBoundaryIs/LinearRing")
    if len(outlines) != 1:
        raise ScenarioError(f"{path}:{polygon.get(_LINE)}: a polygon needs one outer boundary")
    return [
        _positions(path, r) for r in (*outlines, *polygon.findall("innerBoundaryIs/LinearRing"))
    ]


def _positions(path: Path, holder: Element) -> list[Position]:
    # People put spaces beside the commas, and Google Earth forgives it.
    text = re.sub(" ?, ?", ",", " ".join(holder.findtext("coordinates", "").split()))
    if text.count(" ") > limits.VERTICES:
        raise ScenarioError(
            f"{path}:{holder.get(_LINE)}: over the limit of {limits.VERTICES:,} vertices"
        )
    positions = [word.rstrip(",").split(",") for word in text.split()]
    if odd := next((position for position in positions if len(position) not in (2, 3)), None):
        raise ScenarioError(
            f"{path}:{holder.get(_LINE)}: {','.join(odd)[:40]!r} is not longitude,latitude"
        )
    return positions
