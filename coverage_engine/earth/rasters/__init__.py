"""Rasters in files and in DataArrays, read as what they say they are."""
