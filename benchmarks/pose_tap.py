"""Prints the poses of the robots named, as lines of `name x y`, for a rig that follows them."""

import sys
from functools import partial

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped

from dssel_ros.ros import endpoints


def show(robot: str, message: PoseWithCovarianceStamped) -> None:
    position = message.pose.pose.position
    print("pose", robot, position.x, position.y, flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("pose_tap")
    for name in sys.argv[1:]:
        kind, topic = PoseWithCovarianceStamped, f"/{name}/amcl_pose"
        endpoints.subscription(node, kind, topic, partial(show, name), endpoints.LATCHED)
    rclpy.spin(node)
