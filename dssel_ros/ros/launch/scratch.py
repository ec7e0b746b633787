"""A launch's own temporary folder, which goes when the launch does."""

import atexit
import json
import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import psutil

_GRACE = 5.0


class Scratch:
    """The folder, and the environment of the processes that use it.

    Our own environment stays as it is, since it may be that of a launch file that includes ours.
    """

    def __init__(self) -> None:
        self.path = Path(mkdtemp(prefix="dssel_launch_"))
        self.environment = {**os.environ, "TMPDIR": str(self.path)}
        if not _OPEN:
            _close_all_at_the_end()
        _OPEN.append(self)

    def write(self, name: str, content: Any) -> str:
        """As JSON, which is YAML without aliases, which ROS refuses, and with all text quoted."""
        (file := self.path / name).write_text(json.dumps(content, ensure_ascii=False), "utf-8")
        return str(file)

    def close(self) -> None:
        """Ends the processes that launch has left behind, as they would need the folder."""
        for number in (signal.SIGTERM, signal.SIGKILL):
            left = [
                process
                for process in psutil.process_iter(["environ"])
                if (process.info["environ"] or {}).get("TMPDIR") == str(self.path)
            ]
            for process in left:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
            psutil.wait_procs(left, timeout=_GRACE)
        shutil.rmtree(self.path, ignore_errors=True)


_OPEN: list[Scratch] = []


def _close_all_at_the_end() -> None:
    """launch has no event for its end: at its `Shutdown`, the processes still run.

    On SIGTERM, or when its terminal is closed, it dies at once and tells none of them.
    """

    def close_all() -> None:
        for scratch in _OPEN:
            scratch.close()

    def close_all_and_die(number: int, _: object) -> None:
        close_all()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    atexit.register(close_all)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, close_all_and_die)
