"""The spacing for a robot whose file holds no site, under the user's own objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dssel_ros.arrays import Mask
from dssel_ros.geometry.placement import Placement, Spacing


@dataclass(frozen=True)
class OpenSpacing(Spacing):
    """Goes by name or by position, according to the sites that it is shown.

    Such a robot cannot tell from its file which kind its teammates have. It must still find the
    same clashes as they do, or the team never agrees on a plan.
    """

    def same_spot(self, a: Placement, b: Placement) -> bool:
        return super().same_spot(a, b) if a.located else self._named.same_spot(a, b)

    def same_spots(self, rows: Sequence[Placement], columns: Sequence[Placement]) -> Mask:
        if all(site.located for site in rows):
            return super().same_spots(rows, columns)
        return self._named.same_spots(rows, columns)

    @cached_property
    def _named(self) -> Spacing:
        return Spacing(self.separation, by_name=True, share_sites=self.share_sites)
