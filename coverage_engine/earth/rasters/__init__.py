"""Read rasters from files and xarray objects, following their units, scaling and nodata values."""
