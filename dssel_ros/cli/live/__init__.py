"""The commands that run real nodes, or talk to a running team. They need ROS."""
