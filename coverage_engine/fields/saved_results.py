"""Read a saved GeoTIFF or NetCDF result back into a Dataset."""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
import xarray as xr
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader

from coverage_engine.core import cf_units, checks, content_record
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.earth.geometry.grid import Grid, parse_earth_crs
from coverage_engine.earth.rasters import damage_checks
from coverage_engine.mapping import dataset_layout, labels
from coverage_engine.mapping.map_grid import check_grid_size
from coverage_engine.output import palette
from coverage_engine.output.rasters import tiff_appendix

_DAMAGE_ERRORS = (
    OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError,
    rasterio.errors.RasterioError, shapely.errors.ShapelyError,
)  # fmt: skip
"""What the libraries raise for damage that a file without a checksum can hide."""
_TEXT_TAG_SUFFIXES = (
    "name",
    "version",
    "source",
    "antenna",
    "criterion",
    "rules",
    "study",
    "assumptions",
)


def read_result(path: Path) -> xr.Dataset:
    """Read a saved result. The format is detected from the file's content, not from its suffix."""
    if path.is_dir():
        raise InputError(
            f"{path}: it is a folder; give a saved .tif or .nc, or open Zarr with xarray.open_zarr"
        )
    try:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature not in (*damage_checks.TIFF_SIGNATURES, damage_checks.HDF5_SIGNATURE):
            raise InputError(
                f"{path}: it is not a GeoTIFF or NetCDF-4 file, or it is empty or damaged; give a "
                "saved .tif or .nc"
            )
        damage_checks.check_saved_file(path)
        saved = (
            _read_netcdf(path) if signature == damage_checks.HDF5_SIGNATURE else _read_geotiff(path)
        )
        result = dataset_layout.arrange_for_users(saved)
    except InputError:
        raise
    except _DAMAGE_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            reason = checks.short_repr(error.strerror)[1:-1]
            raise InputError(f"{path}: cannot be read ({reason}); copy it again") from None
        raise damage_checks.damaged_file_error(path) from error
    if "study" in result.attrs and content_record.CONTENTS_ATTRIBUTE not in result.attrs:
        # The file has no record of its contents, so later changes are measured from here.
        result.attrs |= dataset_layout.record_contents(result).to_attributes()
    return result


def _check_version(path: Path, attrs: dict[Any, Any]) -> None:
    """Raise InputError unless `attrs` belong to a result whose format this release can read."""
    if (
        not str(attrs.get("source", "")).startswith("coverage-engine")
        and "format_version" not in attrs
    ):
        raise InputError(f"{path}: it is not a result of coverage-engine; open it with xarray")
    if attrs.get("format_version", 1) not in range(1, labels.FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: its format_version is {attrs['format_version']}, and this release reads up "
            f"to {labels.FORMAT_VERSION}; upgrade coverage-engine"
        )


def _read_netcdf(path: Path) -> xr.Dataset:
    """Load a NetCDF result, with Python numbers as attributes and Python strings in its tables."""
    result = xr.load_dataset(path, engine="h5netcdf", decode_coords="all", decode_timedelta=False)
    result.attrs = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in result.attrs.items()
    }
    _check_version(path, result.attrs)
    if "x" in result.dims and any(
        np.count_nonzero(result[axis].values == 0) > 1
        for axis in ("x", "y", "bearing")
        if axis in result.xindexes
    ):  # axes are not compressed, so HDF5 reads a hole in one as zeros
        raise damage_checks.damaged_file_error(path)
    for name, variable in result.variables.items():
        variable.attrs = cf_units.from_file(variable.attrs)
        if variable.dtype.kind in "UT" and name not in result.xindexes:
            variable.values = variable.values.astype(object)
            variable.encoding = {}
    return result


def _parse_tag(key: str, text: str) -> Any:
    """Return a GeoTIFF tag as a number if it holds one. GeoTIFF stores every tag as text."""
    with suppress(ValueError):
        if key == "format_version" or not key.endswith(_TEXT_TAG_SUFFIXES):
            value = float(text) if text in ("nan", "inf", "-inf") else json.loads(text)
            return value if isinstance(value, int | float) else text
    return text


def _read_bands(file: DatasetReader, bands: list[int]) -> np.ndarray:
    """Return the values of some bands, with NaN wherever the file says that it has no data.

    A GIS that clips or converts a map may use a nodata value, a mask or an alpha band, and may
    store the values as scaled integers.
    """
    values = file.read(bands, out_dtype=np.result_type(np.float32, *file.dtypes))
    for band, band_values in zip(bands, values, strict=True):
        flags = file.mask_flag_enums[band - 1]
        nodata = file.nodatavals[band - 1]
        if MaskFlags.per_dataset in flags:
            band_values[file.read_masks(band) == 0] = np.nan
        if nodata is not None and not np.isnan(nodata):
            band_values[band_values == nodata] = np.nan
        scale, offset = file.scales[band - 1], file.offsets[band - 1]
        if (scale, offset) != (1, 0):
            band_values[:] = band_values * scale + offset
    for alpha_band in set(file.indexes) - set(bands):
        values[:, file.read(alpha_band) == 0] = np.nan
    return values


def _read_geotiff(path: Path) -> xr.Dataset:
    """Load a GeoTIFF result, with its tables if the file still has its appended document."""
    document = tiff_appendix.read(path)
    with (
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as stream,
        rasterio.open(stream) as file,
    ):
        attrs = {
            key: _parse_tag(key, text)
            for key, text in file.tags().items()
            if key != "AREA_OR_POINT"
        }
        if not document:
            _check_version(path, attrs)
        bands = [band for band in file.indexes if file.colorinterp[band - 1] != ColorInterp.alpha]
        names = [file.descriptions[band - 1] for band in bands]
        if not file.crs or not all(names):
            raise InputError(
                f"{path}: its CRS or its bands' names are missing; give the file as it was saved"
            )
        check_grid_size(*file.shape)
        grid = Grid(parse_earth_crs(file.crs.to_wkt(), str(path)), file.transform, *file.shape)
        maps = dict(zip(names, _read_bands(file, bands), strict=True))
    if document:
        _check_version(path, {"format_version": 1} | document["attrs"])
        return tiff_appendix.restore_result(document, labels.grid_dataset(maps, grid, {}))
    if attrs.pop(tiff_appendix.HAS_TABLES_TAG, None):
        announce(f"{path}: another program has rewritten it, so only its maps are left.")
    for name in [
        band for band in maps if band.endswith((*palette.STATION_NUMBER_VARIABLES, "servers"))
    ]:
        maps[name] = np.nan_to_num(maps[name]).astype(np.int32)
    return labels.grid_dataset(maps, grid, {"assumptions": "", "unconfirmed_values": ""} | attrs)
