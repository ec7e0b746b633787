"""Says so when heights are given that cannot count, as a distance needs one at each end."""

import numpy as np

from dssel_ros.objectives.base import FieldObjective
from dssel_ros.objectives.information import Information
from dssel_ros.objectives.prediction import Prediction
from dssel_ros.scenario.formats.document import SOURCES, Document
from dssel_ros.scenario.formats.tables.table import some
from dssel_ros.scenario.model import Scenario

_IN_THE_PLANE = "so their distances are measured in the plane"


def review_heights(document: Document, scenario: Scenario) -> None:
    objective, sites = scenario.objective, [*scenario.existing, *scenario.ground_set()]
    flat = list(dict.fromkeys(site.name for site in sites if site.z is None))
    any_raised = any(site.z is not None for site in sites)
    if isinstance(objective, Information) and flat and any_raised:
        document.warn(("sites",), f"these have no height, and are taken to be at 0: {some(flat)}")
    if not isinstance(objective, FieldObjective) or objective.field.costs is not None:
        return
    heights = objective.field.heights
    if heights is None:
        if any(site.z for site in sites):
            document.warn(
                SOURCES, f"sites have a height `z` and sources have none, {_IN_THE_PLANE}"
            )
    elif flat and not any_raised:
        if np.nan_to_num(heights).any():
            document.warn(
                SOURCES, f"sources have a height `z` and sites have none, {_IN_THE_PLANE}"
            )
    elif flat and isinstance(objective, Prediction):
        raise document.error(
            ("sites",),
            f"prediction needs a height for all sites or none; these lack one: {some(flat)}",
        )
    elif flat:
        document.warn(("sites",), f"these have no height `z`, {_IN_THE_PLANE}: {some(flat)}")
    if any_raised and heights is not None and (count := int(np.isnan(heights).sum())):
        document.warn(SOURCES, f"{count} of them have no height `z`, {_IN_THE_PLANE}")
