"""Between our values and ROS messages."""

import json
import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseArray, PoseStamped, Transform
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header, String, UInt8MultiArray

from dssel_ros import limits
from dssel_ros.agent.agent import Memory
from dssel_ros.agent.events import Status
from dssel_ros.drivers.result import certificate, proven_share, site_json
from dssel_ros.errors import MapUnusable
from dssel_ros.mission.record_json import entries_json
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.placement import Placement
from dssel_ros.world.pose import Pose


def bytes_to_ros(data: bytes) -> UInt8MultiArray:
    message = UInt8MultiArray()
    message.data = array("B", data)
    return message


def bytes_from_ros(message: UInt8MultiArray) -> bytes:
    return bytes(message.data)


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
    # The resolution travels in single precision; recover the number that the file had.
    return OccupancyMap(grid, float(str(np.float32(info.resolution))), (origin.x, origin.y))


def status_to_ros(
    robot: str, status: Status, dispatch: str, goal: Placement | None, placed: Sequence[Placement]
) -> DiagnosticStatus:
    plan = status.plan
    share = proven_share(plan.utility, plan.upper_bound) if plan else None
    values = {
        "phase": status.phase,
        "round": status.round,
        "waiting_for": ",".join(status.waiting_for),
        "silent": ",".join(status.silent),
        "dropped": ",".join(status.dropped),
        "degraded": str(bool(status.dropped)).lower(),
        "out_of_range": ",".join(status.out_of_range),
        "failed": ",".join(status.failed),
        "refused": "; ".join(f"{name}: {why}" for name, why in status.refused.items()),
        "error": status.error,
        "warnings": "; ".join(warnings(status)),
        "mission": status.mission,
        "plan": plan and plan.number,
        "members": plan and ",".join(plan.members),
        "utility": plan and plan.utility,
        "upper_bound": plan and plan.upper_bound,
        "proven_share": share,
        "sites": plan and json.dumps([site_json(site) for site in plan.sites]),
        "route_length": plan and plan.route_length,
        "mission_time": plan and plan.mission_time,
        "placed": json.dumps([site_json(site) for site in placed]),
        "dispatch": dispatch,
        "goal": goal and goal.name,
        "messages": status.messages,
        "bytes": status.bytes,
        "rejected": status.rejected,
    }
    level = DiagnosticStatus.OK
    if status.phase == "failed":
        level = DiagnosticStatus.ERROR
    elif warnings(status):
        level = DiagnosticStatus.WARN
    return DiagnosticStatus(
        level=level,
        name=f"{robot}: dssel",
        hardware_id=robot,
        message=summary(status),
        values=[KeyValue(key=k, value="" if v is None else str(v)) for k, v in values.items()],
    )


def status_from_ros(message: DiagnosticStatus) -> dict[str, Any]:
    return {pair.key: pair.value for pair in message.values}


def summary(status: Status) -> str:
    plan, parts = status.plan, [status.phase]
    if status.phase == "final" and plan:
        parts = [f"plan {plan.number} is final"]
        if (share := proven_share(plan.utility, plan.upper_bound)) is not None:
            parts.append(f"utility {plan.utility:.6g}, {certificate(share)}")
    elif status.round:
        parts = [f"{status.phase}, round {status.round}"]
    lists = {"waiting for": status.waiting_for, "out of range:": status.out_of_range}
    parts += [f"{label} {', '.join(names)}" for label, names in lists.items() if names]
    return "; ".join(parts + warnings(status))


def warnings(status: Status) -> list[str]:
    """Teammates that are merely out of range are none."""
    lists = {
        "degraded, without": status.dropped,
        "failed:": [f"{name} ({how})" for name, how in status.failed.items()],
        "not hearing": status.dead_links,
        "refused": [f"{name} ({why})" for name, why in status.refused.items()],
    }
    parts = [f"{label} {', '.join(names)}" for label, names in lists.items() if names]
    return [*parts, *filter(None, [status.error]), *status.cautions]


def memory_to_ros(memory: Memory) -> String:
    return String(data=json.dumps({"mission": memory.mission, **entries_json(memory.entries)}))
