"""A robot's end of the team's link: which topics it has there."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from dssel_ros.errors import ScenarioError
from dssel_ros.ros import endpoints
from dssel_ros.ros.link_node import LinkNode
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.topics import INFORMATION_SET, ROBOT_NODE, enclave_of
from dssel_ros.scenario.sections.addresses import Addresses
from dssel_ros.supervision.network import CONFINED, over_the_subnet


class TeamChannel:
    """The topics on which one robot's agent sends its messages and hears its neighbours'."""

    def __init__(
        self,
        namespace: str,
        parameters: SelectorParameters,
        addresses: Addresses,
        arguments: Sequence[str],
        receive: Callable[[bytes], None],
    ) -> None:
        """`namespace` is the selector's, and `arguments` are the process's."""
        robot, self._receive, self._addresses = parameters.robot, receive, addresses
        self._added: dict[str, str] = {}  # the homes of robots that have joined since
        # By default teammates are our namespace's siblings, so a team can live under one prefix.
        parent, _, last = namespace.rpartition("/")
        self._parent = parent if last == robot else ""
        self.home = self.home_of(robot)
        if robot in addresses.namespaces and self.home != namespace:
            raise ScenarioError(
                f"the scenario puts {robot} in {self.home}, but its node is in {namespace}"
            )
        self.link = _link_node(self.home, parameters, arguments)
        self.own_topic = self.topic_of(robot)
        self._topics: dict[str, str] = {}  # of the neighbours

    def send(self, data: bytes) -> None:
        self.link.send(self.own_topic, data)

    def listen_to(self, neighbors: Iterable[str]) -> None:
        topics = {name: self._topics.get(name) or self.topic_of(name) for name in neighbors}
        for name in self._topics.keys() - topics.keys():
            self.link.unsubscribe(self._topics[name])
        for name in topics.keys() - self._topics.keys():
            self.link.subscribe(topics[name], self._receive)
        self._topics = topics
        # Teammates wait for a robot whose publisher they find, so one that will not speak has none.
        if topics:
            self.link.advertise(self.own_topic)
        else:
            self.link.withdraw(self.own_topic)

    def refusals(self) -> list[str]:
        return endpoints.refusals(self.link.node)

    def home_of(self, robot: str) -> str:
        return self._added.get(robot) or self._addresses.namespace(robot, self._parent)

    def learn(self, addresses: Addresses) -> None:
        """Those of a later scenario. A robot that we knew stays where it was."""
        for robot in addresses.namespaces.keys() - {*self._addresses.robots}:
            self._added[robot] = addresses.namespaces[robot]

    def topic_of(self, robot: str) -> str:
        return f"{self.home_of(robot)}/{INFORMATION_SET}"


def _link_node(home: str, parameters: SelectorParameters, arguments: Sequence[str]) -> LinkNode:
    keystore = Path(parameters.team_keystore).expanduser()
    if parameters.team_domain is None:
        if parameters.team_keystore:
            raise ScenarioError("the parameter `team_keystore` needs `team_domain`")
        return LinkNode(ROBOT_NODE, home)
    changes = over_the_subnet(os.environ)
    if parameters.team_keystore and not os.environ.get(CONFINED):
        changes |= {
            "ROS_SECURITY_KEYSTORE": str(keystore.absolute()),
            "ROS_SECURITY_ENABLE": "true",
            "ROS_SECURITY_STRATEGY": "Enforce",
            "ROS_SECURITY_ENCLAVE_OVERRIDE": enclave_of(parameters.robot),
        }
    return LinkNode.apart(ROBOT_NODE, home, parameters.team_domain, changes, ["", *arguments])
