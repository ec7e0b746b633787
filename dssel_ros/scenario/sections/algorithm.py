"""The `algorithm` section. Its defaults are those of `Settings`."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.algorithm.settings import Settings
from dssel_ros.objectives.base import Objective
from dssel_ros.scenario.formats.document import Document, Place


def read_settings(document: Document, data: Mapping[str, Any], objective: Objective) -> Settings:
    settings = Settings().overridden(**data.get("algorithm", {}))
    if settings.gradient == "exact" and not objective.closed_form:
        kind = data["objective"]["type"]
        raise document.error(("algorithm", "gradient"), f"{kind} has no exact gradient")
    if not settings.refine and (limit := next(iter(limits_of(data)), None)):
        raise document.error(limit, "only refinement keeps to it; remove `refine: false`")
    return settings


def limits_of(data: Mapping[str, Any]) -> list[Place]:
    """The keys that limit a plan by more than budgets."""
    robots = [name for name, entry in data["robots"].items() if "max_travel" in entry]
    found: list[Place] = [("robots", name, "max_travel") for name in robots]
    found += [("sensor_network",)] if "sensor_network" in data else []
    return [*found, ("objective", "target")] if "target" in data["objective"] else found
