"""The commands that run real nodes, or talk to a running team. They need ROS.

    team.py       `dssel team` and `dssel demo`, which run through `local_team.py` and `follow.py`
    watch.py      `dssel watch`, which shows the table that `overview.py` makes
    doctor.py     `dssel doctor`
    commands.py   `dssel hold`, `resume` and the operator's other commands
    retask.py     `dssel retask`

The last four see the team through a `Team`, from `ros/team.py`. The nodes that `team.py` starts are
kept to this machine, are followed by `probe.py`, and end with the command.

`dssel` must start without ROS. So `local_team.py`, `follow.py` and `probe.py`, which need rclpy,
are imported only after a call of `require_ros`.
"""
