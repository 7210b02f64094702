"""The files and services that conductivity comes in, besides rasters."""
