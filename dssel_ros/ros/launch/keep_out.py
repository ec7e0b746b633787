"""Has a simulated robot's costmaps heed the keep-out mask that its selector publishes."""

from collections.abc import Mapping
from typing import Any

COSTMAPS = "global_costmap/global_costmap", "local_costmap/local_costmap"
INFO = "dssel/keep_out_info"
_KEEP_OUT, _INFLATION = "dssel_keep_out", "dssel_inflation"
_INFLATION_PLUGIN = "nav2_costmap_2d::InflationLayer"


def filters(costmap: Mapping[str, Any], topic: str) -> dict[str, Any]:
    """The parameters to lay over a costmap's. Filters that it has already are not doubled.

    Filters come after the layers, so a zone needs an inflation of its own. Without one, paths run
    along the zone's edge, where the controller sees a collision.
    """

    def setting(name: str, key: str) -> str:
        return str(costmap.get(name, {}).get(key, costmap.get(f"{name}.{key}", "")))

    names = list(costmap.get("filters") or ())
    own = (n for n in names if n == _KEEP_OUT or setting(n, "filter_info_topic").endswith(INFO))
    if (keep_out := next(own, _KEEP_OUT)) not in names:
        names.append(keep_out)
    # A file that was written for one real robot names a topic that is not this robot's.
    changes: dict[str, Any] = {
        keep_out: {"plugin": "nav2_costmap_2d::KeepoutFilter", "filter_info_topic": topic}
    }
    later = names[names.index(keep_out) + 1 :]
    if not any(setting(name, "plugin") == _INFLATION_PLUGIN for name in later):
        names = [*(name for name in names if name != _INFLATION), _INFLATION]
        like_the_walls = {} if _INFLATION in costmap else costmap.get("inflation_layer", {})
        changes[_INFLATION] = {**like_the_walls, "plugin": _INFLATION_PLUGIN}
    return {"filters": names, **changes}
