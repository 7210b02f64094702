"""Public functions that predict field strength: on a map, along a path, at points or by hour."""
