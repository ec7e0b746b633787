"""Limits on a plan beyond budgets and spacing: how far robots drive, and how sensors link.

These modules measure, and `Rules` in `algorithm/plan.py` decides. Each limit has one class that
states it, and one that helps a search to keep to it:

    how far a robot drives   `TravelLimit` and `Detours`, in travel.py
    how sensors link         `SensorNetwork` in sensor_network.py, and `Chains` in chains.py

A travel limit is a robot's own. It is sent in that robot's first report, so that any teammate on
the same floor can measure a route for it. The network is the whole team's. A sensor must reach the
base, directly or through others, so a site that senses nothing may still be needed as a relay.

The caps on the size of input are another matter, and are in `dssel_ros/limits.py`.
"""
