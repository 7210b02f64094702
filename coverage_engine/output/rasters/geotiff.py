"""Maps as Cloud Optimized GeoTIFFs with named bands."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from rasterio.io import MemoryFile

from coverage_engine.earth.geometry.grid import Grid, portable_wkt
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts
from coverage_engine.output.rasters import appendix, cog
from coverage_engine.output.rasters.tiff_tiles import packed_tile
from coverage_engine.settings.presentation import Presentation

_TILE = 256


def sample_file(grid: Grid, units: Mapping[str, str], attrs: Mapping[Any, object]) -> bytes:
    """GDAL's tags for a map: a named float32 band for each variable, with NaN for no data."""
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=16,
            width=16,
            count=len(units),
            dtype="float32",
            crs=portable_wkt(grid.crs.to_wkt()),
            transform=grid.transform,
            nodata=np.nan,
            tiled=True,
            blockxsize=16,
            blockysize=16,
            interleave="band",
            compress="deflate",
            predictor=3,
            bigtiff="no",
            endianness="little",
            sparse_ok=True,
        ) as file:
            file.update_tags(**{str(key): str(value) for key, value in attrs.items()})
            file.descriptions, file.units = tuple(units), tuple(units.values())
        return bytes(memory.getbuffer())


def units_of(result: xr.Dataset) -> dict[str, str]:
    """The unit of each of a result's maps, `field_strength` first."""
    return {name: result[name].attrs.get("units", "") for name in parts.map_names(result)}


def encode(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """A band for each map, and the rest of the result after them."""
    units = units_of(result)
    maps = [parts.map_values(result, name) for name in units]
    attrs = parts.readable_attributes(result)  # the appendix has them all
    if parts.tables(result):
        attrs[appendix.TAG] = 1
    return of_maps(array_grid(result, "the map")[0], maps, units, attrs) + appendix.of(result)


def of_maps(
    grid: Grid,
    maps: Sequence[np.ndarray],
    units: Mapping[str, str],
    attrs: Mapping[Any, object],
    is_sparse: bool = False,
) -> bytes:
    """The same from the parts of a result. In a sparse file, a tile with no data takes no room."""
    side = min(_TILE, 16 * math.ceil(max(grid.shape) / 16))
    levels = range(len(cog.shapes(grid.shape, side)))
    tiles = (
        (
            (level, band, top // side, left // side),
            packed_tile(values[top : top + side, left : left + side], side, is_sparse),
        )
        for level in levels
        for band, values in enumerate(each[:: 2**level, :: 2**level] for each in maps)
        for top in range(0, values.shape[0], side)
        for left in range(0, values.shape[1], side)
    )
    file = io.BytesIO()
    cog.write(file, sample_file(grid, units, attrs), grid.shape, side, tiles, io.BytesIO())
    return file.getvalue()
