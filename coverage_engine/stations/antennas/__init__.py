"""Directional antennas: tabulated patterns and arrays of towers."""
