"""A task: the shared part of a scenario, which travels from an operator to the robots.

It goes through these steps, which `scenario/load.py` calls:

    task.py      takes the task from the operator's file, with the files that it names
    packing.py   makes bytes of it, and on the robot unpacks them
    overlay.py   lays it over the robot's own file; the result is then read like any scenario

`outline.py` sums a task up key by key, to tell two apart and to say what a new one would change.

A task is data, and a robot does not trust it. It can name only the files that came with it. It
cannot hold a map, a robot's own sites or an objective's factory, and it cannot change the frame or
move the datum. Robots store tasks, so the packed format has a version of its own.
"""
