"""One robot's part of the picture in RViz."""

from collections.abc import Sequence
from typing import Any

from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.palette import color_of
from dssel_ros.protocol.events import Status
from dssel_ros.ros.selector.drawing import symbols
from dssel_ros.ros.selector.drawing.labels import Layout
from dssel_ros.ros.selector.drawing.pen import BLACK, WHITE, Layer, Pen, mixed
from dssel_ros.ros.selector.drawing.route_line import RouteLine
from dssel_ros.ros.selector.drawing.scene import Scene
from dssel_ros.ros.view import View
from dssel_ros.scenario.model import Scenario


class Picture:
    """One robot's markers under one scenario. What does not move is made once, and kept."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self.scenario, self._robot = scenario, robot
        self.route = RouteLine(scenario.robots[robot].travel)
        self._color = color_of(list(scenario.robots).index(robot))
        self._spots = list(dict.fromkeys(_places(scenario.candidates[robot])))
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
        team = status.plan.team if status.plan else ()
        if (sites := (team, scene.placed, scene.pending, scene.home)) != self._drawn:
            if (pixel := self._view(team).pixel) != self._pixel:
                self._pixel = pixel
                self._ground = self._draw_ground()
            self._drawn, self._sites = sites, self._draw_sites(team, scene)
        pen = Pen(self._pixel)
        for site, alpha in status.alphas.items():
            if site.located:
                symbols.interest(pen, site, alpha, self._color, status.phase == "final")
        self._draw_robot(pen, scene, neighbors, pose)
        made = [Marker(action=Marker.DELETEALL), *self._ground, *self._sites, *pen.made]
        for number, marker in enumerate(made):
            marker.header, marker.id = header, number
        return MarkerArray(markers=made)

    def _view(self, team: Sequence[Placement]) -> View:
        """Teammates' candidates are private, so their chosen sites stand in for them."""
        scenario = self.scenario
        ends = (end for robot in scenario.robots.values() for end in (robot.start, robot.return_to))
        places = [end[:2] for end in ends if end]
        if scenario.map is None:
            places += [*self._spots, *_places([*scenario.existing, *team])]
            places += [scenario.network.base] if scenario.network else []
        return View.of(scenario.map, scenario.workspace.area, places)

    def _draw_ground(self) -> list[Marker]:
        pen, scenario, workspace = Pen(self._pixel), self.scenario, self.scenario.workspace
        symbols.candidates(pen, self._spots, self._color)
        symbols.zones(pen, workspace)
        for sensor in scenario.existing:
            if sensor.located:
                symbols.sensor(pen, sensor, workspace.sensor_radius, symbols.GREY, "existing")
        if scenario.network:
            symbols.base(pen, scenario.network.base)
        return pen.made

    def _draw_sites(self, team: Sequence[Placement], scene: Scene) -> list[Marker]:
        pen, scenario, color = Pen(self._pixel), self.scenario, self._color
        own, radius = (*scene.placed, *scene.pending), scenario.workspace.sensor_radius
        self._layout = layout = Layout(pen.pixel, _places([*scenario.existing, *team, *own]))
        spots = dict.fromkeys(site.spot for site in (*team, *own) if site.located)
        centres = {s: layout.place(s[0], s[1:], radius or 0.0, is_above=False) for s in spots}
        for site in own:
            state = "placed" if site in scene.placed else "pending"
            symbols.sensor(pen, site, radius, color, state)
            symbols.footprint(pen, site, color)
            x, y = centres[site.spot]
            at = site._replace(x=x, y=y, yaw=0.0)
            pen.label("names", site.name, BLACK, mixed(color, WHITE, 0.7), Layer.SITE_NAME, at)
        if scene.home:
            symbols.home(pen, scene.home, color)
        if network := scenario.network:
            places, tree = set(_places(own)), network.tree([*scenario.existing, *team])
            links = [link for link in tree if link[0] in places]
            pen.lines("sensor_network", links, 3, symbols.GREY, Layer.GROUND)
        return pen.made

    def _draw_robot(
        self, pen: Pen, scene: Scene, neighbors: Sequence[str], pose: Pose | None
    ) -> None:
        robot, color, places = self._robot, self._color, dict(scene.teammates)
        if pose is not None:
            symbols.robot(pen, pose, self.scenario.workspace.radii[robot], color)
            links = [(pose[:2], places[name]) for name in neighbors if name in places]
            pen.lines("links", links, 1.2, symbols.GREY, Layer.GROUND)
        here = pose or self.scenario.robots[robot].start
        route = self.route.through(here and here[:2], scene.stops, scene.declared)
        pen.lines("route", route, 3, color, Layer.ROUTE)
        if here:
            at = Pose(*self._name_centre(places | {robot: here[:2]}), 0.0)
            text, paper = robot if pose else f"{robot}?", mixed(color, BLACK, 0.4)
            pen.label("robot_name", text, WHITE, paper, Layer.ROBOT_NAME, at)

    def _name_centre(self, places: dict[str, Point]) -> Point:
        """The names of the robots that come earlier in the scenario have the first choice."""
        layout, radii = self._layout.with_symbols(places.values()), self.scenario.workspace.radii
        team = list(self.scenario.robots)
        for name in filter(places.__contains__, team[: team.index(self._robot) + 1]):
            radius = max(radii[name], symbols.DART_RADIUS * self._pixel)
            centre = layout.place(name, places[name], radius, is_above=True)
        return centre


def _places(sites: Sequence[Placement]) -> list[Point]:
    return [(site.x, site.y) for site in sites if site.located]
