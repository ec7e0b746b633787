"""Finds the sensor that an operator means by a site's name."""

from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.ledger import Ledger


def find_sensor(ledger: Ledger, name: str, asked: str) -> tuple[Placement, int]:
    """The sensor, and which of its robot's sensors on that site it is; 0 for a drop in doubt.

    Robots name their private sites alike, so `robot/site` is understood too, and a bare name means
    the sensor of the robot that was asked, if that has one there.
    """
    found: list[tuple[Placement, int]] = []
    for robot, record in sorted(ledger.records.items()):
        found += [(sensor, record.placed.count(sensor)) for sensor in ledger.sensors(robot)]
        if record.stop and record.stop.dropping:
            found.append((record.stop.site, 0))
    matches = [item for item in found if name in (item[0].name, full_name(item[0]))]
    matches = [item for item in matches if item[0].robot == asked] or matches
    if not matches:
        known = ", ".join(sensor.name for sensor, _ in found[:20]) or "none"
        raise ScenarioError(f"lost: no sensor is known to be on {name!r}; there are: {known}")
    if len({sensor.robot for sensor, _ in matches}) > 1:
        choices = " or ".join(full_name(sensor) for sensor, _ in matches)
        raise ScenarioError(f"lost: several robots have a sensor on {name!r}; write {choices}")
    return matches[0]


def full_name(sensor: Placement) -> str:
    return f"{sensor.robot}/{sensor.name}"
