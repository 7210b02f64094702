"""The sun's position, the geomagnetic field, the F2 layer and radio noise."""
