"""Where robots may drive, and where they may work."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.occupancy import OCCUPIED, OccupancyMap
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

    @cached_property
    def floor(self) -> OccupancyMap | None:
        """The map, with the keep-out zones drawn in as obstacles."""
        if self.map is None or not self.keep_out:
            return self.map
        cells = np.where(self.keep_out.on(self.map), np.int8(OCCUPIED), self.map.cells)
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

    def in_area(self, points: Floats) -> Mask:
        return self.area.contain(points) if self.area else np.ones(len(points), dtype=bool)
