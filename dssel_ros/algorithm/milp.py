"""SciPy's mixed-integer solver, in a process of its own, since it does not notice Ctrl-C."""

import pickle
import sys
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

import scipy.optimize

from dssel_ros.errors import PlanningError

# Starting a process takes longer than solving a small model.
_SMALL, _MOMENT = 20_000, 0.3
_CHILD = (
    "import pickle, sys, scipy.optimize\n"
    "result = scipy.optimize.milp(**pickle.load(sys.stdin.buffer))\n"
    "sys.stderr.buffer.write(b'RESULT' + pickle.dumps(dict(result)))"
)


def solve_milp(model: dict[str, Any], time_limit: float) -> Any:
    """`model` holds the arguments of `scipy.optimize.milp`."""

    def limited(seconds: float) -> dict[str, Any]:
        return {**model, "options": {"time_limit": seconds, "mip_rel_gap": 1e-9}}

    if model["constraints"].A.nnz <= _SMALL:
        solved = scipy.optimize.milp(**limited(min(_MOMENT, time_limit)))
        if solved.success or time_limit <= _MOMENT:
            return solved
    given, command = pickle.dumps(limited(time_limit)), [sys.executable, "-c", _CHILD]
    # HiGHS may print, so the result comes on standard error, after any warning.
    with Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=PIPE) as child:
        try:
            printed, _, result = child.communicate(given)[1].partition(b"RESULT")
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        last_line = printed.decode(errors="replace").strip().rpartition("\n")[2]
        raise PlanningError(f"the exact solver failed: {last_line or 'it was killed'}")
    return scipy.optimize.OptimizeResult(pickle.loads(result))
