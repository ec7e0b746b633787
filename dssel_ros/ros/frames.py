"""Between the scenario's frame and the robot's own."""

from rclpy.node import Node

from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.tf import Stamped, Tree, has_tf
from dssel_ros.scenario.sections.addresses import Addresses


class Frames:
    """One robot's view of tf: where it is, and where other frames lie in the scenario's."""

    def __init__(self, node: Node, parameters: SelectorParameters, addresses: Addresses) -> None:
        self._parameters, self.addresses = parameters, addresses
        self._namespace = node.get_namespace().strip("/")
        self._own_tree = Tree(node, "tf") if has_tf() else None
        self._global_tree = Tree(node, "/tf") if has_tf() and self._namespace else None

    @property
    def team(self) -> str:
        return self.addresses.frame_id

    @property
    def own(self) -> str:
        """The frame in which the navigation stack takes goals."""
        listed = self.addresses.frames.get(self._parameters.robot, self.team)
        return self._parameters.goal_frame or listed

    def origin_of(self, frame: str) -> Pose | None:
        """Where that frame lies in the scenario's, if anything says. Safe on any thread."""
        robot, frame, team = self._parameters.robot, frame.lstrip("/"), self.team.lstrip("/")
        if frame in ("", team):
            return ORIGIN
        listed = self.addresses.frames.get(robot, "").lstrip("/")
        if (origin := self.addresses.origins.get(robot)) is not None:
            inner = ORIGIN if frame == listed else self._look_up(frame, listed)
            return inner and origin.carry(inner)
        return self._look_up(frame, team)

    def mismatch(self, frame: str) -> str:
        """What to tell the user when `origin_of` finds nothing."""
        tf = "tf" if has_tf() else "tf (tf2_ros is not installed)"
        return (
            f"no transform from {frame!r} to the scenario's frame {self.team!r}: publish one on "
            f"{tf}, or give robots.{self._parameters.robot} that `frame_id` and a `frame_origin`"
        )

    def robot_pose(self) -> Stamped | None:
        own, origin = self.own.lstrip("/"), self.origin_of(self.own)
        for tree, base in self._places():
            if origin and (found := tree.latest(base, own)):
                if tree is self._own_tree and self.own == self.team:
                    self._leave_global_tree()
                return found._replace(pose=origin.carry(found.pose))
        return None

    def awaited_tf(self) -> str:
        if self._own_tree is None:
            return "tf, but tf2_ros is not installed"
        places = (f"{self.own} to {base} on {tree.topic}" for tree, base in self._places())
        return ", ".join(places)

    def _places(self) -> list[tuple[Tree, str]]:
        """The names that the robot's body may have in each tree."""
        base = self._parameters.robot_base_frame.lstrip("/")
        prefixes = self.own.rpartition("/")[0].lstrip("/"), self._namespace, self._parameters.robot
        prefixed = [] if "/" in base else [f"{p}/{base}" for p in dict.fromkeys(prefixes) if p]
        places = [(self._own_tree, name) for name in (base, *prefixed)]
        places += [(self._global_tree, name) for name in prefixed]
        # In the tree that all robots share, a bare name could be a teammate's body.
        if "/" in base or base != "base_link" or len(self.addresses.robots) == 1:
            places.append((self._global_tree, base))
        return [(tree, name) for tree, name in places if tree is not None]

    def _look_up(self, frame: str, within: str) -> Pose | None:
        for tree in (self._own_tree, self._global_tree):
            if tree is not None and (found := tree.latest(frame, within)):
                return found.pose
        return None

    def _leave_global_tree(self) -> None:
        """It would bring other robots' traffic over the radio for nothing."""
        if self._global_tree is not None:
            self._global_tree.close()
        self._global_tree = None
