"""`objective.costs` and `objective.scores`: a number for each pair of a site and a source."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import suggestion
from dssel_ros.objectives.field import Field, Row
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import COSTS, Document
from dssel_ros.scenario.formats.tables.table import Layout, Table, some
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.points import load_table

_USE_SCORES = "in `costs` lower is better; if higher is better, give the table as `scores`"


def table_key(spec: Mapping[str, Any]) -> str | None:
    return next((key for key in ("costs", "scores") if key in spec), None)


def load_pairs(
    document: Document,
    georeference: Georeference,
    spec: Mapping[str, Any],
    key: str,
    extras: tuple[str, ...],
) -> Table:
    roles = "site", "source", key[:-1], "weight"
    layout = Layout(key, roles, (roles[:3],), limits.COST_ROWS, extras)
    return load_table(document, georeference, ("objective", key), spec[key], layout)


def sources_of(pairs: Table) -> Field:
    """Without `sources`, the table names them, and may give each a weight and a cutoff."""
    names, found = pairs.texts("source", required=True), {}
    for role, default in (("weight", 1.0), ("cutoff", np.inf)):
        own: dict[str, float] = {}
        for row, value in enumerate(pairs.numbers(role, default, least=0.0).tolist()):
            if own.setdefault(names[row], value) != value:
                raise pairs.error(
                    row, f"the source {names[row]!r} has another {role} in an earlier row"
                )
        found[role] = np.array(list(own.values()))
    given = np.isfinite(found["cutoff"])
    cutoffs = np.where(given, found["cutoff"], np.nan) if given.any() else None
    return Field(found["weight"], names=tuple(dict.fromkeys(names)), cutoffs=cutoffs)


def with_pairs(
    document: Document, spec: Mapping[str, Any], key: str, table: Table, field: Field
) -> Field:
    if key == "costs":
        rows = _rows(document, key, table, field.names, _costs(document, table))
        return replace(field, costs=rows)
    table = replace(
        table, cells={**table.cells, "score": [*map(numbers.as_score, table.cells["score"])]}
    )
    scores = table.numbers("score", np.inf if table.has_gaps else None)
    rows = _rows(document, key, table, field.names, scores)
    _check_scores(spec, table, scores)
    worth = {site: (sources, _worth(spec, own)) for site, (sources, own) in rows.items()}
    return replace(field, costs=worth, is_scored=True)


def _costs(document: Document, table: Table) -> Floats:
    costs = table.numbers("cost", np.inf if table.has_gaps else None)
    if (negative := costs < 0).any():
        row = int(negative.argmax())
        raise table.error(row, f"cost: {table.cells['cost'][row]} is below 0; {_USE_SCORES}")
    given = costs[np.isfinite(costs)]
    if len(given) and given.min() < given.max() <= 1 and table.scales.get("cost", 1) == 1:
        document.warn(COSTS, f"all lie between 0 and 1, like chances; {_USE_SCORES}")
    return costs


def _check_scores(spec: Mapping[str, Any], table: Table, scores: Floats) -> None:
    """Without a threshold, a score must be one that the objective can use as it is."""
    if "threshold" in spec:
        return
    if spec["type"] == "coverage":
        odd, needed = (scores != 0) & (scores != 1), "0 or 1 (for chances, take `type: detection`)"
    elif spec["type"] == "detection":
        odd, needed = (scores < 0) | (scores > 1), "a chance from 0 to 1"
    else:
        odd, needed = scores < 0, "0 or more"
    if (odd := odd & np.isfinite(scores)).any():
        row = int(odd.argmax())
        raise table.error(
            row,
            f"score: {table.cells['score'][row]} is not {needed}; give the objective a "
            "`threshold`, the least score that counts",
        )


def _worth(spec: Mapping[str, Any], scores: Floats) -> Floats:
    """What a sensor gives each source, per unit of its weight."""
    if spec["type"] == "facility_location":
        return np.asarray(np.maximum(scores - spec.get("threshold", 0.0), 0.0))
    chances = scores >= spec["threshold"] if "threshold" in spec else scores
    return np.asarray(chances * float(spec.get("peak", 1.0)))


def _rows(
    document: Document, key: str, table: Table, names: tuple[str, ...], values: Floats
) -> dict[str, Row]:
    """By site. An infinite value stands for a pair that the table leaves out."""
    index = {name: i for i, name in enumerate(names)}
    sources = table.texts("source", required=True)
    by_site: dict[str, dict[int, float]] = {}
    for row, (site, value) in enumerate(
        zip(table.texts("site", required=True), values.tolist(), strict=True)
    ):
        pairs = by_site.setdefault(site, {})
        if sources[row] in index and pairs.setdefault(index[sources[row]], value) != value:
            raise table.error(row, f"{site!r} and {sources[row]!r} already have another {key[:-1]}")
    if unknown := [name for name in dict.fromkeys(sources) if name not in index]:
        if not any(by_site.values()):
            hint = suggestion(unknown[0], names[:1000])
            raise table.error(
                0, f"none of its sources, such as {unknown[0]!r}, is in `sources`{hint}"
            )
        document.warn(
            ("objective", key), f"left out, as they are not in `sources`: {some(unknown)}"
        )
    return {site: _row(pairs) for site, pairs in by_site.items()}


def _row(values: Mapping[int, float]) -> Row:
    sources = sorted(source for source, value in values.items() if value < np.inf)
    return np.array(sources, dtype=np.intp), np.array([values[source] for source in sources])
