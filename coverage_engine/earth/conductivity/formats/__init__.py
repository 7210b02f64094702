"""Readers for the conductivity formats that are not ordinary rasters."""
