"""The least that a team's link can cost: python -m benchmarks.bare_link INDEX SIZE DOMAIN ROUNDS

One member of a ring of plain rclpy nodes, on a domain beside the process's own. It exchanges
140 bytes a round behind a barrier, and prints the time and its CPU time when it has finished.
"""

import os
import sys
import time
from array import array
from functools import partial

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

_BYTES, _RESEND = 140, 1.0


def main(index: int, size: int, domain: int, rounds: int) -> None:
    if rounds:
        rclpy.init()
        rclpy.create_node("stack")
    os.environ.pop("ROS_AUTOMATIC_DISCOVERY_RANGE", None)
    rclpy.init(context=(context := rclpy.Context()), domain_id=domain)
    node = rclpy.create_node(
        f"bare{index}",
        context=context,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    heard = {(index + 1) % size: -1, (index - 1) % size: -1}

    def on_message(neighbor: int, message: UInt8MultiArray) -> None:
        heard[neighbor] = max(heard[neighbor], message.data[0])

    def publish(number: int) -> float:
        publisher.publish(UInt8MultiArray(data=array("B", [number]) * _BYTES))
        return time.monotonic()

    # Reliable delivery on top of our own resending floods a slow radio.
    queue = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)
    publisher = node.create_publisher(UInt8MultiArray, f"bare{index}", queue)
    for other in heard:
        node.create_subscription(UInt8MultiArray, f"bare{other}", partial(on_message, other), queue)
    for number in range(rounds):
        sent_at = publish(number)
        while min(heard.values()) < number:
            executor.spin_once(timeout_sec=0.1)
            if time.monotonic() > sent_at + _RESEND:
                sent_at = publish(number)
    publish(rounds)
    print(f"finished {time.time()} {time.process_time()}", flush=True)
    for _ in range(600):
        time.sleep(_RESEND)
        publish(rounds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
