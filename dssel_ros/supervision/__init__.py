"""An operator as one more party on the team's link. Nothing here has a socket, clock or thread.

All operators send on one topic, and all robots answer on another. So nobody needs the ROS graph,
which is empty behind a discovery server and shows no robot that has a domain of its own.

    at the operator                    on the link                at a robot
    watcher.py     hears the team      Query and Answer           responder.py
    commander.py   gives a command     Call and Verdict           inbox.py

An answer only names the sections of the robot's report, which `report.py` declares. The operator
fetches those that it lacks as parcels. So a robot with no news sends a few bytes a second while it
is watched, and nothing otherwise. Every packet may be lost, and the operator repeats its own.
`foreknowledge.py` says which earlier commands a call overrules.

`state.py` joins the reports into the value that `dssel watch` and `Team` show. `diagnosis.py` reads
them for `dssel doctor`, with the settings of `network.py`. `dssel hold` imports all but the
diagnosis before it can act, so those modules must not import the scenario or the planner.
"""
