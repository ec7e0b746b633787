"""The sensors that robots must drive round, as one robot knows them."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.travel import Disc
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.ledger import Ledger

_BERTH = 0.22  # metres; the least that the right of way leaves between a robot and a parked body
MISS = 0.25  # metres by which a sensor may miss its site, or a map the truth


def existing_sensors(config: RobotConfig) -> dict[str, Point]:
    """Where each of the scenario's own lies, by a description of it."""
    return {f"the sensor at ({s.x:g}, {s.y:g})": (s.x, s.y) for s in config.existing if s.located}


def sensors_on_floor(config: RobotConfig, ledger: Ledger) -> Mapping[str, Point]:
    """Where each lies, by a description of it. There are none without a `sensor_radius`."""
    if config.workspace.sensor_radius is None:
        return {}
    found = existing_sensors(config)
    for name, record in sorted(ledger.records.items()):
        for sensor in ledger.working(record):
            if (site := sensor.site).located:
                found[f"{name}'s sensor on {site.name}"] = sensor.position or (site.x, site.y)
    return found | landing_sensors(config, ledger)


def landing_sensors(config: RobotConfig, ledger: Ledger) -> dict[str, Point]:
    """A teammate's may be down, near its site, from the moment at which its payload is called."""
    stops = ((name, record.stop) for name, record in sorted(ledger.records.items()))
    return {
        f"{name}'s sensor on {stop.site.name}": (stop.site.x, stop.site.y)
        for name, stop in stops
        if name != config.robot and stop and stop.dropping and stop.site.located
    }


def narrowing_discs(config: RobotConfig, sensors: Sequence[Point]) -> tuple[Disc, ...]:
    """The floor that the robot loses to those of the sensors that could close a way."""
    if not sensors:
        return ()
    radius = config.radius + (config.workspace.sensor_radius or 0.0) + _BERTH
    width = radius + config.radius + _BERTH + MISS
    may_close = config.workspace.may_close_ways(np.array(sensors, dtype=float), width)
    return tuple(Disc(sensor, radius) for sensor in compress(sensors, may_close))
