"""Finds the limits that no plan can meet, and says for which robot and why."""

import math

import numpy as np

from dssel_ros.algorithm.routes.tour import SLACK
from dssel_ros.geometry.placement import positions
from dssel_ros.geometry.sensor_network import SensorNetwork
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.model import Scenario

_NETWORK = ("sensor_network",)


def review_limits(document: Document, scenario: Scenario) -> None:
    for name in scenario.candidates:
        _review_route(document, scenario, name)
    if scenario.network is not None:
        _review_network(document, scenario, scenario.network)
    # Only a file with every robot's sites shows what the team could do.
    if scenario.target and len(scenario.candidates) == len(scenario.robots):
        summary = scenario.objective.summary(scenario.existing, scenario.ground_set())
        servable = summary.get("servable_share", 1.0)
        if not scenario.is_enough(servable * scenario.objective.whole):
            document.warn(
                ("objective", "target"),
                f"cannot be reached, as only {servable:.1%} of the weight is in "
                "some site's range and sight",
            )


def _review_route(document: Document, scenario: Scenario, name: str) -> None:
    place, robot, traveller = ("robots", name), scenario.robots[name], scenario.traveller(name)
    if traveller.origin is None and (robot.max_travel < math.inf or robot.returns):
        document.warn(place, "without `start`, its route is known only once a pose arrives")
    if traveller.origin is not None and traveller.end is not None:
        way_home = float(traveller.tails(np.array([traveller.origin]))[0])
        if way_home > robot.max_travel + SLACK and way_home < math.inf:
            raise document.error(
                (*place, "max_travel"),
                f"{name} needs {way_home:.1f} m just to get from its start to `return_to`",
            )
        if way_home == math.inf and traveller.origin != traveller.end:
            raise document.unusable_map(
                (*place, "return_to"), f"no path leads {name} there from its start"
            )
    sites = scenario.candidates[name]
    if robot.budget and sites and robot.max_travel < math.inf:
        points = positions(sites)
        lengths = robot.travel.lengths(traveller.origin, points) + traveller.tails(points)
        if lengths.min() > robot.max_travel + SLACK:
            back = ", with the way back" if robot.returns else ""
            document.warn(
                (*place, "max_travel"),
                f"{name} can get to no site; the nearest, {sites[lengths.argmin()].name}, takes "
                f"{lengths.min():.1f} m{back}",
            )


def _review_network(document: Document, scenario: Scenario, network: SensorNetwork) -> None:
    sites, existing = scenario.ground_set(), scenario.existing
    if not all(site.located for site in (*sites, *existing)):
        raise document.error(_NETWORK, "needs sites with x and y")
    if len(scenario.candidates) < len(scenario.robots) or not sites:
        return
    cut_off = network.cut_off(existing)
    linked = [sensor for sensor in existing if sensor not in cut_off]
    if not network.beside(sites, linked).any():
        gaps = np.linalg.norm(positions(sites) - network.base, axis=1)
        nearest = sites[gaps.argmin()]
        hidden = ", and not in its sight" if gaps.min() <= network.range else ""
        document.warn(
            _NETWORK,
            f"no sensor can link to the base; the nearest site, {nearest.robot}'s {nearest.name}, "
            f"is {gaps.min():.1f} m from it{hidden}",
        )
        return
    hops = sum(robot.budget for robot in scenario.robots.values())
    for name, own in scenario.candidates.items():
        if (
            scenario.robots[name].budget
            and own
            and not network.within_hops(own, existing, hops).any()
        ):
            document.warn(
                ("robots", name),
                f"{name} can place nothing, as its sites are over {hops} link(s) from the base",
            )
    if cut_off:
        names = some([sensor.name for sensor in cut_off])
        document.warn(
            _NETWORK, f"relays come first, as these existing sensors are cut off: {names}"
        )
