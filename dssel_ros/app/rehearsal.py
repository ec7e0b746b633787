"""`dssel simulate`: sets a flight up from the command line, and words its outcome."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from dssel_ros.agent.events import Failed
from dssel_ros.app.progress import Bar
from dssel_ros.app.report import number, table
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.scenario.model import Scenario, unknown_robot
from dssel_ros.simulation.delivery import Delivery
from dssel_ros.simulation.flight import Flight
from dssel_ros.simulation.network import Conditions


class Failure(NamedTuple):
    robot: str
    time: float


def rehearse(
    scenario: Scenario,
    radio_range: float | None,
    loss: float,
    failures: Sequence[Failure],
    time_limit: float,
) -> Flight:
    if not all(site.located for site in scenario.ground_set()):
        raise ScenarioError(f"{scenario.label}: simulate needs sites with x and y")
    reach = radio_range or scenario.radio_range or math.inf
    flight = Flight(scenario, abs(scenario.settings.seed), Conditions(loss=loss), reach)
    for robot, time in failures:
        if robot not in scenario.robots:
            raise unknown_robot(scenario.label, robot, scenario.robots)
        if time > time_limit:
            raise ScenarioError(f"--fail: {time:g} s is after the --time-limit of {time_limit:g} s")
        flight.at(time, flight.crash, robot)
    with closing(Bar(time_limit, "{n:.0f} simulated s")) as bar:

        def on_tick() -> None:
            flight.record_history()
            bar.show("driving", flight.network.now)
            _stop_if_objective_failed(flight)

        flight.on_tick = on_tick
        flight.start_all().finish(time_limit)
    return flight


def _stop_if_objective_failed(flight: Flight) -> None:
    for name, robot in flight.network.robots.items():
        for event in robot.events:
            if isinstance(event, Failed):
                raise PlanningError(f"{name}: {event.reason}") from event.error


def delivery_text(delivery: Delivery) -> str:
    rows = [
        [
            name,
            ", ".join(site.name for site in robot.planned) or "-",
            ", ".join(site.name for site in robot.placed) or "-",
            "failed" if robot.failed else "",
            f"{robot.distance:.1f}",
        ]
        for name, robot in delivery.robots.items()
    ]
    lines = [table(["robot", "first plan", "placed", "", "metres"], rows, left=4), ""]
    lines.append(delivery_headline(delivery))
    if not delivery.together:
        lines.append("the robots were not all in contact at the start, so each part planned alone")
    if delivery.doubled:
        lines.append(f"{delivery.doubled} site(s) got two sensors")
    time = f"{delivery.seconds:.0f} s" if delivery.ended else f"not over at {delivery.seconds:g} s"
    lines.append(
        f"mission: {time}, {delivery.distance:.0f} m, {delivery.plans} plan(s), "
        f"{delivery.messages:,} messages, {delivery.bytes:,} bytes"
    )
    return "\n".join(lines)


def delivery_headline(delivery: Delivery) -> str:
    delivered, planned = number(delivery.delivered), number(delivery.planned)
    if delivery.share is None:
        return f"delivered utility {delivered}"
    return f"delivered utility {delivered} of {planned} planned ({delivery.share:.1%})"
