"""The payload on ROS: the call to `drop_service`, and the name of the site that it is for."""

from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.navigation import Drop
from dssel_ros.mission.payload import Payload
from dssel_ros.ros import endpoints
from dssel_ros.ros.parameters import SelectorParameters


class PayloadClient:
    """The client of `drop_service`, which also publishes the site that the robot is at."""

    def __init__(self, node: Node, parameters: SelectorParameters) -> None:
        self._at_site = endpoints.publisher(node, String, "dssel/at_site", endpoints.LATCHED)
        self._shown: str | None = None
        self._client: Any = None
        self.payload: Payload | None = None
        if parameters.drop_service:
            self._client = endpoints.client(node, Trigger, parameters.drop_service)
            name = node.resolve_service_name(parameters.drop_service)
            self.payload = Payload(name, parameters.goal_attempts, parameters.drop_timeout)

    def look_for_service(self) -> None:
        if self.payload is not None:
            self.payload.is_available = self._client.service_is_ready()

    def show_site(self, site: Placement | None) -> None:
        if (name := site.name if site else "") != self._shown:
            self._shown = name
            self._at_site.publish(String(data=name))

    def call(self, drop: Drop) -> None:
        future = self._client.call_async(Trigger.Request())
        future.add_done_callback(partial(self._on_answer, drop.call))

    def _on_answer(self, call: int, future: Any) -> None:
        assert self.payload is not None
        self.payload.answer(call, future.result().success, future.result().message)
