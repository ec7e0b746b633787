"""Files become documents, tables and maps. Nothing here builds a scenario.

The readers take files as people and other tools save them, and give one of three things:

    a `Document`       document.py parses YAML, and validation.py types and checks it by a schema
    a `Table`          tables/ from delimited text; waypoints.py from Nav2's files and from gis/
    an `OccupancyMap`  map_file.py from Nav2's files; live_map.py from a topic or a teammate

`python_values.py` does the same for the arrays and data frames that `build_scenario` is given.
Beneath the readers, `text.py` deals with encodings, `numbers.py` with numbers as people write
them, and `datum.py` with latitude and longitude.

Values stay text until something knows their type, so `007` can be a name. An error names the file,
and the line if there is one. A `FileReport` notes what was taken and what was left, for
`dssel check`. Sizes are capped by `dssel_ros/limits.py`. A file that came with a task is an
`Attachment` in memory, so read with `read_text` or `read_bytes`, which take both kinds.
"""
