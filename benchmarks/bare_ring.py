"""One member of a ring that only exchanges 1 kB behind a barrier. Prints its seconds per round."""

import sys
import time
from array import array
from functools import partial

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import UInt8MultiArray


def main(index: int, size: int, rounds: int) -> None:
    rclpy.init()
    node, executor = rclpy.create_node(f"bare{index}"), SingleThreadedExecutor()
    executor.add_node(node)
    heard = {(index + 1) % size: -1, (index - 1) % size: -1}

    def on_message(neighbor: int, message: UInt8MultiArray) -> None:
        heard[neighbor] = int.from_bytes(message.data[:4], "big")

    def publish(number: int) -> None:
        publisher.publish(UInt8MultiArray(data=array("B", number.to_bytes(4, "big") + bytes(996))))

    publisher = node.create_publisher(UInt8MultiArray, f"bare{index}", 32)
    for neighbor in heard:
        node.create_subscription(
            UInt8MultiArray, f"bare{neighbor}", partial(on_message, neighbor), 32
        )
    deadline, times = time.monotonic() + 120, []
    for number in range(rounds):
        publish(number)
        while min(heard.values()) < number and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
            if number < 2:  # what was sent before discovery ended is lost
                publish(number)
        times.append(time.perf_counter())
    print((times[-1] - times[rounds // 5]) / (rounds - 1 - rounds // 5), flush=True)
    time.sleep(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
