"""`dssel demo follow`: real nodes, whose robots are the sensors, follow a moving hot spot."""

import json
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from dssel_ros.cli.export import export
from dssel_ros.cli.live.local_team import raise_if_failed, start_team
from dssel_ros.cli.live.probe import Probe
from dssel_ros.cli.output import Output
from dssel_ros.cli.planning_flags import overrides
from dssel_ros.cli.progress import Bar
from dssel_ros.cli.text import following_text, table
from dssel_ros.errors import PlanningError
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.wire.envelope import parcel_digest, short_name
from dssel_ros.ros import conversions
from dssel_ros.runners.result import RESULT_VERSION, site_from_json, site_json
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.hot_spot import PERIOD, HotSpot, sensors_on_board
from dssel_ros.simulation.snapshot import Snapshot, mean_utility

_HOT_SPOT = HotSpot([(8, 7), (32, 7), (32, 17)], 45.0)
_LOOKS_PER_GRID = 4


def follow(scenario: Scenario, options: Namespace) -> Output:
    deadline = time.monotonic() + options.timeout
    selectors = {**overrides(options), "keep_placed": False}
    with ExitStack() as stack:
        children, probe = start_team(
            stack, options.scenario, scenario, selectors, {}, options.domain, options.timeout
        )

        def wait_until(condition: Callable[[], bool]) -> None:
            while not condition():
                probe.wait(0.02)
                children.check()
                raise_if_failed(probe.statuses)
                if time.monotonic() > deadline:
                    raise PlanningError(f"not done after {options.timeout:g} s")

        bar = stack.enter_context(closing(Bar(_HOT_SPOT.seconds, "{n:.0f} s")))
        history = _lead(scenario, probe, wait_until, bar)
        plans = max(int(status["plan"] or 0) for status in probe.statuses.values())
    last, mean = history[-1], mean_utility(scenario, history[:-1])
    rows = [[name, f"{x:.2f}", f"{y:.2f}"] for name, (x, y) in last.positions.items()]
    headline = following_text(mean)
    text = f"{table(['robot', 'x', 'y'], rows)}\n\n{headline}\n{plans} plans in {last.time:.0f} s"
    robots = {
        name: {"sites": [site_json(site) for site in last.goals if site.robot == name]}
        for name in scenario.robots
    }
    data = {"version": RESULT_VERSION, "mean_utility": mean, "plans": plans, "robots": robots}

    def draw(path: Path) -> None:
        from dssel_ros.cli.plots.mission import save_mission_plot  # imports Matplotlib

        save_mission_plot(path, scenario, history, last.time, headline)

    return Output(text, data, draw, export=partial(export, scenario=scenario, sensors=last.goals))


def _lead(
    scenario: Scenario, probe: Probe, wait_until: Callable[[Callable[[], bool]], None], bar: Bar
) -> list[Snapshot]:
    """Gives the first robot a grid each second, and notes where the team goes.

    The last snapshot is of the team at rest, some time after the hot spot has stopped.
    """
    homes = {name: scenario.addresses.namespace(name) for name in scenario.robots}
    poses = {name: Pose(*scenario.simulated_start(name)) for name in homes}
    links = [(a, b) for a, linked in scenario.graph.items() for b in linked if a < b]

    def on_pose(name: str, message: PoseWithCovarianceStamped) -> None:
        poses[name] = conversions.pose_from_ros(message.pose.pose) or poses[name]

    for name, home in homes.items():
        probe.subscribe(PoseWithCovarianceStamped, f"{home}/amcl_pose", partial(on_pose, name))
    grids = probe.publisher(OccupancyGrid, f"{next(iter(homes.values()))}/dssel/priorities")

    def show_hot_spot(seconds: float) -> bytes:
        priorities = _HOT_SPOT.priorities(scenario, seconds)
        grids.publish(conversions.map_to_ros(priorities.grid, Header(frame_id=scenario.frame_id)))
        return priorities.packed()

    def snapshot(seconds: float, packed: bytes) -> Snapshot:
        goals = [
            site_from_json(site, name, scenario.robots[name].range, scenario.robots[name].fov)
            for name, status in probe.statuses.items()
            for site in json.loads(status["sites"] or "[]")
        ]
        positions = {name: pose[:2] for name, pose in poses.items()}
        sensors = tuple(sensors_on_board(scenario, poses))
        return Snapshot(seconds, positions, links, frozenset(), sensors, tuple(goals), packed)

    bar.show("starting", 0)
    wait_until(lambda: bool(grids.get_subscription_count()))
    packed = show_hot_spot(0.0)
    wait_until(lambda: any(status["plan"] for status in probe.statuses.values()))
    began, history = time.monotonic(), []
    for look in range(1, _LOOKS_PER_GRID * round(_HOT_SPOT.seconds / PERIOD) + 1):
        seconds = look * PERIOD / _LOOKS_PER_GRID
        wait_until(partial(_has_come, began + seconds))
        packed = packed if look % _LOOKS_PER_GRID else show_hot_spot(seconds)
        history.append(snapshot(seconds, packed))
        bar.show("following", seconds)
    # On a busy computer the team is several grids behind by now.
    wait_until(partial(_has_caught_up, probe, short_name(parcel_digest(packed))))
    return [*history, snapshot(time.monotonic() - began, packed)]


def _has_caught_up(probe: Probe, priorities: str) -> bool:
    return all(
        (status["priorities"], status["phase"]) == (priorities, "final")
        and status["dispatch"] in ("done", "blocked")
        for status in probe.statuses.values()
    )


def _has_come(moment: float) -> bool:
    return time.monotonic() >= moment
