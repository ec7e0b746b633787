"""Holds and resumes a team in turn: python -m benchmarks.hold_caller ROBOT COUNT PAUSE"""

import sys
import time

import rclpy
from std_srvs.srv import Trigger


def main(robot: str, count: int, pause: float) -> None:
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
            time.sleep(pause)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
