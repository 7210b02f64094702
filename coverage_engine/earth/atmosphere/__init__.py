"""The sun, the magnetic field, the F2 layer and radio noise."""
