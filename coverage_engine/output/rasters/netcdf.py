"""Write any result as CF NetCDF, in a form that older versions of GDAL and PROJ can also read."""

from collections.abc import Hashable, Mapping

import numpy as np
import shapely
import xarray as xr

from coverage_engine.core import cf_units
from coverage_engine.core.file_checksum import with_checksum
from coverage_engine.earth.geometry.grid import portable_wkt
from coverage_engine.output import result_extraction
from coverage_engine.settings.presentation import Presentation


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a result as compressed NetCDF-4, with outlines as well-known text."""
    result = portable_copy(result)
    if "outline_geometry" in result:
        shapes = result_extraction.extract_outlines(result).geometry.values
        result["outline_geometry"] = "outline", shapely.to_wkt(shapes, rounding_precision=-1)
    for name, variable in result.variables.items():
        if variable.dtype.kind == "O":
            variable.encoding = {}
        if name in result.coords:
            variable.encoding["_FillValue"] = None  # CF forbids missing coordinates
        elif variable.ndim > 1:
            variable.encoding |= {
                "zlib": True,
                "complevel": 1,
                "shuffle": True,
                "contiguous": False,
            }
            if "x" in variable.dims and "spatial_ref" in result.coords:
                variable.attrs.pop("grid_mapping", None)
                variable.encoding["grid_mapping"] = "spatial_ref"
    return with_checksum(result.to_netcdf(engine="h5netcdf"))


def portable_copy(result: xr.Dataset) -> xr.Dataset:
    """Return a shallow copy with CF's units, no 64-bit integers, and a CRS that old PROJ reads."""
    result = result.copy()
    for name, variable in list(result.variables.items()):
        if variable.dtype.kind in "iu" and variable.dtype.itemsize == 8:
            result[name] = variable.dims, _to_int32_or_float(variable.values), variable.attrs
        result[name].attrs = _portable_attributes(cf_units.to_file(variable.attrs))
    result.attrs = _portable_attributes(result.attrs)
    return result


def _portable_attributes(attrs: Mapping[Hashable, object]) -> dict[Hashable, object]:
    """Return attributes with portable CRS text, and with 32-bit integers where they fit."""
    converted = dict(attrs)
    for key, value in attrs.items():
        if isinstance(value, str):
            converted[key] = portable_wkt(value) if key in ("crs_wkt", "spatial_ref") else value
        elif np.asarray(value).dtype.kind in "iub":
            converted[key] = _to_int32_or_float(np.asarray(value))[()]
    return converted


def _to_int32_or_float(values: np.ndarray) -> np.ndarray:
    """Return integers as int32, or as float64 if any is too large for int32."""
    narrow = values.astype(np.int32)
    return narrow if (narrow == values).all() else values.astype(np.float64)
