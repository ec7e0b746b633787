"""How much memory is left."""

import math
import resource
from contextlib import suppress
from pathlib import Path

import psutil


def spare_memory() -> float:
    """Bytes that this process may still take, by the machine's, its group's and its own limit."""
    used, spare = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):  # psutil does not know a container's limit
        spare.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        spare.append(limit - used.vms)
    return float(max(min(spare), 1))


def shortage(needed: float, what_to_widen: str) -> str | None:
    """Advice, if that many bytes are not free."""
    if needed <= (spare := spare_memory()):
        return None
    figures = f"needs about {needed / 1e9:.2g} GB of memory, and {spare / 1e9:.2g} GB is free"
    return f"{figures}; {widen(what_to_widen, needed / spare)}"


def widen(what: str, excess: float) -> str:
    """A grid's points, and so its memory, fall with the square of its spacing."""
    return f"make {what} {math.sqrt(excess) + 0.1:.1f} times as wide"
