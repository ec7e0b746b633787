"""`undock_service` and `dock_service` for Nav2's docking server. Run one in each robot's namespace:

    python3 nav2_docking_node.py --ros-args -r __ns:=/robot1 -p dock_id:=home -p dock_type:=charger

`dock_id` is a dock of the server's `docks`, and `dock_type` the name of its plugin. Nav2 has had
this server since Jazzy.
"""

from functools import partial
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from nav2_msgs.action import DockRobot, UndockRobot
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_srvs.srv import Trigger


class DockingServices(Node):
    def __init__(self) -> None:
        super().__init__("docking_services")
        dock_id = self.declare_parameter("dock_id", "home").value
        dock_type = self.declare_parameter("dock_type", "").value
        # A service that awaits an action would otherwise keep the action's replies out.
        group = ReentrantCallbackGroup()
        for name, action, goal in (
            ("undock", UndockRobot, UndockRobot.Goal(dock_type=dock_type)),
            ("dock", DockRobot, DockRobot.Goal(dock_id=dock_id)),
        ):
            client = ActionClient(self, action, f"{name}_robot", callback_group=group)
            self.create_service(Trigger, name, partial(run, client, goal), callback_group=group)


async def run(client: ActionClient, goal: Any, _: Any, response: Trigger.Response) -> Any:
    """Answers with success only once the robot is on its dock, or clear of it."""
    if not client.server_is_ready():
        response.message = "the docking server is not there"
        return response
    handle = await client.send_goal_async(goal)
    if not handle.accepted:
        response.message = "the docking server is not active"
        return response
    outcome = await handle.get_result_async()
    # If the robot is where it should be, Jazzy's server aborts the goal with `success` set.
    response.success = outcome.result.success and outcome.status != GoalStatus.STATUS_CANCELED
    if not response.success:
        response.message = f"the docking server ended with error {outcome.result.error_code}"
    return response


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(DockingServices())
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    finally:
        rclpy.try_shutdown()
