"""Child processes that cannot outlive us, on a DDS domain of their own."""

import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from dssel_ros.errors import PlanningError

_PR_SET_PDEATHSIG = 1
_GRACE = 3.0


@contextmanager
def free_domain() -> Iterator[int]:
    """A domain with no participant, reserved against other runs of this program."""
    for domain in random.SystemRandom().sample(range(20, 101), 81):
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                lock.bind(f"\0dssel-domain-{domain}")
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", 7410 + 250 * domain))  # the first participant's port
            except OSError:
                continue
            yield domain
            return
    raise PlanningError("no DDS domain from 20 to 100 is free")


def node_command(
    executable: str, robots: Sequence[str], parameters: Mapping[str, object]
) -> list[str]:
    """One process with a node for each robot."""
    command = [
        sys.executable,
        "-m",
        "dssel_ros.entry",
        executable,
        "--robots",
        *robots,
        "--ros-args",
    ]
    for name, value in parameters.items():
        # ROS reads values as YAML, in which only quotes keep text as text.
        literal = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else value
        command += ["-p", f"{name}:={literal}"]
    return command


class Children:
    """A group of child processes whose output is kept, and which end with the `with` block."""

    def __init__(self) -> None:
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._logs: dict[str, IO[bytes]] = {}

    def __enter__(self) -> "Children":
        return self

    def start(self, label: str, command: Sequence[str]) -> subprocess.Popen[bytes]:
        prctl = ctypes.CDLL(None).prctl

        def prepare() -> None:
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored

        if label not in self._logs:
            self._logs[label] = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed in __exit__)
        self.processes[label] = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=self._logs[label],
            stderr=subprocess.STDOUT,
            start_new_session=True,  # so that a Ctrl-C comes to us alone
            preexec_fn=prepare,
        )
        return self.processes[label]

    def output(self, label: str) -> str:
        descriptor = self._logs[label].fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def check(self) -> None:
        for label, process in self.processes.items():
            if process.poll() is not None:
                last = "\n".join(self.output(label).splitlines()[-15:])
                raise PlanningError(
                    f"{label} exited with status {process.returncode}\n{last}".strip()
                )

    def __exit__(self, *_: object) -> None:
        try:
            for process in self.processes.values():
                process.send_signal(signal.SIGINT)
            deadline = time.monotonic() + _GRACE
            for process in self.processes.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
        finally:
            for process in self.processes.values():
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            for log in self._logs.values():
                log.close()
