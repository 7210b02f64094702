"""Physics on numbers and arrays: no files, no CRS, no xarray."""
