"""The `algorithm` section. Its defaults are those of `Settings`."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.algorithm.settings import Settings
from dssel_ros.objectives.base import Objective
from dssel_ros.scenario.formats.document import Document


def read_settings(document: Document, data: Mapping[str, Any], objective: Objective) -> Settings:
    settings = Settings(**data.get("algorithm", {}))
    if settings.gradient == "exact" and not objective.closed_form:
        kind = data["objective"]["type"]
        raise document.error(("algorithm", "gradient"), f"{kind} has no exact gradient")
    return settings
