"""Write maps as Cloud Optimized GeoTIFFs with named bands."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from rasterio.io import MemoryFile

from coverage_engine.earth.geometry.grid import Grid, portable_wkt
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.output import result_extraction
from coverage_engine.output.rasters import cog, tiff_appendix
from coverage_engine.output.rasters.tiff_tiles import compress_tile
from coverage_engine.settings.presentation import Presentation

_TILE_SIZE = 256


def template_tiff(grid: Grid, units: Mapping[str, str], attrs: Mapping[Any, object]) -> bytes:
    """Return a small, empty TIFF with the tags that GDAL writes for a map on this grid.

    It has a float32 band for each variable in `units`, with NaN for no data, and `attrs` as
    metadata.
    """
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
            file.descriptions = tuple(units)
            file.units = tuple(units.values())
        return bytes(memory.getbuffer())


def band_units(result: xr.Dataset) -> dict[str, str]:
    """Return the unit of each map variable by name, with `field_strength` first."""
    return {
        name: result[name].attrs.get("units", "")
        for name in result_extraction.map_variables(result)
    }


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a GeoTIFF with a band for each map, and the rest of the result in an appendix."""
    units = band_units(result)
    maps = [result_extraction.map_values(result, name) for name in units]
    attrs = result_extraction.readable_attributes(result)  # the appendix holds all attributes
    if result_extraction.extract_tables(result):
        attrs[tiff_appendix.HAS_TABLES_TAG] = 1
    grid = array_grid(result, "the map")[0]
    return tiff_appendix.append(encode_maps(grid, maps, units, attrs), result)


def encode_maps(
    grid: Grid,
    maps: Sequence[np.ndarray],
    units: Mapping[str, str],
    attrs: Mapping[Any, object],
    is_sparse: bool = False,
) -> bytes:
    """Return a GeoTIFF of some arrays, without an appendix.

    `units` gives the name and unit of each map, in order. If `is_sparse` is true, tiles with no
    data are omitted from the file.
    """
    side = min(_TILE_SIZE, 16 * math.ceil(max(grid.shape) / 16))
    levels = range(len(cog.level_shapes(grid.shape, side)))
    tiles = (
        (
            (level, band, top // side, left // side),
            compress_tile(values[top : top + side, left : left + side], side, is_sparse),
        )
        for level in levels
        for band, values in enumerate(full_map[:: 2**level, :: 2**level] for full_map in maps)
        for top in range(0, values.shape[0], side)
        for left in range(0, values.shape[1], side)
    )
    file = io.BytesIO()
    cog.write(file, template_tiff(grid, units, attrs), grid.shape, side, tiles, io.BytesIO())
    return file.getvalue()
