"""What the launch files and `dssel team` need in order to start nodes.

The files in the repository's `launch/` folder are built from `launch_actions.py`, so start there.
It is the only module here that imports `launch_ros`, which the wheels lack. `dssel team` does
without that, and starts its nodes through `processes.py`. The rest sets up simulations:

    loopback.py     Nav2's parameters for its loopback simulator
    gazebo.py       the command that starts Nav2's simulation in Gazebo
    keep_out.py     the scenario's keep-out zones, for either of them
    rviz.py         RViz's configuration for a team
    bringup.py      a program that brings the Nav2 stacks up
    supervisor.py   a program that runs a command, and leaves none of its descendants behind

A simulated goal must never reach a real robot. So every simulation runs in the environment that
`confinement.py` gives, which keeps DDS on this machine.
"""
