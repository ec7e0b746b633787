"""One robot's part of the picture in RViz."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.palette import color_of
from dssel_ros.protocol.events import Planned, Status
from dssel_ros.ros.selector.drawing.labels import Layout
from dssel_ros.ros.selector.drawing.pen import BLACK, WHITE, Color, Layer, Pen, mixed, points
from dssel_ros.ros.selector.drawing.route_line import RouteLine
from dssel_ros.ros.selector.drawing.scene import Scene
from dssel_ros.ros.selector.drawing.zone_lines import outlines
from dssel_ros.ros.view import View
from dssel_ros.scenario.model import Scenario

_MOST_CANDIDATES = 2000
_GREY, _KEEP_OUT = (0.5, 0.5, 0.5), (0.95, 0.45, 0.1)
# These are in pixels.
_SITE = 18
_TICK = [(-1.5, -1.5), (-4, 1), (-6, -1), (-1.5, -5.5), (6, 2.5), (4, 4.5)]
_DART = [(14, 0), (-10, 10), (-5, 0), (-10, -10)]


class Picture:
    """One robot's markers under one scenario. What does not move is made once, and kept."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self.scenario, self._robot = scenario, robot
        self._color = color_of(list(scenario.robots).index(robot))
        self.route = RouteLine(scenario.robots[robot].travel)
        self._spots = list({(s.x, s.y): None for s in scenario.candidates[robot] if s.located})
        self._pixel, self._layout = 0.0, Layout(1.0, ())
        self._ground: list[Marker] = []
        self._sites: list[Marker] = []
        self._drawn: Any = None

    def markers(
        self,
        status: Status,
        scene: Scene,
        neighbors: Sequence[str],
        pose: Pose | None,
        header: Header,
    ) -> MarkerArray:
        if (sites := (status.plan, scene.placed, scene.pending, scene.home)) != self._drawn:
            if self._drawn is None or status.plan != self._drawn[0]:
                self._fit(status.plan)
            self._drawn, self._sites = sites, self._draw_sites(status.plan, scene)
        pen = Pen(self._pixel)
        for site, alpha in status.alphas.items():
            if site.located:
                # Once the plan is final, these discs would pass for chosen sites.
                opacity = 0.0 if status.phase == "final" else 0.5
                size = (4 + 22 * math.sqrt(alpha)) * pen.pixel
                pen.add("alpha", Marker.SPHERE, size, self._color, Layer.LINES, _at(site), opacity)
        self._draw_robot(pen, scene, neighbors, pose)
        made = [Marker(action=Marker.DELETEALL), *self._ground, *self._sites, *pen.made]
        for number, marker in enumerate(made):
            marker.header, marker.id = header, number
        return MarkerArray(markers=made)

    def _fit(self, plan: Planned | None) -> None:
        """Teammates' candidates are private, so the plan stands in for them."""
        scenario, workspace = self.scenario, self.scenario.workspace
        places: list[Any] = [
            p for r in scenario.robots.values() for p in (r.start, r.return_to) if p
        ]
        if scenario.map is None:
            sites = *scenario.existing, *(plan.team if plan else ())
            places += [*self._spots, *((site.x, site.y) for site in sites if site.located)]
            places += [scenario.network.base] if scenario.network else []
        if (pixel := View.of(scenario.map, workspace.area, places).pixel) != self._pixel:
            self._pixel = pixel
            self._ground = self._draw_ground()

    def _draw_ground(self) -> list[Marker]:
        pen, scenario, workspace = Pen(self._pixel), self.scenario, self.scenario.workspace
        if spots := self._spots:
            dots = points(spots[:: math.ceil(len(spots) / _MOST_CANDIDATES)])
            pen.add(
                "candidates",
                Marker.SPHERE_LIST,
                2.5 * pen.pixel,
                self._color,
                0,
                opacity=0.3,
                points=dots,
            )
        if workspace.area:
            pen.lines("area", outlines(workspace.area, pen.pixel)[0], 2, _GREY, Layer.GROUND)
        if workspace.keep_out:
            rings, strokes = outlines(workspace.keep_out, pen.pixel, hatched=True)
            pen.lines("keep_out", rings, 2.5, _KEEP_OUT, Layer.GROUND)
            pen.lines("keep_out", strokes, 1.2, _KEEP_OUT, Layer.GROUND)
        for sensor in scenario.existing:
            if sensor.located:
                self._draw_sensor(pen, sensor, _GREY, "existing", "existing")
        if network := scenario.network:
            base = Pose(*network.base, math.pi / 4)
            pen.add("sensor_network", Marker.CUBE, 16 * pen.pixel, _GREY, Layer.RIM, base)
        return pen.made

    def _draw_sites(self, plan: Planned | None, scene: Scene) -> list[Marker]:
        pen, scenario, color = Pen(self._pixel), self.scenario, self._color
        own, team = (*scene.placed, *scene.pending), plan.team if plan else ()
        names = {site.spot: None for site in (*team, *own) if site.located}
        existing = [(sensor.x, sensor.y) for sensor in scenario.existing if sensor.located]
        self._layout = layout = Layout(pen.pixel, [*(spot[1:] for spot in names), *existing])
        radius = scenario.workspace.sensor_radius or 0.0
        centres = {spot: layout.place(spot[0], spot[1:], radius, is_above=False) for spot in names}
        for site in own:
            self._draw_sensor(
                pen, site, color, "sites", "placed" if site in scene.placed else "pending"
            )
            colors = BLACK, mixed(color, WHITE, 0.7)
            pen.label(
                "names", site.name, centres[site.spot], colors, Layer.SITE_NAME, site.z or 0.0
            )
            if math.isfinite(site.range):
                edge = points(_footprint(site))
                pen.add(
                    "footprints",
                    Marker.LINE_STRIP,
                    pen.pixel,
                    color,
                    Layer.GROUND,
                    opacity=0.4,
                    points=edge,
                )
        if home := scenario.robots[self._robot].return_to or (
            scene.home and Pose(*scene.home, 0.0)
        ):
            pen.add("return_to", Marker.CUBE, 24 * pen.pixel, color, Layer.RIM, home, 0.5)
        if network := scenario.network:
            places, tree = {(s.x, s.y) for s in own}, network.tree([*scenario.existing, *team])
            pen.lines("sensor_network", [link for link in tree if link[0] in places], 3, _GREY)
        return pen.made

    def _draw_sensor(self, pen: Pen, site: Placement, color: Color, group: str, state: str) -> None:
        """A sensor may be too small to see, so a symbol for its state lies under it."""
        radius, height, at = self.scenario.workspace.sensor_radius, site.z or 0.0, _at(site)
        size, is_down = max(2 * (radius or 0.0) / pen.pixel, _SITE) / 2, state != "pending"
        rim, face = (mixed(color, WHITE, 0.5), color) if is_down else (color, WHITE)
        pen.fill(state, _circle(size + 1.5), rim, Layer.RIM, at=at, height=height)
        pen.fill(
            state, _circle(size - (0 if is_down else 2)), face, Layer.SYMBOL, at=at, height=height
        )
        across, opacity = 2 * (radius or size * pen.pixel), 1.0 if is_down else 0.15
        pen.add(
            group,
            Marker.CYLINDER,
            across,
            mixed(color, BLACK, 0.2),
            Layer.SENSOR,
            at,
            opacity,
            height,
        )
        if is_down:
            pen.fill(state, _TICK, WHITE, Layer.TICK, at=at._replace(yaw=0.0), height=height)

    def _draw_robot(
        self, pen: Pen, scene: Scene, neighbors: Sequence[str], pose: Pose | None
    ) -> None:
        scenario, robot, color = self.scenario, self._robot, self._color
        places = dict(scene.teammates)
        if pose is not None:
            across = 2 * scenario.workspace.radii[robot]
            pen.add("robot", Marker.CYLINDER, across, color, Layer.BODY, pose, 0.4)
            edge = [(1.3 * x, 1.3 * y) for x, y in _DART]
            pen.fill("robot", edge, BLACK, Layer.HEADING, at=pose)
            pen.fill("robot", _DART, color, Layer.HEADING + 1, at=pose)
            links = [(pose[:2], places[name]) for name in neighbors if name in places]
            pen.lines("links", links, 1.2, _GREY)
        onward = self.route.onward(scene.stops)
        if here := pose or scenario.robots[robot].start:
            ahead = (
                self.route.ahead(here[:2], scene.stops[0], scene.declared) if scene.stops else None
            )
            onward += [] if ahead is None else [ahead]
            centre = self._name_centre(places | {robot: here[:2]})
            text = robot if pose else f"{robot}?"
            pen.label(
                "robot_name", text, centre, (WHITE, mixed(color, BLACK, 0.4)), Layer.ROBOT_NAME
            )
        pen.lines("route", onward, 3, color)

    def _name_centre(self, places: dict[str, Point]) -> Point:
        """The names of the robots that come earlier in the scenario have the first choice."""
        layout, radii = self._layout.with_symbols(places.values()), self.scenario.workspace.radii
        team = list(self.scenario.robots)
        for name in (name for name in team[: team.index(self._robot) + 1] if name in places):
            centre = layout.place(name, places[name], max(radii[name], 14 * self._pixel), True)
        return centre


def _at(site: Placement) -> Pose:
    return Pose(site.x, site.y, site.yaw)


def _circle(radius: float) -> list[Point]:
    angles = (math.tau * step / 16 for step in range(16))
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def _footprint(site: Placement) -> list[Point]:
    angles = site.yaw + np.linspace(-site.fov / 2, site.fov / 2, 49)
    arc = [(site.x + site.range * math.cos(a), site.y + site.range * math.sin(a)) for a in angles]
    return arc if site.fov >= math.tau else [(site.x, site.y), *arc, (site.x, site.y)]
