"""The `objective` section."""

import hashlib
import importlib
import inspect
import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.errors import ObjectiveError
from dssel_ros.objectives.base import Objective
from dssel_ros.objectives.black_box import BlackBox, Oracle
from dssel_ros.objectives.coverage import Coverage
from dssel_ros.objectives.detection import Detection
from dssel_ros.objectives.facility_location import FacilityLocation
from dssel_ros.objectives.field import Field
from dssel_ros.objectives.information import Information
from dssel_ros.objectives.prediction import Prediction
from dssel_ros.objectives.redundancy import RedundantCoverage
from dssel_ros.scenario.formats.document import SOURCES, Document
from dssel_ros.scenario.formats.validation import freely_typed
from dssel_ros.scenario.sections.sites import Site

_PLACE = ("objective",)
_FIELD_KEYS = ("sources", "costs", "scores", "threshold", "regions", "line_of_sight")
# For each type, the keys that it needs and the others that it takes.
_KEYS = {
    "facility_location": ((), (*_FIELD_KEYS, "reference", "cutoff")),
    "coverage": ((), (*_FIELD_KEYS, "range", "redundancy", "target")),
    "detection": ((), (*_FIELD_KEYS, "range", "peak", "target")),
    "information": (("length_scale", "noise"), ()),
    "prediction": (("sources", "length_scale", "noise"), ("regions",)),
    "python": (("factory",), ("options",)),
}
_EITHER = (("reference", "cutoff"), *(("scores", key) for key in ("costs", "reference", "cutoff")))


def has_sources(spec: Mapping[str, Any]) -> bool:
    return any("sources" in keys for keys in _KEYS[spec["type"]])


def check_objective_keys(document: Document, data: Mapping[str, Any]) -> None:
    spec = data["objective"]
    needed, optional = _KEYS[spec["type"]]
    for key in spec:
        if key not in ("type", *needed, *optional):
            takes = ", ".join((*needed, *optional))
            raise document.error(
                (*_PLACE, key), f"{spec['type']} does not use it; it takes {takes}"
            )
    for key in needed:
        if key not in spec:
            raise document.error(_PLACE, f"{spec['type']} needs the key {key!r}")
    for one, other in _EITHER:
        if one in spec and other in spec:
            raise document.error((*_PLACE, other), f"give `{one}` or `{other}`, not both")
    if "threshold" in spec and "scores" not in spec:
        raise document.error((*_PLACE, "threshold"), "is for `scores`, in which higher is better")


def build_objective(
    document: Document,
    spec: Mapping[str, Any],
    field: Field | None,
    shared_sites: Sequence[Site],
    oracle: Oracle | None,
) -> tuple[Objective, dict[str, str]]:
    """The objective, and the terms on which neighbours must agree about it."""
    kind = spec["type"]
    terms = {"objective": kind}
    terms |= {key: repr(spec[key]) for key in ("reference", "length_scale", "noise") if key in spec}
    terms |= {
        key: repr(spec[key])
        for key in ("range", "peak", "target", "line_of_sight", "redundancy")
        if spec.get(key)
    }
    if kind == "information":
        return Information(spec["length_scale"], spec["noise"]), terms
    if kind == "python":
        options = freely_typed(spec.get("options", {}))
        terms["factory"] = spec["factory"][-100:]
        terms["options"] = digest(json.dumps(options, sort_keys=True, default=repr).encode())
        return BlackBox(
            oracle or _call_factory(document, spec["factory"], options), spec["factory"]
        ), terms
    assert field is not None
    terms |= _field_terms(field)
    if kind == "prediction":
        if field.heights is not None and np.isnan(field.heights).any():
            document.warn(SOURCES, "only some have a height, so prediction uses none")
            field = replace(field, heights=None)
        return Prediction(field, spec["length_scale"], spec["noise"]), terms
    if kind == "coverage" and spec.get("redundancy", 1) > 1:
        return RedundantCoverage(field, spec["redundancy"]), terms
    if kind == "coverage":
        return Coverage(field), terms
    if kind == "detection":
        return Detection(field, spec.get("peak", 1.0)), terms
    if field.is_scored:
        assert field.costs is not None
        best = max(float(scores.max(initial=0.0)) for _, scores in field.costs.values())
        return FacilityLocation(field, np.full(len(field.weights), best)), terms
    if "reference" in spec:
        assert field.points is not None
        dx, dy = (field.points - spec["reference"]).T
        return FacilityLocation(field, np.sqrt(dx * dx + dy * dy)), terms
    cutoff = spec.get("cutoff") or _ample_cutoff(field, shared_sites)
    cutoffs = np.full(len(field.weights), np.nan) if field.cutoffs is None else field.cutoffs
    if np.isnan(cutoffs).any():
        terms["cutoff"] = repr(cutoff)
    return FacilityLocation(field, np.nan_to_num(cutoffs, nan=cutoff)), terms


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:8]


def _field_terms(field: Field) -> dict[str, str]:
    def raw(values: Floats) -> bytes:
        return values.astype("<f8").tobytes()

    where = raw(field.points) if field.points is not None else b""
    terms = {"sources": f"{len(field.weights)} with digest {digest(raw(field.weights), where)}"}
    for name, values in (("heights", field.heights), ("cutoffs", field.cutoffs)):
        if values is not None:
            terms[name] = digest(raw(np.nan_to_num(values, nan=np.inf)))
    if field.costs is not None:
        rows = sorted(field.costs.items())
        terms["scores" if field.is_scored else "costs"] = digest(
            *(n.encode() + raw(np.concatenate(row)) for n, row in rows)
        )
    return terms


def _ample_cutoff(field: Field, shared_sites: Sequence[Site]) -> float:
    """Every robot must find the same cutoff, so private sites cannot count."""
    if field.costs is not None:
        return 2 * max(float(costs.max(initial=0.5)) for _, costs in field.costs.values())
    assert field.points is not None
    width, height = np.ptp(np.vstack([field.points, *((s.x, s.y) for s in shared_sites)]), axis=0)
    diagonal = float(np.sqrt(width * width + height * height))
    if field.heights is not None:
        heights = [*field.heights, *(site.z for site in shared_sites if site.z is not None)]
        diagonal += float(np.nanmax(heights) - np.nanmin(heights))
    return max(2 * diagonal, 1.0) if shared_sites else max(10 * diagonal, 100.0)


def _call_factory(document: Document, name: str, options: Mapping[str, Any]) -> Oracle:
    module, _, attribute = name.partition(":")
    # A module beside the scenario is found, as any other path in it would be.
    if (folder := str(document.folder.resolve())) not in sys.path:
        sys.path.append(folder)
    try:
        importlib.invalidate_caches()
        factory: Any = reduce(getattr, attribute.split("."), importlib.import_module(module))
        oracle: Oracle = (
            factory(options) if _takes_mapping(factory, options) else factory(**options)
        )
    except (Exception, SystemExit) as error:
        failure = ObjectiveError(f"{type(error).__name__}: {error}")
        failure.__cause__ = None if isinstance(error, ModuleNotFoundError) else error
        raise document.error((*_PLACE, "factory"), str(failure)) from failure
    if not callable(oracle):
        raise document.error((*_PLACE, "factory"), f"{name} must return a function")
    return oracle


def _takes_mapping(factory: Any, options: Mapping[str, Any]) -> bool:
    """Whether the factory wants the options as one argument, not as keywords."""
    parameters = list(inspect.signature(factory).parameters.values())
    if len(parameters) != 1 or parameters[0].name in options:
        return False
    only = parameters[0]
    if only.kind in (only.VAR_KEYWORD, only.KEYWORD_ONLY):
        return False
    return bool(options) or only.default is only.empty
