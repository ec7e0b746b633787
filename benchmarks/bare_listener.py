"""A node that only listens, in the usual way: to tf with tf2_ros's listener, and to odometry."""

import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from tf2_ros import Buffer, TransformListener

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("bare_listener")
    listener = TransformListener(Buffer(), node)
    node.create_subscription(Odometry, "/r0/odom", lambda _: None, qos_profile_sensor_data)
    rclpy.spin(node)
