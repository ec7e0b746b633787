"""The graphs, ranges and sets that `build_scenario` takes for `topology` and for lists of sites."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.scenario.formats.document import Document


def with_lists(document: Document, sections: Mapping[str, Any]) -> dict[str, Any]:
    """The same sections, with a list in place of each, as a file would have."""
    found = _with_site_lists(sections)
    if isinstance(robots := found.get("robots"), Mapping):
        found["robots"] = {
            name: _with_site_lists(entry) if isinstance(entry, Mapping) else entry
            for name, entry in robots.items()
        }
    if "topology" in found:
        found["topology"] = _pairs(document, found["topology"])
    return found


def _with_site_lists(keys: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(keys)
    for key in ("sites", "existing_sensors"):
        if isinstance(found.get(key), range | Set):
            # One too many is enough for the reader to refuse the list.
            found[key] = list(islice(_in_order(found[key]), limits.SITES + 1))
    return found


def _pairs(document: Document, topology: Any) -> Any:
    edges = getattr(topology, "edges", topology)
    if callable(edges) and edges is not topology:
        edges = edges()  # A NetworkX multigraph then leaves out the keys of its edges.
    if hasattr(edges, "to_numpy"):
        edges = edges.to_numpy()  # A data frame would iterate over its titles.
    nodes = getattr(topology, "nodes", None)
    if isinstance(edges, np.ndarray) and edges.ndim == 2 and isinstance(nodes, Iterable):
        edges = edges.tolist()
    # NetworkX's view of the edges is a mapping too, but unlike `{radio_range: 30}` also a set.
    is_keys = isinstance(edges, Mapping) and not isinstance(edges, Set)
    if is_keys and edges and all(isinstance(each, list | Set | Mapping) for each in edges.values()):
        raise document.error(("topology",), "give a list of pairs, not each robot's neighbours")
    if is_keys or isinstance(edges, str | np.ndarray) or not isinstance(edges, Iterable):
        return edges
    pairs = [list(_in_order(edge)) if isinstance(edge, Set) else edge for edge in _in_order(edges)]
    is_directed = getattr(topology, "is_directed", False)
    if is_directed() if callable(is_directed) else is_directed:
        _check_both_ways(document, pairs)
    # A loop links nothing, but has a node without edges checked against the robots too.
    return pairs + [[node, node] for node in nodes] if isinstance(nodes, Iterable) else pairs


def _check_both_ways(document: Document, edges: Iterable[Any]) -> None:
    """Adding the way back would quietly run the experiment on another graph."""
    pairs = dict.fromkeys(tuple(edge[:2]) for edge in edges if isinstance(edge, list | tuple))
    if one_way := next((pair for pair in pairs if pair[::-1] not in pairs), None):
        raise document.error(
            ("topology",),
            f"the edge {one_way!r} is one-way, but neighbours talk both ways; give an undirected "
            "graph, such as graph.to_undirected()",
        )


def _in_order(items: Iterable[Any]) -> Iterable[Any]:
    """A set's order changes from run to run, and a plan must not."""
    return sorted(items, key=str) if isinstance(items, set | frozenset) else items
