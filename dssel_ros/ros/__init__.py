"""The rclpy nodes. They convert, call and publish.

When to plan is decided in `protocol/`, and where to drive in `mission/`. Neither knows ROS, and
this package joins them to it. There are three parties:

    selector_node.py   one robot's agent and mission; start here, and find its parts in `selector/`
    sim_node.py        a kinematic robot, which stands in for Nav2
    team.py            an operator, on `operator_end.py`; `supervision/` has its logic

Robots and operators meet on the team's link. `link_node.py` carries its packets, on a domain of its
own if need be, and `topics.py` names its topics.

Both nodes start alike. `host.py` runs the process, `parameters.py` reads the parameters, and
`scenario_source.py` loads the scenario, waiting for a map if it must. `conversions.py` turns our
values into messages and back, and `frames.py` and `tf.py` relate the robot's frames to the
scenario's. `polling.py` and `tf_links.py` keep fast topics cheap. `launch/` has what starts the
nodes, and `view.py` the ground that RViz shows.

The nodes make their endpoints through `endpoints.py`, so that one which a security policy refuses
is named and stays mute. We define no message types, and use only what Humble's rclpy has.
"""
