"""From a file, or from Python values, to a Scenario. Loading runs one way, in three steps.

1. `formats/` turns the file into a document, which is checked against the schema.
2. `sections/` reads the document key by key, and has `formats/` open the files that it names.
3. The results become a frozen `Scenario`, which is reviewed as a whole.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.packed_grid import pack_grid
from dssel_ros.objectives.black_box import Oracle
from dssel_ros.protocol.wire.envelope import parcel_digest, short_name
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import Document, read_document
from dssel_ros.scenario.formats.live_map import unpack_map
from dssel_ros.scenario.formats.python_values import plain
from dssel_ros.scenario.formats.validation import conform
from dssel_ros.scenario.limit_review import review_limits
from dssel_ros.scenario.model import LiveSource, Origin, Scenario
from dssel_ros.scenario.review import review, review_heights
from dssel_ros.scenario.schema import scenario_schema
from dssel_ros.scenario.sections.addresses import Addresses, check_addresses
from dssel_ros.scenario.sections.algorithm import read_settings
from dssel_ros.scenario.sections.coordinates import put_in_metres
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.existing_sensors import read_existing
from dssel_ros.scenario.sections.map import check_map_keys, map_topic_need, read_map_section
from dssel_ros.scenario.sections.objective import build_objective, check_objective_keys, has_sources
from dssel_ros.scenario.sections.points import is_grid
from dssel_ros.scenario.sections.python_collections import with_lists
from dssel_ros.scenario.sections.robots import read_robots, unknown_robot
from dssel_ros.scenario.sections.sensor_network import read_network
from dssel_ros.scenario.sections.sites import SiteReader
from dssel_ros.scenario.sections.sources import read_field
from dssel_ros.scenario.sections.topology import radio_range, read_graph, roaming_robots
from dssel_ros.scenario.sections.workspace import least_separation, read_keep_out, read_workspace
from dssel_ros.scenario.sensor_review import review_sensors
from dssel_ros.scenario.task.outline import outline_of
from dssel_ros.scenario.task.overlay import laid_over
from dssel_ros.scenario.task.packing import pack_task, unpack_task
from dssel_ros.scenario.task.task import task_of
from dssel_ros.scenario.terms import live_terms, team_terms

FORMAT_VERSION = 1
_MASK_RESOLUTION = 0.05
_NO_ROBOT = ""


def load_scenario(path: str | os.PathLike[str], robot: str | None = None) -> Scenario:
    """Read and validate a scenario file. With `robot`, the others' `sites` are not read."""
    return load_with_map(Path(path), robot, None)


def load_with_map(path: Path, robot: str | None, received: OccupancyMap | None) -> Scenario:
    """`received` serves a scenario that takes its map from a topic."""
    document = read_document(path, [])
    return _read_sections(document, _validated(document, robot), robot, received)


def build_scenario(**sections: Any) -> Scenario:
    """A scenario from the file's sections as Python values.

    Arrays stand for lists, data frames and record arrays for tables, and a graph for
    `topology`. `objective` may be a function of a sequence of placements.
    """
    oracle = sections["objective"] if callable(sections.get("objective")) else None
    if oracle is not None:
        sections["objective"] = {"type": "python", "factory": "build_scenario:objective"}
    document = Document("scenario", Path())
    document.data = plain(with_lists(document, sections), document.tables)
    return _read_sections(document, _validated(document, None), None, oracle=oracle)


def load_task(path: str | os.PathLike[str]) -> bytes:
    """The shared part of a scenario file, with the files that it names, as robots take it."""
    document = read_document(Path(path), [])
    _drop_sites(document, keep=None)
    _validated(document, None)
    return pack_task(task_of(document), document.label)


def check_task(path: Path, task: bytes, received: OccupancyMap | None) -> Scenario:
    """Reads it as a robot will that has this file, less its own sites. No factory is called."""
    own = read_document(path, [])
    _drop_sites(own, keep=None)
    document = laid_over(unpack_task(task, own.label), own, own.label)
    document.lines, data = own.lines, _validated(document, None)
    only = None if "sites" in data else _NO_ROBOT
    return _read_sections(document, data, only, received, oracle=lambda _: 0.0)


def read_outline(path: Path, robot: str | None = None) -> dict[str, Any]:
    """The file's own content, valid, without opening the files that it names."""
    document = read_document(path, [])
    data = _validated(document, robot)
    read_graph(document, data)
    return data


def read_addresses(path: Path) -> Addresses:
    """What a node must know before it can tell which robot it is."""
    document = read_document(path, [])
    _drop_sites(document, keep=None)
    return Addresses.of(_validated(document, None))


def keep_out_mask(path: Path) -> OccupancyMap | None:
    """The scenario's keep-out zones and the existing sensors that are obstacles, if it has any.

    For the zones alone it needs neither the map nor the sites.
    """
    document = read_document(path, [])
    _drop_sites(document, keep=None)
    georeference = Georeference(document, data := _validated(document, None))
    zones = read_keep_out(document, georeference, data)
    if georeference.hazard:
        raise ScenarioError(georeference.hazard)
    may_have_sensors = "existing_sensors" in data or (
        "sites" in data and not is_grid(data["sites"])
    )
    if "sensor_radius" in data and may_have_sensors:
        zones |= _read_sections(document, data, _NO_ROBOT, oracle=lambda _: 0.0).workspace.existing
    finest = min((mask.resolution for mask in zones.masks), default=_MASK_RESOLUTION)
    return zones.as_mask(zones.grid_over(min(finest, _MASK_RESOLUTION))) if zones else None


def _validated(document: Document, only: str | None) -> dict[str, Any]:
    """The document's data, after every check that needs no other file."""
    _check_version(document)
    if only is not None:
        _drop_sites(document, keep=only)
    data = conform(document, scenario_schema())
    if only is not None and only not in data["robots"]:
        raise unknown_robot(document.label, only, data["robots"])
    for check in (check_objective_keys, check_addresses, check_map_keys, put_in_metres):
        check(document, data)
    return data


def _check_version(document: Document) -> None:
    """It comes first, since a newer file would otherwise be blamed for its unknown keys."""
    version = str(document.data.get("version", FORMAT_VERSION))
    if numbers.is_plain(version) and version[0].isdigit() and float(version) > FORMAT_VERSION:
        raise document.error(
            ("version",),
            f"{version} is newer than this release reads ({FORMAT_VERSION}); upgrade dssel_ros",
        )


def _drop_sites(document: Document, keep: str | None) -> None:
    """Other robots' sites are private, and their files need not be on this machine."""
    robots = document.data.get("robots")
    for name, entry in robots.items() if isinstance(robots, dict) else ():
        if name != keep and isinstance(entry, dict):
            robots[name] = {key: value for key, value in entry.items() if key != "sites"}


def _outline(document: Document) -> dict[str, str]:
    try:
        return outline_of(task_of(document))
    except ScenarioError:  # a table was given in memory, or its file has gone since it was read
        return {}


def _under_task(
    own: Document,
    received: OccupancyMap | None,
    oracle: Oracle | None,
    task: bytes,
    only: str | None,
) -> Scenario | None:
    label = f"task {short_name(parcel_digest(task))}"
    document = laid_over(unpack_task(task, label), own, label)
    if only is not None and only not in document.data["robots"]:
        _validated(document, None)
        return None
    return _read_sections(document, _validated(document, only), only, received, oracle=oracle)


def _read_sections(
    document: Document,
    data: Mapping[str, Any],
    only: str | None,
    received: OccupancyMap | None = None,
    agreed: bytes | None = None,
    oracle: Oracle | None = None,
) -> Scenario:
    """The team's sites and sources lie on the `agreed` live map, and a robot drives on its own."""
    graph = read_graph(document, data)
    georeference = Georeference(document, data)

    own_map = read_map_section(document, data, received)
    workspace = own_workspace = read_workspace(document, georeference, data, own_map)
    if own_map is not None and agreed is not None:
        workspace = read_workspace(document, georeference, data, unpack_map(agreed, own_map))
    separation = least_separation(data, own_map is not None)

    spec = data["objective"]
    field = read_field(document, georeference, spec, workspace) if has_sources(spec) else None
    costed = None if field is None or field.costs is None else list(field.costs)
    sites = SiteReader(document, georeference, workspace, costed, spec["type"] == "python")
    sites.read_shared(data, separation)
    objective, objective_terms = build_objective(document, spec, field, sites.shared, oracle)
    settings = read_settings(document, data, objective)
    existing = read_existing(document, data, sites, workspace.map)
    is_own, workspace = workspace is own_workspace, workspace.with_existing(existing)
    own_workspace = workspace if is_own else own_workspace.with_existing(existing)
    robots = read_robots(document, data, sites, own_workspace, only)

    terms = objective_terms | team_terms(data, workspace, existing, separation)
    live = None
    if workspace.map is not None and map_topic_need(data):
        terms = live_terms(terms, data, workspace)

        def rebuild(packed: bytes) -> Scenario:
            unread = replace(document, warnings=[], readings=[])
            return _read_sections(unread, data, only, received, packed)

        known_cells = int(np.count_nonzero(workspace.map.cells >= 0))
        live = LiveSource(agreed or pack_grid(workspace.map), known_cells, rebuild)

    scenario = Scenario(
        label=document.label,
        addresses=Addresses.of(data),
        robots=robots,
        graph=graph,
        roaming=roaming_robots(data),
        radio_range=radio_range(data),
        existing=existing,
        objective=objective,
        target=spec.get("target"),
        network=read_network(document, data, workspace.map),
        spacing=sites.spacing(separation, settings.share_sites),
        settings=settings,
        workspace=workspace,
        live=live,
        source_spacing=spec["sources"]["grid"] if is_grid(spec.get("sources")) else None,
        terms=terms,
        origin=Origin(
            cache(partial(_outline, document)), partial(_under_task, document, received, oracle)
        ),
        readings=document.readings,
        datum=georeference.datum,
        optional_map_topic=need[1]
        if workspace.map is None and (need := map_topic_need(data))
        else "",
        hazard=georeference.hazard,
    )
    review(document, data, scenario)
    review_sensors(document, scenario)
    review_limits(document, scenario)
    review_heights(document, scenario)
    return replace(scenario, warnings=tuple(dict.fromkeys(document.warnings)))
