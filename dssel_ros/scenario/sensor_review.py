"""Checks on a scenario whose sensors are obstacles on the floor."""

import math
from dataclasses import replace

import numpy as np

from dssel_ros.geometry.drop_poses import UNDER_THE_CENTRE
from dssel_ros.geometry.placement import positions
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import last_reachable
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Zones
from dssel_ros.protocol.sensors_on_floor import narrowing_discs
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.workspace import BESIDE_A_SENSOR


def review_sensors(document: Document, scenario: Scenario) -> None:
    if (sensor_radius := scenario.workspace.sensor_radius) is not None:
        _warn_if_crowded(document, scenario, sensor_radius)
        # Its roadmaps are built only if a site is cut off, and then once for all robots.
        cleared = replace(scenario.workspace, existing=Zones())
        for name in scenario.candidates:
            _warn_if_under_the_body(document, scenario, name, sensor_radius)
            _warn_if_cut_off(document, scenario, name, cleared)


def _warn_if_under_the_body(
    document: Document, scenario: Scenario, name: str, sensor_radius: float
) -> None:
    reach, radius = (
        math.hypot(*scenario.robots[name].drop_offset[:2]),
        scenario.workspace.radii[name],
    )
    if UNDER_THE_CENTRE < reach < radius + sensor_radius:
        document.warn(
            ("robots", name, "drop_offset"),
            f"is under {radius + sensor_radius:g} m, so the robot may run over the sensor as it "
            "turns to leave",
        )


def _warn_if_cut_off(document: Document, scenario: Scenario, name: str, cleared: Workspace) -> None:
    """Names the existing sensor at which the way to one of the lost sites ends."""
    config, workspace = scenario.brief(name), scenario.workspace
    sensors = [sensor for sensor in scenario.existing if sensor.located]
    if not (start := config.start) or not workspace.map:
        return
    if not (discs := narrowing_discs(config, [(sensor.x, sensor.y) for sensor in sensors])):
        return
    points = np.unique(positions(config.sites), axis=0)
    among_sensors = config.travel.without(discs)
    points = points[np.isinf(among_sensors.lengths(start, points))]
    for centre, radius in discs:  # a site beside a sensor is of no use anyway
        points = points[np.linalg.norm(points - centre, axis=1) > radius + BESIDE_A_SENSOR]
    if len(points):
        travel = cleared.travel_models[name]
        points = points[np.isfinite(travel.lengths(start, points))]
    if len(points) and (way := travel.route(start, tuple(points[0]))) is not None:
        end = last_reachable(among_sensors, Route(way).samples)
        sensor = min(sensors, key=lambda sensor: math.dist((sensor.x, sensor.y), end))
        document.warn(
            ("existing_sensors",),
            f"they cut {name} off from {len(points):,} site(s); {sensor.name} closes a passage",
        )


def _warn_if_crowded(document: Document, scenario: Scenario, sensor_radius: float) -> None:
    spacing, needed = scenario.spacing, max(scenario.workspace.radii.values()) + sensor_radius
    if spacing.share_sites or spacing.separation < needed:
        cause = "share_sites" if spacing.share_sites else "min_separation"
        document.warn(
            ("sensor_radius",),
            f"`{cause}` lets sites be nearer than {needed:g} m to each other, and a robot gives up "
            "a site at which it would stand on a sensor",
        )
