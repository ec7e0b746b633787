"""The executables. Each limits BLAS threads before NumPy loads, and only then imports its code.

Our matrices are small, and nodes that share a machine would fight over its cores.
"""

import gc
import os
import signal
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn

from dssel_ros.errors import PlanningError

ROS_ADVICE = (
    "this needs ROS 2. Source an installation (source /opt/ros/jazzy/setup.bash), or on a machine "
    "without one run pip install '.[ros]' in the dssel_ros checkout. `dssel solve` needs neither."
)


def has_ros() -> bool:
    return find_spec("rclpy") is not None


def require_ros() -> None:
    if not has_ros():
        raise PlanningError(ROS_ADVICE)


def limit_blas_threads() -> None:
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def _keep_freed_memory() -> None:
    """glibc returns freed memory at once, until it has seen a block this large freed: mallopt(3).

    Planning makes many short-lived arrays, and each would have its pages faulted in again.
    """
    bytes(2**24)


def import_for_good(module: str) -> ModuleType:
    """Imports one of ours, and hides all that exists by then from the garbage collector.

    Modules last as long as the process, so it would search them again and again for nothing.
    """
    gc.disable()
    try:
        return import_module(f"dssel_ros.{module}")
    finally:
        gc.freeze()
        gc.enable()


def dssel() -> NoReturn:
    _run("cli.main")


def selector_node() -> NoReturn:
    _run_node("ros.selector_node")


def sim_node() -> NoReturn:
    _run_node("ros.sim_node")


def _run_node(module: str) -> NoReturn:
    if not has_ros():
        sys.exit(f"error: {ROS_ADVICE}")
    # A Ctrl-C during the imports should end the node quietly.
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    _run(module)


def _run(module: str) -> NoReturn:
    limit_blas_threads()
    _keep_freed_memory()
    try:
        sys.exit(import_for_good(module).main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":  # how nodes and helpers are started, wherever the scripts are installed
    _run_node(f"ros.{sys.argv.pop(1)}")
