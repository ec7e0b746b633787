"""Runs one mission of a team whose selectors have `autostart:=false`, from a node of its own.

    python3 run_mission.py [TEAM_DOMAIN]

It approves the plan, reports progress, and calls the team home if the mission takes too long.
"""

import sys
import threading
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from dssel_ros import PlanningError, Team

PLANNING, DRIVING = 120.0, 1800.0  # seconds


def run(node: Node, team: Team) -> bool:
    log = node.get_logger()
    for name, robot in team.wait_for_plan(PLANNING).robots.items():
        log.info(f"{name} will visit {', '.join(site.name for site in robot.pending) or 'nothing'}")
    if not (receipt := team.resume()):
        log.warning("; ".join(receipt.problems))
    node.create_timer(5.0, lambda: log.info(str(team.state())))
    try:
        state = team.wait_for_end(DRIVING)
    except TimeoutError as error:
        log.error(f"{error}; recalled {', '.join(team.recall().acknowledged)}")
        return False
    log.info(f"{sum(len(robot.placed) for robot in state.robots.values())} sensor(s) are placed")
    return state.has_ended


def spin(node: Node) -> None:
    with suppress(ExternalShutdownException):
        rclpy.spin(node)


def main() -> int:
    rclpy.init()
    node = Node("mission")
    spinner = threading.Thread(target=spin, args=(node,))
    with Team(int(sys.argv[1]) if sys.argv[1:] else None) as team:
        spinner.start()
        try:
            return 0 if run(node, team) else 1
        except KeyboardInterrupt:  # The robots would otherwise drive on without this program.
            print(team.hold())
        except (TimeoutError, PlanningError) as error:
            node.get_logger().error(str(error))
        finally:
            rclpy.try_shutdown()
            spinner.join()
    return 1


if __name__ == "__main__":
    sys.exit(main())
