"""What `markers.py` draws with.

    scene.py        what is to be seen at one moment, taken from the executor
    route_line.py   the line through the places that the robot has yet to go to
    symbols.py      how each thing looks
    zone_lines.py   outlines and hatching for zones
    labels.py       where a label has room
    pen.py          markers in layers, with sizes in pixels

RViz sizes everything in metres. So sizes here are pixels of the `View` that fits the scenario, and
a room looks like a field. Each robot draws the shared parts too, since any teammate may be
absent. Those parts are opaque, so that they look the same however many robots draw them.
"""
