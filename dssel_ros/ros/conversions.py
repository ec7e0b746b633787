"""Between our values and ROS messages."""

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseArray, PoseStamped, Transform
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from dssel_ros import limits
from dssel_ros.errors import MapUnusable, ScenarioError
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.objectives.priorities import Priorities


def pose_to_ros(pose: Pose | Placement) -> PoseMessage:
    message = PoseMessage()
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    return message


def pose_from_ros(message: PoseMessage) -> Pose | None:
    """None if it is not finite."""
    return _planar(message.position, message.orientation)


def pose_from_transform(message: Transform) -> Pose | None:
    return _planar(message.translation, message.rotation)


def _planar(position: Any, q: Any) -> Pose | None:
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    pose = Pose(position.x, position.y, yaw)
    return pose if all(abs(number) <= limits.MAGNITUDE for number in pose) else None


def goal_to_ros(pose: Pose | Placement, header: Header) -> PoseStamped:
    return PoseStamped(header=header, pose=pose_to_ros(pose))


def goals_to_ros(sites: Sequence[Placement], header: Header) -> PoseArray:
    return PoseArray(header=header, poses=[pose_to_ros(site) for site in sites if site.located])


def map_to_ros(grid: OccupancyMap, header: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=header)
    message.info.resolution = float(grid.resolution)
    message.info.height, message.info.width = grid.cells.shape
    message.info.origin = pose_to_ros(Pose(*grid.origin, 0.0))
    message.data = array("b", grid.cells.tobytes())
    return message


def map_from_ros(message: OccupancyGrid, topic: str) -> OccupancyMap:
    info, origin = message.info, pose_from_ros(message.info.origin)
    cells = info.width * info.height
    if not 0 < cells <= limits.MAP_CELLS or cells != len(message.data):
        raise MapUnusable(f"{topic}: the map's size is empty, over the limit or not its data's")
    if origin is None or not 1e-4 <= info.resolution <= limits.MAGNITUDE:
        raise MapUnusable(f"{topic}: the map's origin or resolution is not usable")
    grid = np.array(message.data, dtype=np.int8).reshape(info.height, info.width)
    return OccupancyMap(grid, _resolution(message), (origin.x, origin.y))


def priorities_from_ros(message: OccupancyGrid, frame: Pose) -> Priorities:
    """`frame` is where the message's frame lies in the scenario's. Raises ScenarioError."""
    info, origin = message.info, pose_from_ros(message.info.origin)
    if info.width * info.height != len(message.data) or origin is None:
        raise ScenarioError("its size is not that of its data, or its origin is not finite")
    cells = np.array(message.data, dtype=np.int8).reshape(info.height, info.width)
    return Priorities.of(cells, _resolution(message), frame.carry(origin))


def _resolution(message: OccupancyGrid) -> float:
    """It travels in single precision; this recovers the number that was meant."""
    return float(str(np.float32(message.info.resolution)))


def status_from_ros(message: DiagnosticStatus) -> dict[str, Any]:
    return {pair.key: pair.value for pair in message.values}


def spread_from_ros(covariance: Sequence[float]) -> float:
    """One standard deviation of a position, in its widest direction; 0 if that is not known."""
    xx, xy, yy = (float(covariance[index]) for index in (0, 1, 7))
    variance = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(variance) if variance > 0 else 0.0
