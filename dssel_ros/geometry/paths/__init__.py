"""Shortest paths: on a map's roadmap, and round zones and robots on open ground.

Here are the two travel models that know obstacles. `Workspace` makes one for each robot radius,
and the rest of the code uses it as a `TravelModel`:

    roadmap.py       with a map: Dijkstra's search on a lattice of the points where the robot fits
    open_ground.py   with none: a visibility graph round keep-out zones and other robots

`road_graph.py` builds the roadmap's graph, with fewer nodes than points if the map is large, and
`path_cache.py` keeps the lengths to the sites. `barriers.py` turns zones into the corners of the
visibility graph.

Where there is no way, a length is infinite and a route is None. `without` gives a model that also
avoids some discs, such as teammates, and leaves the original as it is.
"""
