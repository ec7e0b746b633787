"""The robot's own services on ROS: those that drop a sensor, undock and dock."""

from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.docking import Docking
from dssel_ros.mission.navigation import Call
from dssel_ros.mission.payload import Payload
from dssel_ros.mission.service import Service
from dssel_ros.ros import endpoints
from dssel_ros.ros.parameters import SelectorParameters


class RobotServices:
    """Their clients, and the topic that tells the payload at which site the robot is."""

    def __init__(self, node: Node, parameters: SelectorParameters) -> None:
        self._node, attempts = node, parameters.goal_attempts
        self._at_site = endpoints.publisher(node, String, "dssel/at_site", endpoints.LATCHED)
        self._shown: str | None = None
        self._clients: dict[Service, Any] = {}
        drop = self._service(parameters.drop_service, parameters.drop_timeout)
        self.payload = Payload(drop, attempts) if drop else None
        self.docking = Docking(
            self._service(parameters.undock_service, parameters.trouble_timeout),
            self._service(parameters.dock_service, parameters.trouble_timeout),
            attempts,
        )

    def look(self) -> None:
        for service, client in self._clients.items():
            service.is_available = client.service_is_ready()

    def show_site(self, site: Placement | None) -> None:
        if (name := site.name if site else "") != self._shown:
            self._shown = name
            self._at_site.publish(String(data=name))

    def call(self, call: Call) -> None:
        future = self._clients[call.service].call_async(Trigger.Request())
        future.add_done_callback(partial(_take_answer, call))

    def _service(self, name: str, timeout: float) -> Service | None:
        if not name:
            return None
        service = Service(self._node.resolve_service_name(name), timeout)
        self._clients[service] = endpoints.client(self._node, Trigger, name)
        return service


def _take_answer(call: Call, future: Any) -> None:
    call.service.answer(call.number, future.result().success, future.result().message)
