"""Finds the parameters that ROS would drop in silence: misspelt, or filed under another node."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from dssel_ros.errors import ScenarioError, suggestion

_FROM_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


class _Setting(NamedTuple):
    origin: str  # the file, or the flag
    node: str  # the pattern of node names that it is for
    name: str
    value: Any


def audit(arguments: Sequence[str], node: str, known: Collection[str]) -> list[str]:
    """Raises for a setting that was surely meant for this node. Returns warnings on the rest."""
    settings = list(_settings(arguments))
    applied = {s.name: s for s in settings if key_matches(s.node, node)}
    warnings = []
    for name, setting in applied.items():
        # Nested names belong to other nodes' plugins, in a file that all share.
        if name not in (*known, *_FROM_ROS) and "." not in name:
            text = f"{setting.origin}: unknown parameter {name!r}{suggestion(name, known)}"
            if any(_is_typo(name, other) for other in known):
                raise ScenarioError(text)
            warnings.append(text)
    for setting in settings:
        ignored = setting.name not in applied or applied[setting.name].value != setting.value
        if setting.name in known and ignored and _was_meant_for(setting.node, node):
            raise ScenarioError(
                f"{setting.origin}: `{setting.name}` is set for the node {setting.node!r}, which "
                f"misses {node}; did you mean '/**'?"
            )
    return warnings


def _settings(arguments: Sequence[str]) -> Iterator[_Setting]:
    """In the order in which they override each other. rclpy has accepted them already."""
    for flag, argument in pairwise(arguments):
        if flag == "--params-file":
            # BaseLoader keeps scalars as text, so nothing that rclpy took can fail to convert.
            content = yaml.load(Path(argument).read_bytes(), yaml.BaseLoader)
            yield from _sections(argument, "", content)
        elif flag in ("-p", "--param"):
            target, _, value = argument.partition(":=")
            node, _, name = target.rpartition(":")
            yield _Setting(f"{flag} {target}", node or "/**", name, value)


def _sections(origin: str, node: str, content: Any) -> Iterator[_Setting]:
    for key, value in content.items() if isinstance(content, Mapping) else ():
        if key == "ros__parameters" and isinstance(value, Mapping):
            scalars = {k: v for k, v in value.items() if not isinstance(v, Mapping)}
            yield from (_Setting(origin, node, *item) for item in scalars.items())
        else:
            yield from _sections(origin, f"{node}/{key.lstrip('/')}" if node else key, value)


def key_matches(pattern: str, node: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = pattern.strip("/").split("/")
    expression = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
    return re.fullmatch(expression, node) is not None


def _was_meant_for(pattern: str, node: str) -> bool:
    """A section that lacks the namespace, or misspells the name, or stops at the namespace."""
    if key_matches(pattern, node):
        return False
    namespace, _, name = node.rpartition("/")
    their_namespace, _, their_name = ("/" + pattern.strip("/")).rpartition("/")
    here = not their_namespace or key_matches(their_namespace, namespace)
    near = their_name == name or _is_typo(their_name, name) or name.startswith(f"{their_name}_")
    return (here and near) or key_matches(pattern, namespace)


def _is_typo(word: str, meant: str) -> bool:
    likeness = SequenceMatcher(None, word.lower().replace("-", "_"), meant).ratio()
    return likeness >= 0.8 and abs(len(word) - len(meant)) <= 2
