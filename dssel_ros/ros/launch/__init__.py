"""What the launch files and `dssel team` need in order to start nodes.

The files in the repository's `launch/` folder are built from `launch_actions.py`, so start there.
Only it and `endings.py` import `launch`, which the wheels lack. `dssel team` does without that,
and starts its nodes through `processes.py`. Every launch uses these:

    endings.py      which end of a process restarts it, and which ends the launch with a cause
    scratch.py      the launch's temporary folder
    given_files.py  checks and reads the files that launch arguments name

The rest sets up simulations:

    loopback.py     Nav2's parameters for its loopback simulator
    gazebo.py       the command that starts Nav2's simulation in Gazebo
    keep_out.py     the costmap filters for a selector's keep-out mask, for either of them
    rviz.py         RViz's configuration for a team
    bringup.py      a program that brings the Nav2 stacks up
    supervisor.py   a program that runs a command, and leaves none of its descendants behind

A simulated goal must never reach a real robot. So every simulation runs in the environment that
`confinement.py` gives, which keeps DDS on this machine.
"""
