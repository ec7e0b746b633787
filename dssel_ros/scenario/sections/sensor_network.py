"""The `sensor_network` section: the base that every sensor must reach by radio."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.sensor_network import SensorNetwork
from dssel_ros.geometry.sight import Sight
from dssel_ros.scenario.formats.document import Document

_PLACE = ("sensor_network",)


def read_network(
    document: Document, data: Mapping[str, Any], grid: OccupancyMap | None
) -> SensorNetwork | None:
    if (spec := data.get("sensor_network")) is None:
        return None
    x, y = spec["base"]
    if not spec.get("line_of_sight"):
        return SensorNetwork((x, y), spec["range"])
    if grid is None:
        raise document.error((*_PLACE, "line_of_sight"), "needs a `map`")
    return SensorNetwork((x, y), spec["range"], Sight(grid))
