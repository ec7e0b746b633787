"""Gives a scenario's keep-out zones to simulated Nav2 stacks, through one pair of servers."""

from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from dssel_ros.scenario.formats.map_file import write_map
from dssel_ros.scenario.load import keep_out_mask

_MASK, _INFO = "/keep_out_mask", "/keep_out_info"


def servers(scenario: Path, frame: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """By node name, its executable in nav2_map_server and its parameters. None without zones."""
    if (mask := keep_out_mask(scenario)) is None:
        return {}
    write_map(file := Path(mkdtemp(prefix="dssel_keep_out_"), "mask.yaml"), mask)
    info = {"type": 0, "filter_info_topic": _INFO, "mask_topic": _MASK}
    return {
        "keep_out_mask_server": (
            "map_server",
            {"yaml_filename": str(file), "topic_name": _MASK, "frame_id": frame},
        ),
        "keep_out_info_server": ("costmap_filter_info_server", info),
    }


def add_filter(costmap: dict[str, Any]) -> None:
    """Filters come after the layers, so a zone needs an inflation of its own.

    Without one, paths run along the zone's edge, where the controller sees a collision.
    """
    costmap["filters"] = [*costmap.get("filters", ()), "dssel_keep_out", "dssel_inflation"]
    costmap["dssel_keep_out"] = {
        "plugin": "nav2_costmap_2d::KeepoutFilter",
        "filter_info_topic": _INFO,
    }
    inflation = costmap.get("inflation_layer", {})
    costmap["dssel_inflation"] = {**inflation, "plugin": "nav2_costmap_2d::InflationLayer"}
