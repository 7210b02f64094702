"""Maps as tiled, compressed GeoTIFFs with named bands."""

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
from coverage_engine.output.rasters.tiff_tiles import packed_tile, write_tiles

_TILE = 256


def empty_file(
    grid: Grid, units: Mapping[str, str], attrs: Mapping[Any, object], tile: int
) -> bytes:
    """A file with no tiles yet: a named float32 band for each map, with NaN for no data."""
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.columns,
            count=len(units),
            dtype="float32",
            crs=portable_wkt(grid.crs.to_wkt()),
            transform=grid.transform,
            nodata=np.nan,
            tiled=True,
            blockxsize=tile,
            blockysize=tile,
            interleave="band",
            compress="deflate",
            predictor=3,
            bigtiff="if_safer",
            endianness="little",
            sparse_ok=True,
        ) as file:
            file.update_tags(**{str(key): str(value) for key, value in attrs.items()})
            file.descriptions, file.units = tuple(units), tuple(units.values())
        return bytes(memory.getbuffer())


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
    side = min(_TILE, 16 * math.ceil(max(grid.shape) / 16))
    tiles = (
        packed_tile(values[top : top + side, left : left + side], side, is_sparse)
        for values in maps
        for top in range(0, grid.rows, side)
        for left in range(0, grid.columns, side)
    )
    write_tiles(file := io.BytesIO(), empty_file(grid, units, attrs, side), enumerate(tiles))
    return file.getvalue()
