"""Writers of maps as GeoTIFF, NetCDF and Zarr, and of their QGIS styles."""
