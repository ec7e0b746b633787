"""GeoJSON and KML, and the coordinate systems that they and tables may be in."""
