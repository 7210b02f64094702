"""The one-degree tiles of the Copernicus DEM, as the cache holds them."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth import cached
from coverage_engine.earth.geometry.grid import Box, world_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.earth.terrain.tiles import Tile, corner_of, find_tiles

Corner = tuple[int, int]
"""A tile's south and west edges."""


def name_of(corner: Corner) -> str:
    """As its publisher names it."""
    south, west = corner
    place = f"{'NS'[south < 0]}{abs(south):02}_00_{'EW'[west < 0]}{abs(west):03}_00"
    return f"Copernicus_DSM_COG_30_{place}_DEM"


def path_of(corner: Corner, is_sea: bool = False) -> Path:
    """Where it is kept. An empty file marks one that is all sea."""
    return cached.COPERNICUS.path / f"{name_of(corner)}.{'sea' if is_sea else 'tif'}"


def corners_in(bounds: object) -> set[Corner]:
    """The tiles under a box in degrees, which may cross the antimeridian."""
    west, south, east, north = checks.numbers("bounds", bounds, -360, 360)
    east += 360 * (east < west)
    if not (-90 <= south < north <= 90 and 0 < east - west <= 360):
        raise InputError(
            "bounds must run west, south, east, north in degrees, and enclose an area",
            setting="bounds",
        )
    columns = range(math.floor(west), math.ceil(east))
    return {
        (row, (column + 180) % 360 - 180)
        for row in range(math.floor(south), math.ceil(north))
        for column in columns
    }


def box_of(region: Region) -> Box:
    """Whole degrees that hold a region."""
    extent = region.extent(world_grid(600))
    assert extent is not None, "degrees show the whole earth"
    top, left, rows, columns = (each / 600 for each in extent)
    west, east = math.floor(left - 180), math.ceil(left + columns - 180)
    return Box(
        west,
        max(math.floor(90 - top - rows), -90),
        min(east, west + 360),
        min(math.ceil(90 - top), 90),
    )


def command_for(region: Region) -> str:
    """What fetches the tiles under a region."""
    west, south, east, north = box_of(region)
    if east - west < 360:
        west, east = (west + 180) % 360 - 180, 180 - (180 - east) % 360
    return f"coverage-engine data download terrain --bounds {west} {south} {east} {north}"


def centres(corner: Corner, count: int) -> tuple[Real, Real]:
    """The longitudes and latitudes of so many cells a side."""
    steps = (np.arange(count) + 0.5) / count
    return corner[1] + steps, corner[0] + steps[::-1]


def _sea(corner: Corner) -> RasterSource:
    lon, lat = centres(corner, 30)
    level = xr.DataArray(
        np.zeros((30, 30), np.float32), {"lat": lat, "lon": lon}, attrs={"units": "m"}
    )
    return open_raster(level.rio.write_crs(4326), HEIGHTS, "the open sea")


def cached_tiles() -> list[Tile]:
    """Those that have been fetched."""
    folder = cached.COPERNICUS.path
    land = find_tiles(folder) if any(folder.glob("*.tif")) else []
    seas = filter(None, map(corner_of, sorted(folder.glob("*.sea"))))
    return land + [Tile(name_of(each), partial(_sea, each), each) for each in seas]
