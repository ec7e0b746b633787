"""The parts of selector_node, each of which joins one concern to ROS.

`Selector`, in `ros/selector_node.py`, builds them and drives them from its tick:

    the team       team_channel.py carries the agent's messages; discovery.py reads the graph
    the scenario   configs.py makes the agent's config; priority_source.py brings priorities
    the robot      mission.py runs the executor, with pose_source.py, pose_stream.py,
                   navigators.py, robot_services.py, keep_out_mask.py and mission_clock.py
    the operator   operator_calls.py takes commands, with slow_services.py; operator_link.py
                   answers the operator's tools, with checkup.py
    onlookers      reporter.py publishes what status.py and markers.py make, with drawing/

Several threads share the agent: the node's, the link node's and those of the `AgentRunner`. So
once that runs, use the agent only inside `AgentRunner.access`. Keep slow work outside it, since no
message is handled meanwhile. Rereading a scenario and checking a task get threads of their own.
"""
