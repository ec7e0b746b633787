"""Keeps track of how the mission stands to its limits, between plans."""

from collections.abc import Callable

from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.link.link import Link


class LimitMonitor:
    """Says which limits the team cannot meet, and which sensors are cut off from the base."""

    def __init__(self, link: Link, warn: Callable[[str], None]) -> None:
        self.cut_off: tuple[Placement, ...] = ()  # sensors and sites that do not reach the base
        self.shortfall = ""  # why the last plan left this robot short of sites
        self._link, self._warn = link, warn
        self._of_last_plan: list[str] = []
        self._planned_for: set[Placement] = set()  # those cut off that a plan has tried to link

    @property
    def warnings(self) -> tuple[str, ...]:
        names = ", ".join(sensor.name for sensor in self.cut_off)
        return *self._of_last_plan, *([f"cut off from the base: {names}"] if names else [])

    def planned(
        self,
        config: RobotConfig,
        team: tuple[Placement, ...],
        utility: float | None,
        shortfall: str,
    ) -> None:
        self.shortfall = shortfall
        found = [shortfall] if shortfall else []
        if config.target is not None and utility is not None and utility < config.target:
            assert isinstance(config.objective, SourceObjective)
            whole = config.objective.ceilings.sum()
            found.append(
                f"the plan has {utility / whole:.1%} of the weight, short of the target of "
                f"{config.target / whole:.1%}"
            )
        for text in found:
            if text not in self._of_last_plan:
                self._warn(text)
        self._of_last_plan = found
        self._planned_for = set(config.network.cut_off(team) if config.network else ())

    def review(self) -> bool:
        """Returns whether a sensor is cut off that no plan has tried to link."""
        link, before = self._link, self.cut_off
        if link.plan_owed:
            return False  # some records are still those of the last plan
        sensors, network = list(link.config.existing), link.config.network
        for name, record in sorted(link.ledger.records.items()) if network else ():
            sensors += link.ledger.sensors(name)
            if name in link.view.planners or link.ledger.keeps_sites(name):
                sensors += record.pending
        self.cut_off = tuple(network.cut_off(sensors)) if network else ()
        if self.cut_off and self.cut_off != before:
            self._warn(self.warnings[-1])
        is_new = not self._planned_for.issuperset(self.cut_off)
        self._planned_for.update(self.cut_off)
        return is_new
