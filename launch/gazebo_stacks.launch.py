"""Nav2's TurtleBot simulation with one clock. gazebo.launch.py starts it; it is not for users."""

import os
import shlex
import sys
from typing import Any

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import (
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetLaunchConfiguration,
)
from launch.event_handlers import OnProcessExit
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import Node, SetRemap

from dssel_ros.ros.launch import endings, gazebo


def report_a_loss() -> RegisterEventHandler:
    """Tells the outer launch to end this one, which only its supervisor can be sure to do.

    Nav2's own shutdown stops half way if the world's temporary file was never written.
    """
    reported: list[str] = []

    def on_exit(event: Any, context: Any) -> None:
        cause = gazebo.loss(event.cmd, event.returncode)
        if cause and not reported and not context.is_shutdown:
            reported.append(cause)
            sys.stderr.write(f"{gazebo.LOST}{cause}\n")

    return RegisterEventHandler(OnProcessExit(on_exit=on_exit))


def generate_launch_description() -> LaunchDescription:
    file = get_package_share_path("nav2_bringup") / "launch/cloned_multi_tb3_simulation_launch.py"
    nav2 = IncludeLaunchDescription(AnyLaunchDescriptionSource(str(file)))
    first = [OpaqueFunction(function=endings.suspend_keyboard_interrupts), report_a_loss()]
    if os.environ.get("ROS_DISTRO") == "humble":  # Gazebo Classic publishes the clock itself
        return LaunchDescription([*first, nav2])
    # Each robot's bridge relays the clock too, at its own pace, so that time would jump back.
    silenced = SetRemap("ros_gz_bridge:/clock", "unused_clock")
    clock = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        name="clock_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
    )
    after_xacro = [
        SetLaunchConfiguration("launch-prefix-filter", "gz$"),
        SetLaunchConfiguration("launch-prefix", shlex.join(gazebo.AWAIT_WORLD)),
    ]
    return LaunchDescription([*first, clock, silenced, *after_xacro, nav2])
