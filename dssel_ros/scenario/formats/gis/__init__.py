"""GeoJSON and KML, and the coordinate systems that they and tables may be in.

`geojson.py` and `kml.py` each read a file into a `Layer` of features, which `layer.py` defines. So
what follows need not know the format: `outlines.py` takes a layer's polygons, for zones, and
`formats/waypoints.py` takes its points, for a table.

Coordinates stay as the file has them. `crs.py` can turn those of a named system into latitude and
longitude, and `sections/datum.py` decides which system applies and makes map metres of them.
"""
