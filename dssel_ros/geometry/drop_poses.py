"""The poses from which a robot's sensor lands on a site."""

import math
from collections.abc import Sequence

import numpy as np

from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.workspace import Workspace

UNDER_THE_CENTRE = 0.1  # metres from a robot's centre, within which every way leads off a sensor
# The turns from a site's heading that a robot may make, if its sensor faces every way.
_TURNS = np.array([math.tau * sixteenths / 16 for sixteenths in sorted(range(-7, 9), key=abs)])
_STEPS = 8  # from the site to the robot, at each of which a wall is looked for


def drop_poses(
    workspace: Workspace, radius: float, offset: Pose, sites: Sequence[Placement]
) -> tuple[Floats, Mask]:
    """For each site and turn, the least turn first: x, y and yaw, and whether the robot fits."""
    back, points = offset.inverse(), positions(sites)[:, None]
    reach = math.hypot(back.x, back.y)
    yaws = np.array([site.yaw for site in sites])[:, None] + _TURNS
    angles = yaws + math.atan2(back.y, back.x)
    arms = reach * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    fits = np.array([site.fov >= math.tau for site in sites], dtype=bool)[:, None] | (_TURNS == 0)
    is_near_a_wall = ~workspace.have_room(points[:, 0], reach + radius)[:, None]
    for step in range(_STEPS, 0, -1):
        room = radius if step == _STEPS else min(radius, reach / _STEPS / 2)
        if (doubtful := fits & is_near_a_wall).any():
            fits[doubtful] = workspace.have_room((points + arms * step / _STEPS)[doubtful], room)
    return np.dstack([points + arms, (yaws + math.pi) % math.tau - math.pi]), fits
