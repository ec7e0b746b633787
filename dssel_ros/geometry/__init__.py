"""The ground that robots work on: poses, maps, zones, sight and travel.

Lengths are in metres and angles in radians. Robots drive in a plane, so travel ignores heights.
Start with the first three:

    placement.py   `Placement`, one robot's sensor on one site, of which every plan is made
    workspace.py   `Workspace`, which joins the map, the zones and the robots' radii
    travel.py      `TravelModel`, which says how far a robot must drive; `paths/` has two of them
    occupancy.py   the map; `packed_grid.py` makes bytes of it, and `landmarks.py` recognises it
    zones.py       parts of the plane, as polygons or masks
    sight.py       what a sensor can see on a map
    passages.py    whether a sensor on a site would be in the robots' way
    route.py       a path as a polyline, and how points lie to it

The map and the floor differ. The map blocks sight. The floor is the map with the keep-out zones
drawn in, and blocks driving. `indoors.py` and `gaps.py` help to lay sites and sources on a map.

SciPy and Shapely are slow to import, so `Workspace` imports the modules that need them only once
it has a map or a zone to work on.
"""
