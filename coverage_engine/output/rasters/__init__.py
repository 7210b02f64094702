"""GeoTIFF, NetCDF and Zarr."""
