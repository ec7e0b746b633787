"""What several sections read alike: points, grids, zones, and latitude and longitude."""
