"""Where robots may drive, and where they may work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import StraightLines, TravelModel
from dssel_ros.geometry.zones import Zones

if TYPE_CHECKING:
    from dssel_ros.geometry.passages import Passages


@dataclass(frozen=True, eq=False)
class Workspace:
    """The ground that a team works on: its map, its zones, and how each robot travels on it."""

    map: OccupancyMap | None  # blocks sight
    keep_out: Zones
    area: Zones  # empty for everywhere
    radii: Mapping[str, float]
    keeps_passages_clear: bool
    sensor_radius: float | None = None  # None if robots may drive over sensors
    existing: Zones = field(default_factory=Zones)  # the floor that existing sensors take up

    def with_existing(self, sensors: Sequence[Placement]) -> "Workspace":
        centres = [(sensor.x, sensor.y) for sensor in sensors if sensor.located]
        if self.sensor_radius is None or not centres:
            return self
        return replace(self, existing=Zones.of_discs(centres, self.sensor_radius))

    @cached_property
    def floor(self) -> OccupancyMap | None:
        """The map, with the keep-out zones and the existing sensors drawn in as obstacles."""
        if self.map is None or not (barred := self.keep_out | self.existing):
            return self.map
        cells = np.where(barred.on(self.map), np.int8(OCCUPIED), self.map.cells)
        return replace(self.map, cells=cells)

    @cached_property
    def passages(self) -> "Passages | None":
        if self.floor is None or not self.keeps_passages_clear:
            return None
        from dssel_ros.geometry.passages import Passages  # imports SciPy, which only maps need

        return Passages(self.floor, list(self.radii.values()))

    @cached_property
    def travel_models(self) -> dict[str, TravelModel]:
        by_radius = {radius: self._travel_model(radius) for radius in set(self.radii.values())}
        return {name: by_radius[radius] for name, radius in self.radii.items()}

    @cached_property
    def bare(self) -> "Workspace":
        """As a navigation stack has it that knows only the map."""
        return (
            replace(self, keep_out=Zones(), existing=Zones())
            if self.keep_out or self.existing
            else self
        )

    def prepare_for_driving(self, robot: str) -> None:
        """On a large map the first check of a path takes seconds, which a moving robot lacks."""
        if self.keep_out:
            self.keep_out.nearest(Route(np.zeros(2)))
        if self.bare is not self:
            self.bare.travel_models[robot].connected(None, np.zeros((1, 2)), 0.1)

    def _travel_model(self, radius: float) -> TravelModel:
        # SciPy and Shapely are slow to import, and only maps and zones need them.
        if self.floor is not None:
            from dssel_ros.geometry.paths.roadmap import Roadmap

            return Roadmap(self.floor, radius)
        if not self.keep_out or self.keep_out.union.is_empty:
            return StraightLines()
        from dssel_ros.geometry.paths.barriers import Barriers
        from dssel_ros.geometry.paths.open_ground import OpenGround

        barriers = Barriers(self.keep_out.union, radius)
        return StraightLines() if barriers.are_too_many else OpenGround(barriers)

    def have_room(self, points: Floats, radius: float) -> Mask:
        """Whether a disc of that radius on each point is clear of the walls and the zones."""
        if self.floor is None:
            return ~self.keep_out.are_within(points, radius)
        return np.asarray(self.floor.clearance_at(points) >= radius)

    def may_close_ways(self, centres: Floats, width: float) -> Mask:
        """Which of these obstacles lack that much room all round. With no map, only zones count."""
        is_hemmed_in = ~self.have_room(centres, width)
        if self.map is not None and len(centres) > 1:
            from scipy.spatial import cKDTree  # slow to import, and only maps need it

            gaps = cKDTree(centres).query(centres, 2)[0][:, 1]
            is_hemmed_in |= gaps < width + (self.sensor_radius or 0.0)
        return is_hemmed_in

    def in_area(self, points: Floats) -> Mask:
        return self.area.contain(points) if self.area else np.ones(len(points), dtype=bool)
