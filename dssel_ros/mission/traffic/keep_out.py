"""Whether a navigation stack's path enters a keep-out zone, which it may not know of."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.route import STEP, Route
from dssel_ros.geometry.travel import TravelModel, last_reachable
from dssel_ros.mission.traffic.fixed import A_ZONE, Fixed
from dssel_ros.mission.traffic.margins import PASSING
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.sensors_on_floor import existing_sensors

_COSTMAP_CELLS = 0.1  # metres by which a path that heeds a zone may seem to come too near it
_ROUNDING = 0.03
_TOUCHING = 0.15  # metres between the robot's body and a zone
_WAY_OUT_SLACK = 0.5  # metres


class KeepOut:
    """The zones of the robot's job, as its goals must heed them."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.sees_paths = True  # a stack that shows none cannot be trusted to know the zones

    def __bool__(self) -> bool:
        return bool(self._link.config.workspace.keep_out)

    @property
    def blind_travel(self) -> TravelModel:
        """How a stack drives that knows only the map."""
        config = self._link.config
        return config.workspace.bare.travel_models[config.robot]

    def contains(self, position: Point) -> bool:
        zones = self._link.config.workspace.keep_out
        return bool(zones and zones.contain(np.array([position]))[0])

    def touches(self, position: Point) -> bool:
        """Whether the robot's body would reach into a zone, where Nav2's filter finds no path."""
        config = self._link.config
        zones, here = config.workspace.keep_out, Route(np.array([position]))
        return bool(zones) and zones.nearest(here)[0] <= config.radius

    def barrier(self, position: Point, target: Point) -> str:
        """Any zone or existing sensor that leaves no way there, for a robot outside the zones."""
        config, workspace = self._link.config, self._link.config.workspace
        if workspace.bare is workspace or config.travel.route(position, target) is not None:
            return ""
        if self.touches(position) or (way := self.blind_travel.route(position, target)) is None:
            return ""
        end = last_reachable(config.travel, Route(way).samples)
        # Only on a map are existing sensors a part of the floor, and placed ones never are.
        sensors = existing_sensors(config) if workspace.map and workspace.existing else {}
        gaps = {Fixed(name): math.dist(place, end) for name, place in sensors.items()}
        if self:
            gaps[A_ZONE] = workspace.keep_out.nearest(Route(np.array([end])))[0]
        return min(gaps, key=gaps.__getitem__)

    def is_entered(self, route: Route, must_end_there: bool) -> bool:
        """Whether the robot's body would come further in than it must.

        It must come as near as it is now, and as its destination is. A point on a detour is no
        such excuse.
        """
        config = self._link.config
        zones, least = config.workspace.keep_out, max(config.radius - _COSTMAP_CELLS, _ROUNDING)
        if not zones or (gap := zones.nearest(route)[0]) >= least:
            return False
        start, end = map(tuple, route.corners[[0, -1]].tolist())
        if (corners := config.travel.route(start, end)) is None:
            return True
        heeding = Route(corners)
        # A large map's lattice cuts corners, whereas on open ground a detour can do better.
        excuses = [heeding] if config.workspace.map else [Route(route.corners[0])]
        excuses += [Route(route.corners[-1])] if must_end_there else []
        if (needed := min(zones.nearest(excuse)[0] for excuse in excuses)) > 0:
            return gap < max(needed - _ROUNDING, needed / 2)
        # A robot that finds itself in a zone may leave it, by the nearest edge.
        inside, allowed = (STEP * zones.contain(path.samples).sum() for path in (route, heeding))
        return bool(inside > allowed + (_WAY_OUT_SLACK if self.contains(start) else 0.0))

    def posts(self, me: Intent, route: Route, known: Sequence[Intent]) -> list[Intent]:
        """Further points of zones that the route touches, as bodies for a detour to give room."""
        zones, points = self._link.config.workspace.keep_out, [post.position for post in known]
        for stretch in pairwise(route.corners):
            gap, point = zones.nearest(Route(np.array(stretch)))
            is_new = all(math.dist(point, other) > STEP for other in points)
            # Within its berth, a post would hem the destination in. A robot can step away first.
            has_room = math.dist(point, route.corners[-1]) > me.radius + PASSING
            has_room &= math.dist(point, me.position) > me.radius - _COSTMAP_CELLS
            if gap < me.radius + _TOUCHING and is_new and has_room:
                points.append(point)
        return [Intent(A_ZONE, point, 0.0, 0.0, Stance.PARKED) for point in points[len(known) :]]
