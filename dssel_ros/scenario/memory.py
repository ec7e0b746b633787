"""How much memory is left."""

import math
import resource
from contextlib import suppress
from pathlib import Path


def spare_memory() -> float:
    """Bytes that this process may still take, by the machine's, its group's and its own limit."""
    spare = [math.inf]
    with suppress(OSError, ValueError, IndexError):
        spare.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    with suppress(OSError, ValueError):
        in_use = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
        spare.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - in_use)
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        with suppress(OSError):
            mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            spare.append(limit - mapped)
    return max(min(spare), 1.0)


def shortage(needed: float, what_to_widen: str) -> str | None:
    """Advice, if that many bytes are not to be had. They fall with the square of a width."""
    if needed <= (spare := spare_memory()):
        return None
    figures = f"needs about {needed / 1e9:.2g} GB of memory, and {spare / 1e9:.2g} GB is free"
    return f"{figures}; {widen(what_to_widen, needed / spare)}"


def widen(what: str, excess: float) -> str:
    return f"make {what} {math.sqrt(excess) + 0.1:.1f} times as wide"
