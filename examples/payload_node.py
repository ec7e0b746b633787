"""A payload for `drop_service`. Run one in each robot's namespace:

    python3 payload_node.py --ros-args -r __ns:=/robot1 -p sensors:=2

Replace `open_hatch` with the code that drives your mechanism.
"""

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger


class SensorDropper(Node):
    def __init__(self) -> None:
        super().__init__("payload")
        self.sensors = int(self.declare_parameter("sensors", 10).value)
        self.site = ""
        # The topic holds the site's name while the robot stands there, and is empty otherwise.
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(String, "dssel/at_site", self.on_site, latched)
        self.create_service(Trigger, "drop_sensor", self.on_drop)

    def on_site(self, message: String) -> None:
        self.site = message.data

    def on_drop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        """Answer with success only once the sensor is down. After a failure it is called again."""
        if not self.site:
            response.message = "the site's name has not come yet"
            return response
        if not self.sensors:
            response.message = "the magazine is empty"
            return response
        self.open_hatch()
        self.sensors -= 1
        response.success = True
        return response

    def open_hatch(self) -> None:
        self.get_logger().info(f"dropped a sensor at {self.site}")


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(SensorDropper())
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    finally:
        rclpy.try_shutdown()
