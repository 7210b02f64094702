"""The public functions for one station's field: on a map, along a path, at points, by the hour."""
