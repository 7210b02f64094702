"""Service areas: the area and population that a station or a network serves."""
