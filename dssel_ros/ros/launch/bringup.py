"""Brings simulated Nav2 stacks up. Unlike Nav2's lifecycle manager, it asks again if unanswered."""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import endpoints
from dssel_ros.ros.conversions import pose_to_ros

_PATIENCE = 180.0
_ANSWER_WITHIN = 3.0
_NEXT = {
    State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
    State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
}


class _Lifecycle:
    def __init__(self, node: Node, name: str) -> None:
        self._node = node
        self._get = node.create_client(GetState, f"{name}/get_state")
        self._change = node.create_client(ChangeState, f"{name}/change_state")

    def advance(self) -> bool:
        """Takes one step toward the active state. Returns whether the node is there."""
        answer = self._call(self._get, GetState.Request())
        state = answer and answer.current_state.id
        if state in _NEXT:
            self._call(self._change, ChangeState.Request(transition=Transition(id=_NEXT[state])))
        return bool(state == State.PRIMARY_STATE_ACTIVE)

    def _call(self, client: Any, request: Any) -> Any:
        if not client.service_is_ready():
            return None
        future = client.call_async(request)
        rclpy.spin_until_future_complete(self._node, future, timeout_sec=_ANSWER_WITHIN)
        return future.result()


def _keep_trying(node: Node, awaited: str, attempt: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not attempt():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up on {awaited} after {_PATIENCE:g} s")
        rclpy.spin_once(node, timeout_sec=0.0)
        time.sleep(0.1)


def _set_initial_pose(node: Node, namespace: str, frame: str, pose: Pose) -> None:
    """The simulator shows that it has its initial pose by publishing the map's frame."""
    message, frames = PoseWithCovarianceStamped(), set[str]()
    message.header.frame_id, message.pose.pose = frame, pose_to_ros(pose)
    publisher = endpoints.publisher(node, PoseWithCovarianceStamped, f"{namespace}/initialpose", 1)
    simulator = _Lifecycle(node, f"{namespace}/loopback_simulator")  # it has one from Lyrical on

    def on_tf(tf: TFMessage) -> None:
        frames.update(transform.header.frame_id for transform in tf.transforms)

    def attempt() -> bool:
        simulator.advance()
        publisher.publish(message)
        return frame in frames

    listener = endpoints.subscription(node, TFMessage, f"{namespace}/tf", on_tf, 2)
    _keep_trying(node, f"the simulator in {namespace}", attempt)
    node.destroy_subscription(listener)
    node.destroy_publisher(publisher)


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frame", default="map")
    parser.add_argument("--start", action="append", default=[], help="NAMESPACE,X,Y,YAW")
    parser.add_argument("--activate", nargs="+", metavar="NODE", required=True)
    options = parser.parse_args(arguments)
    rclpy.init(args=[])
    node = rclpy.create_node("dssel_bringup")
    try:
        for start in options.start:
            namespace, *numbers = start.split(",")
            _set_initial_pose(node, namespace, options.frame, Pose(*map(float, numbers)))
        for name, lifecycle in [(name, _Lifecycle(node, name)) for name in options.activate]:
            _keep_trying(node, name, lifecycle.advance)
    except TimeoutError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    return 0
