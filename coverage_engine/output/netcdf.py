"""Any result as CF NetCDF."""

import shapely
import xarray as xr

from coverage_engine.output import parts


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """NetCDF-4, compressed, with outlines as well-known text."""
    result = result.copy()
    if "outline_geometry" in result:
        shapes = parts.outlines(result).geometry.values
        result["outline_geometry"] = "outline", shapely.to_wkt(shapes, rounding_precision=-1)
    for name, variable in result.variables.items():
        if name in result.coords:
            variable.encoding["_FillValue"] = None  # CF forbids missing coordinates
        elif variable.ndim > 1:
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
            if (
                "x" in variable.dims
                and "spatial_ref" in result.coords
                and "grid_mapping" not in variable.attrs
            ):
                variable.encoding["grid_mapping"] = "spatial_ref"
    return bytes(result.to_netcdf(engine="h5netcdf"))
