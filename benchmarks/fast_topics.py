"""Publishes what a parked robot r0 does, at the rates given: python -m benchmarks.fast_topics JSON

r0 stands at the origin, and its teammate r1 at `APART` along x.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

APART = 10.0
_WHEELS = [("base_link", f"wheel{index}") for index in range(4)]
# The localiser, the odometry and robot_state_publisher each send messages of their own.
_PARTS = [[("map", "odom")], [("odom", "base_link")], _WHEELS]


class Load(NamedTuple):
    """Rates in hertz. With `shared_by`, that many robots have prefixed frames on the global /tf."""

    tf: Sequence[int] = (0, 0, 0)  # of map to odom, odom to base_link, and the wheels
    shared_by: int = 0
    odometry: int = 0
    clock: int = 0

    @property
    def tf_topic(self) -> str:
        return "/tf" if self.shared_by else "/r0/tf"

    @property
    def messages(self) -> int:
        return sum(self.tf) * max(self.shared_by, 1) + self.odometry + self.clock


def main(load: Load) -> None:
    import rclpy
    from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock  # type: ignore[import-not-found]
    from tf2_msgs.msg import TFMessage

    from dssel_ros.ros import endpoints

    rclpy.init()
    node = rclpy.create_node("fast_topics")
    streams: list[tuple[int, Callable[[], None]]] = []

    def repeat(rate: int, topic: str, message: Any, stamps: Sequence[Any]) -> None:
        def publish() -> None:
            seconds, nanoseconds = divmod(time.time_ns(), 10**9)
            for stamp in stamps:
                stamp.sec, stamp.nanosec = seconds, nanoseconds
            publisher.publish(message)

        if rate:
            publisher = node.create_publisher(type(message), topic, 100)
            streams.append((rate, publish))

    def in_frame(message: Any, frame: str) -> Any:
        message.header.frame_id = frame
        return message

    # r0 gets no other pose than the one under test, so that it cannot arrive without that.
    for robot, x in [("r1", APART)] + [("r0", 0.0)] * (not any(load.tf) and not load.odometry):
        pose = in_frame(PoseWithCovarianceStamped(), "map")
        pose.pose.pose.position.x = x
        node.create_publisher(type(pose), f"/{robot}/amcl_pose", endpoints.LATCHED).publish(pose)
    for index, prefix in enumerate([f"r{i}/" for i in range(load.shared_by)] or [""]):
        for rate, links in zip(load.tf, _PARTS, strict=True):
            transforms = [
                in_frame(
                    TransformStamped(child_frame_id=prefix + child),
                    parent if parent == "map" else prefix + parent,
                )
                for parent, child in links
            ]
            transforms[0].transform.translation.x = APART * index if links is _PARTS[0] else 0.0
            stamps = [transform.header.stamp for transform in transforms]
            repeat(rate, load.tf_topic, TFMessage(transforms=transforms), stamps)
    odometry = in_frame(Odometry(), "map")
    repeat(load.odometry, "/r0/odom", odometry, [odometry.header.stamp])
    clock = Clock()
    repeat(load.clock, "/clock", clock, [clock.clock])

    # Publishers are not in step on a robot, so each message here wakes its readers by itself.
    began = time.monotonic()
    due = [began + index / len(streams) / rate for index, (rate, _) in enumerate(streams)]
    while streams:
        index = due.index(min(due))
        time.sleep(max(due[index] - time.monotonic(), 0))
        rate, publish = streams[index]
        publish()
        due[index] += 1 / rate
    rclpy.spin(node)


if __name__ == "__main__":
    main(Load(*json.loads(sys.argv[1])))
