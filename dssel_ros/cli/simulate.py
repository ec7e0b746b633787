"""`dssel simulate`: a whole mission in simulated time, and its outcome in words."""

import math
from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.cli import rehearsal
from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario, positive, seconds, share
from dssel_ros.cli.export import export
from dssel_ros.cli.output import Output, printable
from dssel_ros.cli.planning_flags import add_export, add_planning_flags, scenario_of
from dssel_ros.cli.progress import Bar
from dssel_ros.cli.text import cut_off_text, following_text, number, of_limit, table
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.geometry.placement import positions
from dssel_ros.protocol.events import Failed
from dssel_ros.runners.result import with_degrees
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.delivery import Delivery, RobotDelivery
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from dssel_ros.simulation.snapshot import mean_utility

_HOUR = 3600.0


def add_commands(commands: Subcommands) -> None:
    parser = add_command(
        commands, "simulate", _simulate, "run the whole mission in simulated time, without ROS"
    )
    add_scenario(parser)
    add_planning_flags(parser)
    add_export(parser)
    parser.add_argument(
        "--radio-range",
        type=positive("metres"),
        metavar="METRES",
        help="how far the radios reach; default: the scenario's radio_range, or no limit",
    )
    parser.add_argument(
        "--loss",
        type=share,
        default=0.0,
        metavar="SHARE",
        help="how many packets are lost, as 0.1 or 10%%; default: 0",
    )
    parser.add_argument(
        "--stray",
        type=positive("metres"),
        default=0.0,
        metavar="METRES",
        help="how far robots stray from the shortest path, and stop short of a goal; 0.25 is "
        "like Nav2; default: not at all",
    )
    parser.add_argument(
        "--fail",
        type=rehearsal.failure,
        action="append",
        default=[],
        metavar="'ROBOT at SECONDS'",
        help="stop a robot dead, as in 'robot2 at 60 s'; may be repeated",
    )
    parser.add_argument(
        "--low-battery",
        type=rehearsal.failure,
        action="append",
        default=[],
        metavar="'ROBOT at SECONDS'",
        help="let a robot's battery fall below its reserve; may be repeated",
    )
    parser.add_argument(
        "--command",
        type=rehearsal.timed_command,
        action="append",
        default=[],
        dest="commands",
        metavar="'COMMAND at SECONDS'",
        help="give a command, as in 'hold at 10 s', 'resume on robot2 at 30 s', 'release robot2 "
        "at 60 s' or 'retask new.yaml at 20 s'; may be repeated",
    )
    parser.add_argument(
        "--hot-spot",
        type=rehearsal.hot_spot,
        metavar="'X,Y to X,Y in SECONDS'",
        help="give the team priorities each second, for a hot spot that moves along these points",
    )
    parser.add_argument(
        "--keep-placed",
        choices=("true", "false"),
        default="true",
        help="false if the robots are the sensors, and may move again; default: true",
    )
    parser.add_argument(
        "--time-limit",
        type=seconds,
        metavar="SECONDS",
        help="stop after this much simulated time; default: 3600, or more on a large field",
    )


def _simulate(options: Namespace) -> Output:
    scenario = scenario_of(options)
    simulation = _rehearse(scenario, options)
    delivery, scenario = simulation.delivery(), simulation.scenario
    if options.hot_spot:
        moving = [now for now in simulation.history if now.time <= options.hot_spot.seconds]
        delivery = replace(delivery, mean_utility=mean_utility(scenario, moving))

    def draw(path: Path) -> None:
        from dssel_ros.cli.plots.mission import save_mission_plot  # imports Matplotlib

        headline = "; ".join(filter(None, [delivery_headline(delivery), _amiss(delivery)]))
        save_mission_plot(path, scenario, simulation.history, delivery.seconds, headline)

    placed = [sensor for robot in delivery.robots.values() for sensor in robot.placed]
    write = partial(export, scenario=scenario, sensors=placed)
    data = with_degrees(delivery.to_json(), scenario.datum)
    return Output(delivery_text(delivery), data, draw, 0 if delivery.ended else 1, write)


def _ample_time(scenario: Scenario) -> float:
    """An hour, or enough for each robot to cross the field for every site, and back."""
    starts = [robot.start[:2] for robot in scenario.robots.values() if robot.start]
    points = np.vstack([positions(scenario.ground_set()), *starts])
    across = float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0
    crossings = ((r.budget + 1) * across / (r.speed or SPEED) for r in scenario.robots.values())
    return float(np.clip(round(max(crossings), -2), _HOUR, 24 * _HOUR))


def _rehearse(scenario: Scenario, options: Namespace) -> MissionSimulation:
    if not all(site.located for site in scenario.ground_set()):
        raise ScenarioError(f"{scenario.label}: simulate needs sites with x and y")
    time_limit = options.time_limit or _ample_time(scenario)
    simulation = MissionSimulation(
        scenario,
        abs(scenario.settings.seed),
        Conditions(loss=options.loss),
        options.radio_range or scenario.radio_range or math.inf,
        keep_placed=options.keep_placed == "true",
        stray=options.stray,
    )
    rehearsal.schedule(simulation, options, time_limit)
    with closing(Bar(time_limit, "{n:.0f} simulated s")) as bar:

        def on_tick() -> None:
            simulation.record_history()
            bar.show("driving", simulation.network.now)
            _stop_if_objective_failed(simulation)

        simulation.on_tick = on_tick
        simulation.start_all().finish(time_limit)
    return simulation


def _stop_if_objective_failed(simulation: MissionSimulation) -> None:
    for name, robot in simulation.network.robots.items():
        for event in robot.events:
            if isinstance(event, Failed) and event.error is not None:
                raise PlanningError(f"{name}: {event.reason}") from event.error


def delivery_text(delivery: Delivery) -> str:
    rows = [
        [
            name,
            ", ".join(site.name for site in robot.planned) or "-",
            ", ".join(site.name for site in robot.placed) or "-",
            "failed" if robot.failed else "battery low" if robot.battery_low else "",
            of_limit(robot.distance, robot.max_travel),
        ]
        for name, robot in delivery.robots.items()
    ]
    lines = [table(["robot", "first plan", "placed", "", "metres"], rows, left=4), ""]
    lines.append(delivery_headline(delivery))
    if not delivery.together:
        lines.append("the robots were not all in contact at the start, so each part planned alone")
    if delivery.command in ("hold", "recall"):
        lines.append(f"a {delivery.command} is in force at the end")
    if delivery.target_reached is not None:
        lines.append(f"the target is {'reached' if delivery.target_reached else 'not reached'}")
    if delivery.cut_off:
        lines.append(cut_off_text(delivery.cut_off))
    if delivery.doubled:
        lines.append(f"{delivery.doubled} site(s) got two sensors")
    lines += [
        printable(f"{name} {ending}")
        for name, robot in delivery.robots.items()
        if (ending := _bad_ending(robot))
    ]
    for when, (one, other), (x, y), were_linked in delivery.all_contacts:
        link = "while linked" if were_linked else "with no link"
        lines.append(
            printable(f"{one} ran into {other} at {when:.0f} s, at ({x:.1f}, {y:.1f}), {link}")
        )
    if not all(contact.were_linked for contact in delivery.all_contacts):
        lines.append("robots give way only over links; see `radio_range` and `topology: auto`")
    if delivery.contacts or delivery.waited:
        lines.append(
            f"traffic: {delivery.contacts} contact(s), {delivery.waited:.0f} s of waiting in all"
        )
    time = f"{delivery.seconds:.0f} s" if delivery.ended else f"not over at {delivery.seconds:g} s"
    lines.append(
        f"mission: {time}, {delivery.distance:.0f} m, {delivery.plans} plan(s), "
        f"{delivery.messages:,} messages, {delivery.bytes:,} bytes"
    )
    return "\n".join(lines)


def _amiss(delivery: Delivery) -> str:
    """For the picture, in which a mission that went wrong may look like any other."""
    robots = delivery.robots.values()
    counts = {
        "contact(s)": delivery.contacts,
        "blocked": sum(bool(robot.blocked_by) for robot in robots),
        "not back": sum(robot.from_home is not None for robot in robots),
    }
    found = [] if delivery.ended else [f"not over at {delivery.seconds:g} s"]
    return ", ".join([*found, *(f"{count} {what}" for what, count in counts.items() if count)])


def _bad_ending(robot: RobotDelivery) -> str:
    """Empty for a robot that ends as it should."""
    states = [f"blocked by {', '.join(robot.blocked_by)}"] if robot.blocked_by else []
    if robot.from_home is not None:
        states.append(f"{robot.from_home:.1f} m from its return_to")
    if not states:
        return f"warns: {'; '.join(robot.warnings)}" if robot.warnings else ""
    return ": ".join(filter(None, [f"ends {' and '.join(states)}", "; ".join(robot.warnings)]))


def delivery_headline(delivery: Delivery) -> str:
    delivered, planned = number(delivery.delivered), number(delivery.planned)
    if delivery.mean_utility is not None:
        return following_text(delivery.mean_utility)
    if delivery.share is None:
        return f"delivered utility {delivered}"
    return f"delivered utility {delivered} of {planned} planned ({delivery.share:.1%})"
