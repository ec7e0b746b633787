"""Keeps track of how the mission stands to its limits, between plans."""

from collections.abc import Callable, Sequence

from dssel_ros.algorithm.constraints.base import Finding
from dssel_ros.geometry.placement import NOBODY, Placement
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.link.link import Link


class LimitMonitor:
    """Says which limits the team cannot meet, and which sensors and sites break one."""

    def __init__(self, link: Link, warn: Callable[[str], None]) -> None:
        self.shortfall = ""  # why the last plan left this robot short of sites
        self._link, self._warn = link, warn
        self._of_last_plan: list[str] = []
        self._faults: list[Finding] = []  # as the ledger stands
        self._planned_for: set[Placement] = set()  # those at fault that a plan has tried to mend

    @property
    def cut_off(self) -> tuple[Placement, ...]:
        """The sensors and sites that do not reach the base."""
        return next((each.at_fault for each in self._faults if "cut_off" in each.fields), ())

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self._of_last_plan, *(finding.warning for finding in self._faults)

    def planned(
        self,
        config: RobotConfig,
        team: tuple[Placement, ...],
        utility: float | None,
        shortfall: str,
    ) -> None:
        findings = self._findings(config, team, utility)
        # `review` tells of the sensors at fault, as those change between plans.
        texts = [shortfall, *(finding.warning for finding in findings if not finding.at_fault)]
        for text in filter(None, texts):
            if text not in self._of_last_plan:
                self._warn(text)
        self.shortfall, self._of_last_plan = shortfall, list(filter(None, texts))
        self._planned_for = {sensor for finding in findings for sensor in finding.at_fault}

    def review(self) -> bool:
        """Returns whether a sensor is at fault that no plan has tried to mend."""
        link, before = self._link, self._faults
        if link.plan_owed or not (link.config.limits or before):
            return False  # while a plan is owed, some records are still those of the last one
        sensors: list[Placement] = []
        for name, record in sorted(link.ledger.records.items()):
            sensors += link.ledger.sensors(name)
            if name in link.view.planners or link.ledger.keeps_sites(name):
                sensors += record.pending
        findings = self._findings(link.config, sensors, None)
        self._faults = [finding for finding in findings if finding.at_fault]
        for finding in self._faults:
            if finding not in before:
                self._warn(finding.warning)
        new = {sensor for each in self._faults for sensor in each.at_fault} - self._planned_for
        self._planned_for |= new
        return bool(new)

    def _findings(
        self, config: RobotConfig, sensors: Sequence[Placement], utility: float | None
    ) -> list[Finding]:
        """As `solve` has it, the existing sensors are fixed and all others are the plan."""
        plan = tuple(sensor for sensor in sensors if sensor.robot != NOBODY)
        return config.rules(self._link.view.planners, config.existing).findings(plan, utility)
