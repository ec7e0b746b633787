"""Holds and resumes a team on one robot, in turn: python -m benchmarks.hold_caller ROBOT COUNT"""

import sys
import time

import rclpy
from std_srvs.srv import Trigger

PAUSE = 5.0


def main(robot: str, count: int) -> None:
    rclpy.init()
    node = rclpy.create_node("hold_caller")
    clients = {
        verb: node.create_client(Trigger, f"/{robot}/dssel/{verb}") for verb in ("resume", "hold")
    }
    for _ in range(count):
        for verb, client in clients.items():
            if not client.wait_for_service(60):
                sys.exit(f"{robot} offers no dssel/{verb}")
            print(verb, time.time(), flush=True)
            rclpy.spin_until_future_complete(node, client.call_async(Trigger.Request()), None, 10)
            time.sleep(PAUSE)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
