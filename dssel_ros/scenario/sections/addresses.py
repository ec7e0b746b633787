"""`frame_id`, and each robot's namespace and frame: where it is found in ROS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dssel_ros.geometry.pose import Pose
from dssel_ros.scenario.formats.document import Document

ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)  # of a topic or a service


@dataclass(frozen=True)
class Addresses:
    """The namespaces and frames under which a scenario's robots are found in ROS."""

    frame_id: str  # of the scenario's coordinates
    robots: tuple[str, ...]
    namespaces: Mapping[str, str]  # those that the scenario names
    unprefixed: frozenset[str]  # the robots whose stack has no namespace
    frames: Mapping[str, str]
    origins: Mapping[str, Pose]  # of those frames in the scenario's, where tf is not needed

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Addresses":
        def given(key: str) -> dict[str, Any]:
            return {name: entry[key] for name, entry in data["robots"].items() if key in entry}

        namespaces = {name: "/" + text.strip("/") for name, text in given("namespace").items()}
        return cls(
            frame_id=data.get("frame_id", "map"),
            robots=tuple(data["robots"]),
            namespaces={name: text for name, text in namespaces.items() if text != "/"},
            unprefixed=frozenset(name for name, text in namespaces.items() if text == "/"),
            frames=given("frame_id"),
            origins={name: Pose.of(xy) for name, xy in given("frame_origin").items()},
        )

    def namespace(self, robot: str, parent: str = "") -> str:
        """Its home: where teammates find it, which for a stack with no namespace is /NAME.

        Unless the scenario names any namespace, the team are siblings under `parent`.
        """
        return self.namespaces.get(robot) or f"{'' if self.namespaces else parent}/{robot}"

    def stack_namespace(self, robot: str) -> str:
        return "/" if robot in self.unprefixed else self.namespace(robot)

    def robot_in(self, namespace: str) -> str:
        named = (robot for robot, own in self.namespaces.items() if own == namespace)
        return next(named, namespace.rpartition("/")[2])


def check_addresses(document: Document, data: Mapping[str, Any]) -> None:
    addresses, owners = Addresses.of(data), dict[str, str]()
    for robot in addresses.robots:
        namespace = addresses.namespace(robot)
        if owners.setdefault(namespace, robot) != robot:
            raise document.error(
                ("robots", robot, "namespace"), f"{namespace} is also {owners[namespace]}'s"
            )
        own_frame = addresses.frames.get(robot, addresses.frame_id)
        if robot in addresses.origins and own_frame == addresses.frame_id:
            raise document.error(
                ("robots", robot, "frame_origin"),
                "needs a `frame_id` beside it that differs from the scenario's",
            )
