"""Maps as tiled, compressed GeoTIFFs with named bands."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from rasterio.io import DatasetWriter, MemoryFile

from coverage_engine.earth.geometry.grid import Grid, portable_wkt
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts


def profile(grid: Grid, bands: int) -> dict[str, object]:
    """How to create the file: a float32 band for each map, with NaN for no data."""
    return {
        "driver": "GTiff",
        "height": grid.rows,
        "width": grid.columns,
        "count": bands,
        "dtype": "float32",
        "crs": portable_wkt(grid.crs.to_wkt()),
        "transform": grid.transform,
        "nodata": np.nan,
        "tiled": True,
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "zlevel": 1,
        "bigtiff": "if_safer",
    }


def describe(file: DatasetWriter, units: Mapping[str, str], attrs: Mapping[Any, object]) -> None:
    """Give an open file a result's attributes, and its bands their names and units."""
    file.update_tags(**{str(key): str(value) for key, value in attrs.items()})
    file.descriptions, file.units = tuple(units), tuple(units.values())


def units_of(result: xr.Dataset) -> dict[str, str]:
    """The unit of each of a result's maps, `field_strength` first."""
    return {name: result[name].attrs.get("units", "") for name in parts.map_names(result)}


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """A band for each map."""
    units = units_of(result)
    maps = [parts.map_values(result, name) for name in units]
    return of_maps(array_grid(result, "the map")[0], maps, units, result.attrs)


def of_maps(
    grid: Grid,
    maps: Sequence[np.ndarray],
    units: Mapping[str, str],
    attrs: Mapping[Any, object],
    is_sparse: bool = False,
) -> bytes:
    """The same from the parts of a result. In a sparse file, a tile with no data takes no room."""
    with MemoryFile() as memory:
        with memory.open(**profile(grid, len(maps)), sparse_ok=is_sparse) as file:
            describe(file, units, attrs)
            for band, values in enumerate(maps, 1):
                file.write(values.astype(np.float32, copy=False), band)
        return bytes(memory.getbuffer())
