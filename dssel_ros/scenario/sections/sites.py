"""The `sites` section, and each robot's own list of sites."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.geometry.placement import Placement, Spacing, at_height
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import Layout, Table, some
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.grids import grid_sites, without_closing_pairs
from dssel_ros.scenario.sections.points import is_grid, load_table

HEADINGS = 8
_YES, _NO = ("true", "yes", "1"), ("false", "no", "0", "")


class Site(NamedTuple):
    """A place for a sensor as it was listed or generated, before it is any robot's."""

    name: str
    x: float = 0.0
    y: float = 0.0
    yaw: float | None = None
    located: bool = True
    fixed: bool = False  # a sensor stands there already
    range: float | None = None  # of that sensor
    fov: float | None = None
    z: float | None = None
    generated: bool = False


class SiteReader:
    """The reader of a scenario's shared sites, each robot's own, and the existing sensors'."""

    def __init__(
        self,
        document: Document,
        georeference: Georeference,
        workspace: Workspace,
        costed: Sequence[str] | None,
        names_suffice: bool = False,
    ) -> None:
        """`costed` are the sites of a cost table. `names_suffice` for the user's own objective."""
        self._document, self._georeference, self._workspace = document, georeference, workspace
        self._may_close_together = False  # whether some generated sites might, if side by side
        self._out_of_the_way: dict[float, list[Site]] = {}  # of the shared sites, by radius
        self._costed = None if costed is None else dict.fromkeys(costed)
        self._names_suffice = names_suffice
        self._first_lists: dict[bool, Place] = {}  # by whether their sites have positions
        # A task may drop the shared sites, but the robot's own list still refers to them.
        self._has_shared = document.base is not None and "sites" in document.base.data
        needs = (("x", "y"),) if costed is None else (("name",),)
        self._layout = Layout(
            "sites", ("name", "x", "y", "yaw"), needs, limits.SITES, ("fixed", "z")
        )
        self.shared = [Site(name, located=False) for name in costed or ()]
        self.fixed: list[Site] = []
        self._all_shared = self.shared  # with those that no robot can use

    def read_shared(self, data: Mapping[str, Any], separation: float) -> None:
        if "sites" not in data:
            return
        self._has_shared = True
        self._all_shared = self._listed(("sites",), data["sites"], self._layout)
        self.fixed = [site for site in self._all_shared if site.fixed]
        self.shared = self._on_floor(("sites",), data["sites"], self._all_shared)
        if sum(robot["budget"] for robot in data["robots"].values()) == 2:
            self._drop_closing_pairs(separation)

    def spacing(self, separation: float, share_sites: bool) -> Spacing:
        """Call it once all sites are read, since they show whether names identify them."""
        by_name = self._costed is not None or False in self._first_lists
        by_height = self._workspace.map is None
        return Spacing(self._safe_separation(separation), by_name, share_sites, by_height)

    def _safe_separation(self, least: float) -> float:
        """Generated sites that could close a passage together must leave room between them."""
        passages = self._workspace.passages
        if self._may_close_together and passages is not None:
            return max(least, passages.passing_separation)
        return least

    def _drop_closing_pairs(self, separation: float) -> None:
        """Leaves no two sites that close a passage together, which is enough for two sensors."""
        if not self._may_close_together:
            return
        kept = without_closing_pairs(self._workspace, _positions(self.shared), separation)
        if kept is not None:
            self.shared = [self.shared[i] for i in np.flatnonzero(kept)]
            self._may_close_together = False

    def read_own(self, place: Place, spec: Any, radius: float) -> list[Site]:
        """For a robot of that radius. With no `spec`, all shared sites."""
        names = self._shared_names(place, spec)
        if names or spec is None:
            if radius not in self._out_of_the_way:
                self._out_of_the_way[radius] = self._blocking_nobody(self.shared, radius)
            return [
                site for site in self._out_of_the_way[radius] if not names or site.name in names
            ]
        sites = self._listed(place, spec, self._layout)
        if any(site.fixed for site in sites):
            self._document.warn(
                place, "`fixed` is ignored in a robot's own list; use `existing_sensors`"
            )
        return self._blocking_nobody(self._on_floor(place, spec, sites), radius)

    def read_existing(self, place: Place, spec: Any) -> list[Site]:
        if names := self._shared_names(place, spec):
            return [site for site in self._all_shared if site.name in names]
        return self._listed(
            place,
            spec,
            replace(self._layout, extras=("range", "fov", "z"), may_be_empty=True),
            unique=False,
        )

    def _shared_names(self, place: Place, spec: Any) -> set[str]:
        """The shared sites that `spec` picks, if it is a list of names."""
        if self._names_suffice and not self._has_shared:
            return set()  # With none to pick from, each name is a new site.
        items = spec if isinstance(spec, list) else []
        rows = {str(item): i for i, item in enumerate(items) if not isinstance(item, list | dict)}
        if rows and any(isinstance(item, list | dict) for item in items):
            advice = "to mix them, write a shared site out as a new one"
            raise self._document.error(
                place, f"list either names of shared sites or new sites; {advice}"
            )
        known, document = {site.name for site in self._all_shared}, self._document
        # A robot's list was written for its own file's sites, of which a task may drop some.
        if document.base and not document.is_received(place) and not known.isdisjoint(rows):
            if dropped := [name for name in rows if name not in known]:
                document.warn(place, f"left out, as the task does not have them: {some(dropped)}")
            return known.intersection(rows)
        for name, row in rows.items():
            if name not in known:
                hint = suggestion(name, known)
                raise self._document.error((*place, row), f"unknown site {name!r}{hint}")
        return set(rows)

    def _listed(self, place: Place, spec: Any, layout: Layout, unique: bool = True) -> list[Site]:
        """Names need not be `unique` among sensors, which several robots may have named."""
        if is_grid(spec):
            if self._costed is not None:
                raise self._document.error(place, "a grid cannot be combined with `costs`")
            self._may_close_together = self._workspace.passages is not None
            found = grid_sites(self._document, place, spec, self._workspace, layout)
            self._check_alike(place, located=True)
            return [Site(name, x, y, generated=True) for name, (x, y) in found.items()]
        table = self._table(place, spec, layout)
        given = table.points
        if given is None and self._costed is None and table.rows:
            self._check_bare_names(place, spec, table)
        if table.rows:
            self._check_alike(place, located=given is not None)
        names = table.texts("name", required=self._costed is not None or given is None)
        points = np.zeros((table.rows, 2)) if given is None else given
        yaws = table.numbers("yaw", math.nan).tolist()
        heights = [
            None if given is None or math.isnan(z) else z
            for z in table.numbers("z", math.nan).tolist()
        ]
        sensors = list(
            zip(self._fixed(place, table), *_sensor_columns(table), heights, strict=True)
        )
        by_name: dict[str, Site] = {}
        distinct: dict[tuple[Any, ...], Site] = {}
        repeats = []
        for row, (name, (x, y), yaw) in enumerate(zip(names, points.tolist(), yaws, strict=True)):
            heading = None if math.isnan(yaw) else yaw
            site = Site(name or f"s{row + 1}", x, y, heading, given is not None, *sensors[row])
            namesake = by_name.setdefault(site.name, site)
            if unique and (namesake.x, namesake.y) != (x, y):
                raise table.error(
                    row, f"the name {site.name!r} is already used for another position"
                )
            if self._costed is not None and name not in self._costed:
                hint = suggestion(name, self._costed)
                raise table.error(row, f"the cost table has no site {name!r}{hint}")
            if distinct.setdefault((site.name, x, y, site.z, heading), site) is not site:
                repeats.append(site.name)
        if repeats:
            self._document.warn(place, f"repeated rows are ignored: {some(repeats)}")
        if any(abs(yaw) > math.tau + 0.01 for yaw in yaws):
            self._document.warn(place, "some yaws exceed a full turn; yaw is in radians")
        return list(distinct.values())

    def _table(self, place: Place, spec: Any, layout: Layout) -> Table:
        on_a_map = self._workspace.map is not None
        try:
            return load_table(self._document, self._georeference, place, spec, layout, on_a_map)
        except ScenarioError:
            if not self._names_suffice:
                raise
        # Names come second, or any title line with the word "name" would pass for the header.
        layout = replace(layout, needs=(*layout.needs, ("name",)))
        return load_table(self._document, self._georeference, place, spec, layout, on_a_map)

    def _check_bare_names(self, place: Place, spec: Any, table: Table) -> None:
        """For sites that have neither a position nor a row in a cost table."""
        if not self._names_suffice:
            raise table.error(
                0, "a site needs x and y, unless the objective is your own or has `costs`"
            )
        for row in np.flatnonzero(table.numbers("yaw", 0.0)).tolist():
            raise table.error(row, "a site with a yaw needs x and y")
        unused = table.reading.unused_columns if table.reading else ()
        if len(unused) > 1 and not (isinstance(spec, dict) and "columns" in spec):
            self._document.warn(
                place,
                f"these sites have no position; if two of {some(unused)} are x and y, say so "
                "with `columns`",
            )

    def _check_alike(self, place: Place, located: bool) -> None:
        """The whole team must tell sites apart in one way: by position or by name."""
        if not self._names_suffice:
            return
        self._first_lists.setdefault(located, place)
        if other := self._first_lists.get(not located):
            here, there = ("x and y", "only names") if located else ("only names", "x and y")
            raise self._document.error(
                place,
                f"these have {here}, but {'.'.join(map(str, other))} have {there}; give a "
                "position to all sites or to none",
            )

    def _fixed(self, place: Place, table: Table) -> list[bool]:
        cells = [cell.lower() for cell in table.cells.get("fixed", [""] * table.rows)]
        if odd := next((cell for cell in cells if cell not in _YES + _NO), None):
            self._document.warn(place, f"`fixed` is ignored, as {odd[:40]!r} is not true or false")
        return [cell in _YES and not odd for cell in cells]

    def _on_floor(self, place: Place, spec: Any, sites: list[Site]) -> list[Site]:
        if is_grid(spec) or not all(site.located for site in sites):
            return sites
        workspace, points = self._workspace, _positions(sites)
        clearance = spec.get("clearance", 0.0) if isinstance(spec, dict) else 0.0
        faults = {"in a keep-out zone": workspace.keep_out.contain(points)}
        if workspace.floor is None:
            faults["too near a keep-out zone"] = workspace.keep_out.are_within(points, clearance)
        else:
            faults["off the map"] = ~workspace.floor.contains(points)
            faults["not on clear floor"] = workspace.floor.clearance_at(points) < max(
                clearance, 1e-9
            )
        faults["outside the area"] = ~workspace.in_area(points)
        usable = np.ones(len(sites), dtype=bool)
        for why, bad in faults.items():
            if names := [sites[i].name for i in np.flatnonzero(bad & usable)]:
                self._document.warn(place, f"left out, as they are {why}: {some(names)}")
            usable &= ~bad
        return [sites[i] for i in np.flatnonzero(usable)]

    def _blocking_nobody(self, sites: list[Site], radius: float) -> list[Site]:
        """Generated sites are out of the way for the smallest robot; a larger one has fewer."""
        passages = self._workspace.passages
        if passages is None or radius == min(self._workspace.radii.values()):
            return sites
        if not any(site.generated for site in sites):
            return sites
        return [sites[i] for i in np.flatnonzero(~passages.closed_by(_positions(sites), radius))]


def _positions(sites: Sequence[Site]) -> Floats:
    return np.array([(site.x, site.y) for site in sites]).reshape(-1, 2)


def _sensor_columns(table: Table) -> tuple[list[float | None], list[float | None]]:
    """Each row's range and fov, or None."""
    ranges, fovs = (table.numbers(role, math.nan).tolist() for role in ("range", "fov"))
    for row, (sensor_range, fov) in enumerate(zip(ranges, fovs, strict=True)):
        if sensor_range <= 0:
            raise table.error(row, "range must be above 0")
        if fov <= 0 or fov > math.tau + 0.01:
            raise table.error(row, "fov must be above 0 and at most a full turn, in radians")
    return (
        [None if math.isnan(value) else value for value in ranges],
        [None if math.isnan(value) else min(value, math.tau) for value in fovs],
    )


def with_sensor(
    sites: Sequence[Site], robot: str, sensor_range: float, fov: float, headings: int
) -> tuple[Placement, ...]:
    """A directional sensor is tried at several headings wherever the site leaves its yaw open."""
    turns = headings if fov < math.tau else 1
    open_yaws = [math.remainder(math.tau * i / turns, math.tau) for i in range(turns)]
    placements = (
        at_height(
            Placement(robot, site.name, site.x, site.y, yaw, sensor_range, fov, site.located),
            site.z,
        )
        for site in sites
        for yaw in (open_yaws if site.yaw is None else [site.yaw])
    )
    return tuple(dict.fromkeys(placements))
