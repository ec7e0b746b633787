"""When a robot plans, and how it takes part in a plan.

A robot asks for a plan by a count on its card. Once all members of the view are on one job,
`Planning` takes down the robot's `Situation`, and starts the generator in `planner.py`. Through
`exchanges.py` it yields a frame for each round, and is sent the neighbours' frames. If the view
changes, the generator is dropped and another begins. Its last value goes into the robot's record.

Between plans, `ReplanTriggers` and `LimitMonitor` say whether news calls for another.
"""
