"""Carries a robot's plan out. The nodes and the simulator share it, and it has no I/O of its own.

On each tick the `Executor` takes down the robot's `Circumstances`, and `decide` turns them into an
`Activity`. That one function, in `decision.py`, holds every rule for what the robot does and why.
The other parts report what they know, and carry out what it has decided:

    traffic/          turns the place that the robot should go to into the goal that it may have now
    dispatch.py       sends that goal, and judges how it ends, with `blame.py` and `goal_tracker.py`
    other_drivers.py  knows when somebody else has the robot; `inherited_goal.py` stops old goals
    docking.py        has it undock and dock; it shares `service.py` with the payload
    live_mask.py      draws the zones and the sensors for the navigation stack
    visits.py         records an arrival, after `payload.py` has dropped the sensor
    setbacks.py       gives up sites that cannot be reached, and tries them again
    homing.py         finds the place to return to
    state_file.py     keeps the ledger across restarts; `state_upgrades.py` reads older files

A tick stores the state before it returns an instruction, so that a restart forgets nothing that the
robot has done. All that must outlive a restart is in the agent's ledger, and not here.

Other state lives in an object that is replaced when its scope ends: a `Course` for each leg, a
`Homing` for each reason to return, and `Setbacks` and `RightOfWay` for each replan or mission.
Patience is kept by a `Stopwatch`, which does not run while the robot is made to stand.
"""
