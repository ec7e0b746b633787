"""`--export`: sensors as a file for a GIS, a spreadsheet or Nav2. A scenario can read each."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml

from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.geometry.placement import Placement
from dssel_ros.runners.result import site_json, with_degrees
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.formats.tables.table import FORMULA_START
from dssel_ros.scenario.model import Scenario

Fields = dict[str, Any]

_COLUMNS = ("robot", "name", "x", "y", "z", "yaw", "latitude", "longitude", "range", "fov")
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")


def check_export(path: Path, scenario: Scenario) -> None:
    """Before planning, so that no plan is made in vain."""
    suffix = path.suffix.lower()
    if suffix != ".csv" and not all(site.located for site in scenario.ground_set()):
        raise ScenarioError(f"--export {path}: this needs sites with x and y; a .csv does not")
    if suffix == ".kml" and scenario.datum is None:
        raise ScenarioError(f"--export {path}: KML needs latitude and longitude, so add a `datum`")


def export(path: Path, scenario: Scenario, sensors: Iterable[Placement]) -> None:
    rows = [_fields(sensor, scenario.datum) for sensor in sensors]
    write_atomically(path, WRITERS[path.suffix.lower()](rows, scenario.datum).encode())


def _fields(sensor: Placement, datum: Datum | None) -> Fields:
    fields = {
        **with_degrees(site_json(sensor), datum),
        "robot": sensor.robot,
        "range": sensor.range if math.isfinite(sensor.range) else None,
        "fov": sensor.fov if sensor.fov < math.tau else None,
    }
    return {key: fields[key] for key in _COLUMNS if fields.get(key) is not None}


def _escaped(name: str) -> str:
    """XML cannot hold control characters, and in a table they would break the row."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], name)


def _on_earth(row: Fields, datum: Datum | None) -> tuple[list[float], Fields]:
    """A position, and the other fields with the yaw from east. Without a datum, map metres."""
    others = {k: v for k, v in row.items() if k not in ("x", "y", "latitude", "longitude")}
    if datum is None:
        return [row["x"], row["y"]], others
    if "latitude" not in row:
        raise ScenarioError(
            f"--export: {row['name']!r} is too far from the datum to have a latitude"
        )
    yaw = math.remainder(row["yaw"] + datum.yaw, math.tau)
    return [row["longitude"], row["latitude"]], {**others, "yaw": yaw}


def _geojson(rows: Sequence[Fields], datum: Datum | None) -> str:
    features = [
        {"type": "Feature", "properties": others, "geometry": {"type": "Point", "coordinates": at}}
        for at, others in (_on_earth(row, datum) for row in rows)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1) + "\n"


def _kml(rows: Sequence[Fields], datum: Datum | None) -> str:
    add = ElementTree.SubElement
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    for (longitude, latitude), others in (_on_earth(row, datum) for row in rows):
        mark = add(document, "Placemark")
        add(mark, "name").text = _escaped(others.pop("name"))
        data = add(mark, "ExtendedData")
        for key, value in others.items():
            add(add(data, "Data", name=key), "value").text = str(value)
        add(add(mark, "Point"), "coordinates").text = f"{longitude:.11f},{latitude:.11f}"
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _csv(rows: Sequence[Fields], _: Datum | None) -> str:
    text = io.StringIO()
    titles = [key for key in _COLUMNS if any(key in row for row in rows)] or _COLUMNS[:4]
    writer = csv.DictWriter(text, titles, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    for row in rows:
        # An apostrophe stops a spreadsheet from running a name as a formula.
        name = _escaped(row["name"])
        writer.writerow({**row, "name": f"'{name}" if FORMULA_START.match(name) else name})
    # Excel needs the mark to tell UTF-8, and other readers are better off without it.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


class _Text(str):
    """Quoted, so that no version of YAML takes it for a number or a truth value."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(
    _Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)


def _nav2_waypoints(rows: Sequence[Fields], _: Datum | None) -> str:
    """As Nav2's RViz panel saves them. It passes over the keys that it does not know."""
    waypoints = {
        f"waypoint{index}": {
            "pose": [row["x"], row["y"], 0.0],
            "orientation": [math.cos(row["yaw"] / 2), 0.0, 0.0, math.sin(row["yaw"] / 2)],
            **{key: _Text(row[key]) for key in ("name", "robot")},
            **{key: row[key] for key in ("z", "range", "fov") if key in row},
        }
        for index, row in enumerate(rows)
    }
    return yaml.dump(
        {"waypoints": waypoints}, Dumper=_Dumper, sort_keys=False, default_flow_style=None
    )


WRITERS: dict[str, Callable[[Sequence[Fields], Datum | None], str]] = {
    ".geojson": _geojson,
    ".kml": _kml,
    ".csv": _csv,
    ".yaml": _nav2_waypoints,
    ".yml": _nav2_waypoints,
}
