"""Draws a scenario and a plan."""

import math
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Wedge
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.cli.output import printable
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
from dssel_ros.geometry.placement import NOBODY, Placement, positions
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.zones import Polygon
from dssel_ros.palette import color_of
from dssel_ros.scenario.model import Scenario

_UNSERVED = (0.62, 0.62, 0.62)
_EXISTING = (0.2, 0.2, 0.2)
_UNKNOWN, _WALL = (220, 220, 220, 255), (45, 45, 45, 255)
_KEEP_OUT = (0.9, 0.45, 0.1, 0.35)
_HOT = (1.0, 0.75, 0.0, 0.9)
_SENSOR_LINK: dict[str, Any] = {"color": "black", "ls": "--", "lw": 1.1}
_CUT_OFF: dict[str, Any] = {"facecolors": "none", "edgecolors": "red", "linewidths": 1.5}
_SERVED = 0.05  # of its ceiling, from which a source is coloured
_MOST_PIXELS = 1200  # along a side of the map
_MOST_LABELS = 40
_MOST_IN_LEGEND = 12
_MANY_SITES = 200
_PANEL_TITLE = 56  # characters in a line
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def _ground_label(scenario: Scenario) -> str:
    return f"{scenario.objective.verb} {'floor' if scenario.map else 'ground'}"


def _map_image(grid: OccupancyMap) -> Any:
    """Free floor is transparent and drawn above the coverage, which keeps walls crisp."""
    walls = _shrunk(grid.cells > 0)
    image = np.zeros((*walls.shape, 4), dtype=np.uint8)
    image[_shrunk(grid.cells < 0)], image[walls] = _UNKNOWN, _WALL
    return image


def _shrunk(mask: Mask) -> Mask:
    """No finer than the picture. A pixel is set if any of its cells is, so thin walls stay."""
    factor = max(max(mask.shape) / _MOST_PIXELS, 1.0)
    for axis, size in enumerate(mask.shape):
        starts = np.linspace(0, size, math.ceil(size / factor), endpoint=False).astype(np.intp)
        mask = np.logical_or.reduceat(mask, starts, axis=axis)
    return mask


def _patch(polygons: Sequence[Polygon], **style: Any) -> PathPatch:
    """Matplotlib leaves a hole only where a ring runs against its outline."""
    paths = []
    for polygon in polygons:
        for index, ring in enumerate(polygon.rings):
            x, y = np.transpose(ring)
            is_anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
            turned = ring if is_anticlockwise == (index == 0) else ring[::-1]
            paths.append(Path(np.array([*turned, turned[0]]), closed=True))
    return PathPatch(Path.make_compound_path(*paths), **style)


class Picture:
    """A figure of one scenario, on which plans and missions are drawn.

    The background is drawn once; `clear` removes what was drawn on it.
    """

    def __init__(
        self,
        scenario: Scenario,
        driving: Sequence[str] = (),
        has_priorities: bool = False,
        tracks: Sequence[Point] = (),
        panels: int = 1,
    ) -> None:
        """`driving` are the robots of a mission, of which a task may have removed some.

        The frame takes in the points of their `tracks`. Each of the `panels` has the background.
        """
        self._scenario, self._simulated = scenario, bool(driving)
        self._has_priorities = has_priorities
        self._colors = {name: color_of(i) for i, name in enumerate(driving or scenario.robots)}
        if scenario.existing:
            self._colors[NOBODY] = _EXISTING
        self._drawn: list[Any] = []
        self._sources = scenario.objective.points
        sites = np.unique(positions(scenario.ground_set()), axis=0)
        left, right, bottom, top = self._bounds(np.vstack([sites, np.reshape(tracks, (-1, 2))]))
        shape = min(max((top - bottom) / (right - left), 0.35), 1.3)
        width = 8.0 if shape < 0.9 else 6.0
        columns = min(panels, 2 if shape < 0.9 or panels == 4 else 3)
        rows = math.ceil(panels / columns)
        width *= 1.0 if panels == 1 else 0.75
        cell = width + 0.9, width * shape + (1.1 if panels == 1 else 1.3)
        size = columns * cell[0] + 1.5, rows * cell[1]
        self.figure = Figure(figsize=size)
        self.canvas = FigureCanvasAgg(self.figure)
        self._points_per_metre = 72 * min(width / (right - left), width * shape / (top - bottom))
        self._panels: list[Any] = []
        for row, column in (divmod(panel, columns) for panel in range(panels)):
            x, y = column * cell[0] + 0.75, (rows - 1 - row) * cell[1] + 0.55
            box = x / size[0], y / size[1], width / size[0], width * shape / size[1]
            self._axes = self.figure.add_axes(box, xlabel="x (m)", ylabel="y (m)", aspect="equal")
            self._draw_background(sites)
            self._axes.set(xlim=(left, right), ylim=(bottom, top))
            self._panels.append(self._axes)
        self._draw_legend(self._panels[columns - 1], len(sites) > _MANY_SITES)

    def turn_to(self, panel: int) -> None:
        self._axes = self._panels[panel]

    def clear(self) -> None:
        while self._drawn:
            self._drawn.pop().remove()

    def title(self, text: str, method: str = "") -> None:
        text = f"{method}: {text}" if method else text
        lines = textwrap.wrap(text, _PANEL_TITLE) if len(self._panels) > 1 else [text]
        size = 11 if max(map(len, lines)) < 85 else 9.5
        self._axes.set_title("\n".join(map(literal, lines)), fontsize=size, loc="left")

    def sources(self, sensors: Sequence[Placement]) -> None:
        """Each source in the colour of the nearest sensor that serves it; paler if only in part."""
        objective = self._scenario.objective
        if self._sources is None or objective.field is None:
            return
        sensors = [*self._scenario.existing, *sensors]
        colors = np.tile(_UNSERVED, (len(self._sources), 1))
        nearest = np.full(len(colors), np.inf)
        shares = objective.shares(sensors)
        for sensor in sensors:
            served = objective.served_by(sensor, shares, _SERVED)
            distances = np.linalg.norm(self._sources[served] - (sensor.x, sensor.y), axis=1)
            nearer = distances < nearest[served]
            nearest[served[nearer]] = distances[nearer]
            colors[served[nearer]] = self._colors[sensor.robot]
        is_graded = objective.is_graded
        strength = np.clip(shares, 0.0, 1.0)[:, None] if is_graded else np.ones((len(colors), 1))
        if self._scenario.source_spacing:
            shown = np.isfinite(nearest)
            # Sources lie on cells, so their rows are up to a cell farther apart than the grid.
            cell = (
                self._scenario.map.resolution
                if self._scenario.map
                else self._scenario.source_spacing
            )
            spacing = math.ceil(self._scenario.source_spacing / cell - 1e-6) * cell
            side = spacing * self._points_per_metre + 0.6
            tints = 1 - (0.6 if is_graded else 0.3) * strength * (1 - colors)
            style = {"c": tints[shown], "s": side**2, "marker": "s", "zorder": 0.5}
            self._scatter(self._sources[shown], **style)
        else:
            weights = objective.field.weights / (objective.field.weights.max() or 1.0)
            sizes = np.clip(8000 / len(colors), 2, 25) * (0.2 + 0.8 * weights)
            colors = strength * colors + (1 - strength) * np.array(_UNSERVED)
            self._scatter(self._sources, c=colors.clip(0, 1), s=sizes, alpha=0.5, zorder=2)

    def priorities(self, grid: OccupancyMap) -> None:
        image = np.empty((*grid.cells.shape, 4))
        image[..., :3], image[..., 3] = _HOT[:3], _HOT[3] * np.maximum(grid.cells, 0) / 100
        self._drawn.append(self._axes.imshow(image, origin="lower", extent=grid.extent, zorder=0.8))

    def alphas(self, alphas: Mapping[Placement, float]) -> None:
        if alphas:
            sizes = [20 + 700 * alpha for alpha in alphas.values()]
            colors = [self._colors[site.robot] for site in alphas]
            self._scatter(positions(list(alphas)), s=sizes, c=colors, alpha=0.6, zorder=5)

    def sites(self, sites: Sequence[Placement]) -> None:
        axes, earlier = self._axes, dict[Point, int]()
        cut_off, sites = self._scenario.cut_off(sites), [*self._scenario.existing, *sites]
        for link in self._scenario.network.tree(sites) if self._scenario.network else ():
            self._drawn += axes.plot(*np.transpose(link), zorder=4, **_SENSOR_LINK)
        if cut_off:
            self._scatter(positions(cut_off), s=260, zorder=6, **_CUT_OFF)
        for site in sites:
            color, at = self._colors[site.robot], (site.x, site.y)
            # Sensors on one site are drawn as rings, so that none is hidden.
            rank = earlier[at] = earlier.get(at, -1) + 1
            style = {"s": (10 + 6 * rank) ** 2, "edgecolors": "white", "linewidths": 1.2}
            self._scatter(np.array([at]), color=color, zorder=7 - rank / 100, **style)
            if site.fov < math.tau or (math.isfinite(site.range) and self._scenario.map is None):
                radius = site.range if math.isfinite(site.range) else 25 / self._points_per_metre
                ends = np.degrees([site.yaw - site.fov / 2, site.yaw + site.fov / 2])
                outline = Wedge(at, radius, *ends, fill=False, color=color, lw=0.7, zorder=3)
                self._drawn.append(axes.add_patch(outline))
            if len(sites) <= _MOST_LABELS and (not rank or site.z is not None):
                label = site.name[:30] + ("" if site.z is None else f", z {site.z:g}")
                offset: dict[str, Any] = {
                    "xytext": (7, 7 + 10 * rank),
                    "textcoords": "offset points",
                    "path_effects": _HALO,
                }
                self._drawn.append(axes.annotate(literal(label), at, size=8, zorder=9, **offset))

    def route(self, robot: str, waypoints: Floats) -> None:
        self._drawn += self._axes.plot(*waypoints.T, color=self._colors[robot], lw=1.4, zorder=4)

    def goals(self, sites: Sequence[Placement]) -> None:
        for site in sites:
            style = {"s": 100, "facecolors": "none", "edgecolors": [self._colors[site.robot]]}
            self._scatter(positions([site]), linewidths=1.5, zorder=6, **style)

    def robots(
        self,
        at: Mapping[str, Point],
        links: Iterable[tuple[str, str]] | None = None,
        failed: Collection[str] = (),
    ) -> None:
        """The links are the scenario's, unless given."""
        if links is None:
            links = [(a, b) for a in at for b in self._scenario.graph[a] if a < b and b in at]
        for a, b in links:
            ends = np.array([at[a], at[b]]).T
            self._drawn += self._axes.plot(*ends, color="0.5", lw=1.2, ls=":", zorder=4)
        for name, point in at.items():
            shape = {"marker": "X", "s": 110} if name in failed else {"marker": "s", "s": 45}
            style = {"edgecolors": "black", "linewidths": 0.8, **shape}
            self._scatter(np.array([point]), color=self._colors[name], zorder=8, **style)

    def _scatter(self, points: Floats, **style: Any) -> None:
        self._drawn.append(self._axes.scatter(*points.T, **{"linewidths": 0, **style}))

    def _bounds(self, sites: Floats) -> tuple[float, float, float, float]:
        grid = self._scenario.map
        parts = [
            sites,
            positions(self._scenario.existing),
            *(np.array([r.start[:2]]) for r in self._scenario.robots.values() if r.start),
        ]
        parts += [
            np.array([r.return_to[:2]]) for r in self._scenario.robots.values() if r.return_to
        ]
        if self._scenario.network is not None:
            parts.append(np.array([self._scenario.network.base]))
        if grid is not None:
            # Of a canvas around the area, only what is drawn on it matters.
            shown = grid.cells > 0 if self._scenario.workspace.area else grid.cells >= 0
            rows, columns = (np.flatnonzero(shown.any(axis=axis)) for axis in (1, 0))
            if len(rows):
                parts.append(grid.centres(rows[[0, -1]], columns[[0, -1]]))
        else:
            parts += [
                np.array(polygon.outline) for polygon in self._scenario.workspace.area.polygons
            ]
        if self._sources is not None:
            parts.append(self._sources)
        points = np.vstack(parts) if any(map(len, parts)) else np.zeros((1, 2))
        margin = (0.02 if grid else 0.05) * float(np.ptp(points, axis=0).max()) or 1.0
        (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
        return left, right, bottom, top

    def _draw_background(self, sites: Floats) -> None:
        scenario, axes = self._scenario, self._axes
        if (grid := scenario.map) is not None:
            axes.imshow(_map_image(grid), origin="lower", extent=grid.extent, zorder=1)
        if polygons := scenario.workspace.keep_out.polygons:
            axes.add_artist(_patch(polygons, color=_KEEP_OUT, lw=0, zorder=2))
        for mask in scenario.workspace.keep_out.masks:
            zone = _shrunk(mask.cells == OCCUPIED)[..., None] * np.array(_KEEP_OUT)
            axes.imshow(zone, origin="lower", extent=mask.extent, zorder=2)
        if polygons := scenario.workspace.area.polygons:
            axes.add_artist(_patch(polygons, fill=False, color="0.3", ls="--", lw=0.8, zorder=2))
        if scenario.network is not None:
            axes.scatter(*scenario.network.base, marker="^", s=150, c="black", zorder=7.5)
        for name, end in self._ends().items():
            axes.scatter(*end[:2], marker="D", s=50, c="white", ec=self._colors[name], zorder=7.5)
        many = len(sites) > _MANY_SITES
        axes.scatter(
            sites[:, 0],
            sites[:, 1],
            s=3 if many else 22,
            marker="." if many else "+",
            c="0.4",
            lw=0.7,
            zorder=3,
        )

    def _ends(self) -> dict[str, Pose]:
        """Where the robots return to, unless that is their start."""
        return {
            name: robot.return_to
            for name, robot in self._scenario.robots.items()
            if robot.return_to and robot.return_to != robot.start
        }

    def _draw_legend(self, axes: Any, many: bool) -> None:
        scenario = self._scenario

        def key(label: str, color: Any = "0.4", **style: Any) -> Line2D:
            return Line2D([], [], label=label, color=color, **{"ls": "", **style})

        keys = [key("sensor" if self._simulated else "chosen site", marker="o", ms=8)]
        if self._simulated:
            keys += [
                key("goal", marker="o", ms=8, mfc="none"),
                key("failed robot", marker="X", ms=8),
            ]
        keys.append(key("candidate", marker="." if many else "+"))
        if self._simulated or any(robot.start for robot in scenario.robots.values()):
            keys += [
                key("robot", marker="s", mec="black"),
                key("route", ls="-"),
                key("link", ls=":"),
            ]
        if self._ends():
            keys.append(key("return_to", marker="D", mfc="white"))
        if scenario.network is not None:
            keys += [
                key("base", "black", marker="^", ms=9),
                key("sensor link", **_SENSOR_LINK),
                key("cut off", "red", marker="o", ms=11, mfc="none"),
            ]
        if self._has_priorities:
            keys.append(key("priority", _HOT, marker="s", ms=9, mew=0))
        elif self._sources is not None:
            floor = bool(scenario.source_spacing)
            keys.append(
                key(
                    _ground_label(scenario) if floor else "source",
                    "lightblue" if floor else "0.75",
                    marker="s" if floor else ".",
                )
            )
        if scenario.map is not None and (scenario.map.cells < 0).any():
            keys.append(key("unknown", np.divide(_UNKNOWN, 255), marker="s", ms=9, mec="0.6"))
        if scenario.workspace.keep_out:
            keys.append(key("keep-out", _KEEP_OUT, marker="s", ms=9, mew=0))
        if len(self._colors) <= _MOST_IN_LEGEND:
            keys[:0] = [
                key(n[:16] or "existing sensor", c, marker="o", ms=8)
                for n, c in self._colors.items()
            ]
        # Given apart, labels that start with an underscore are not skipped.
        labels = [f" {handle.get_label()}" for handle in keys]
        axes.legend(
            keys, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9
        )
