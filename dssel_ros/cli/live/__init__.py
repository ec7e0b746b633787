"""The commands that run real nodes, or talk to a running team. They need ROS.

    team.py       `dssel team` and `dssel demo`, which run through `local_team.py` and `follow.py`
    watch.py      `dssel watch`, which shows the table that `overview.py` makes
    commands.py   `dssel hold`, `resume` and the operator's other commands
    retask.py     `dssel retask`

All of them see the team through a `Watcher`, from `ros/watcher.py`. The nodes that `team.py` starts
are kept to this machine, and end with the command.

`dssel` must start without ROS. So these four modules call `require_ros` before they import
what needs rclpy, which includes `local_team.py` and `follow.py`.
"""
