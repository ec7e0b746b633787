"""Nav2's TurtleBot simulation with one clock. gazebo.launch.py starts it; it is not for users."""

import os

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import Node, SetRemap


def generate_launch_description() -> LaunchDescription:
    file = get_package_share_path("nav2_bringup") / "launch/cloned_multi_tb3_simulation_launch.py"
    nav2 = IncludeLaunchDescription(AnyLaunchDescriptionSource(str(file)))
    if os.environ.get("ROS_DISTRO") == "humble":  # Gazebo Classic publishes the clock itself
        return LaunchDescription([nav2])
    # Each robot's bridge relays the clock too, at its own pace, so that time would jump back.
    silenced = SetRemap("ros_gz_bridge:/clock", "unused_clock")
    clock = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        name="clock_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
    )
    return LaunchDescription([clock, silenced, nav2])
