"""Runs a command, and leaves none of its descendants behind: supervisor COMMAND...

`ros2 launch` forgets the processes that it is still starting when it is interrupted.
"""

import ctypes
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

import psutil

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
GRACE = 15.0  # seconds in which the command may end by itself


def main(command: Sequence[str]) -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    prctl = ctypes.CDLL(None).prctl
    prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    prctl(_PR_SET_CHILD_SUBREAPER, 1)  # so that orphans become our children
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    while not signals and child.poll() is None:
        time.sleep(0.1)
    child.send_signal(signal.SIGINT)
    with suppress(subprocess.TimeoutExpired):
        child.wait(GRACE)
    # One that is killed may have just started another.
    for _ in range(10):
        left = psutil.Process().children(recursive=True)
        for process in left:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(left, timeout=1)
    return 0 if signals else child.returncode
