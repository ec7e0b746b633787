"""Random schedules of faults against the real agents: python -m benchmarks.schedules"""

import argparse
import sys
import traceback
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool

from benchmarks.mission_schedule import MissionSchedule
from benchmarks.protocol_schedule import ProtocolSchedule

KINDS: dict[str, Callable[[int], MissionSchedule | ProtocolSchedule]] = {
    "missions": MissionSchedule,
    "protocol": ProtocolSchedule,
}


def failure(kind: str, seed: int) -> str | None:
    try:
        KINDS[kind](seed).run()
    except Exception:
        rerun = f"python -m benchmarks.schedules --kind {kind} --first {seed} --count 1"
        return f"seed {seed} failed; rerun it with: {rerun}\n{traceback.format_exc()}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, help="default: both")
    parser.add_argument("--count", type=int, default=10_000, help="of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, status = parser.parse_args(), 0
    seeds = range(options.first, options.first + options.count)
    for kind in [options.kind] if options.kind else KINDS:
        failed = 0
        with Pool() as pool:
            for text in filter(None, pool.imap(partial(failure, kind), seeds, chunksize=10)):
                failed, status = failed + 1, 1
                print(text, flush=True)
        print(f"{kind}: {options.count - failed} passed, {failed} failed", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
