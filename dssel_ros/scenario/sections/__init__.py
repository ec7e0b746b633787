"""The scenario's keys become the objects that the planner uses.

A module with a `.schema.json` file beside it owns the keys which that file describes. It gets data
that has passed the schema, checks what a schema cannot, and has `formats/` open the files that the
keys name. `sources.py` and `pair_table.py` read parts of `objective`. `python_collections.py` turns
the graphs and sets of `build_scenario` into lists.

Start at `_read_sections` in `scenario/load.py`, which calls them in the order of their needs: the
datum, the map, the workspace, the sources, the sites, the objective, and then the robots.

Four modules read what several sections have in common:

    points.py        a table of sites or sources, from a file or an inline list
    grids.py         sites and sources that are generated on the floor
    zones.py         polygons, masks and outlines from a GIS
    coordinates.py   single points and corners that are given in latitude and longitude

Positions leave this package in map metres. Complain through `Document.error` and `Document.warn`,
which add the file and the place. To add a key, describe it in its section's schema and read it in
the module beside that. A new top-level key also gets one line in `scenario.schema.json`.
"""
