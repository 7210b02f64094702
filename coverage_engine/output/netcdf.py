"""Any result as CF NetCDF."""

import xarray as xr


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """NetCDF-4, compressed."""
    result = result.copy()
    for name, variable in result.variables.items():
        if name in result.coords:
            variable.encoding["_FillValue"] = None  # CF forbids missing coordinates
        elif variable.ndim:
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
            if "spatial_ref" in result.coords and "grid_mapping" not in variable.attrs:
                variable.encoding["grid_mapping"] = "spatial_ref"
    return bytes(result.to_netcdf(engine="h5netcdf"))
