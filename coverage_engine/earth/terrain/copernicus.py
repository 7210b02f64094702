"""Names and cache paths of the one-degree tiles of the Copernicus DEM."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.geometry.grid import LonLatBox, world_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.earth.terrain.tiles import TerrainTile, find_tiles, parse_tile_corner
from coverage_engine.earth.terrain.water_levels import CASPIAN_LEVEL_M

TileCorner = tuple[int, int]
"""The latitude of a tile's south edge and the longitude of its west edge, in degrees."""


def tile_name(corner: TileCorner) -> str:
    """Return the publisher's name for the tile with this south-west corner."""
    south, west = corner
    north_south = "S" if south < 0 else "N"
    east_west = "W" if west < 0 else "E"
    position = f"{north_south}{abs(south):02}_00_{east_west}{abs(west):03}_00"
    return f"Copernicus_DSM_COG_30_{position}_DEM"


def tile_path(corner: TileCorner, is_sea: bool = False) -> Path:
    """Return a tile's path in the cache or, with `is_sea`, that of its empty open-sea marker."""
    return cached_datasets.COPERNICUS.path / f"{tile_name(corner)}.{'sea' if is_sea else 'tif'}"


def tile_corners_in(bounds: object) -> set[TileCorner]:
    """Return the tiles that cover `bounds`: west, south, east and north in degrees.

    The box may cross the antimeridian.
    """
    west, south, east, north = checks.numbers("bounds", bounds, -360, 360)
    if east < west:
        east += 360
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


def whole_degree_box(region: Region) -> LonLatBox:
    """Return a box with edges on whole degrees that contains a region."""
    extent = region.cell_extent(world_grid(600))
    assert extent is not None, "degrees show the whole earth"
    top, left, rows, columns = (cells / 600 for cells in extent)
    west = math.floor(left - 180)
    east = math.ceil(left + columns - 180)
    return LonLatBox(
        west,
        max(math.floor(90 - top - rows), -90),
        min(east, west + 360),
        min(math.ceil(90 - top), 90),
    )


def download_command(region: Region) -> str:
    """Return the command line that downloads the tiles for a region."""
    west, south, east, north = whole_degree_box(region)
    if east - west < 360:
        west = (west + 180) % 360 - 180
        east = 180 - (180 - east) % 360
    return f"coverage-engine data download terrain --bounds {west} {south} {east} {north}"


def tile_cell_centres(corner: TileCorner, cells_per_side: int) -> tuple[Real, Real]:
    """Return the longitudes (west to east) and latitudes (north to south) of a tile's cells."""
    steps = (np.arange(cells_per_side) + 0.5) / cells_per_side
    return corner[1] + steps, corner[0] + steps[::-1]


def _sea_level_tile(corner: TileCorner) -> RasterSource:
    """Return a tile whose heights are all those of the open sea: 0 m, except on the Caspian."""
    is_caspian = 36 <= corner[0] <= 47 and 46 <= corner[1] <= 54
    level_m = CASPIAN_LEVEL_M if is_caspian else 0.0
    lon, lat = tile_cell_centres(corner, 30)
    heights = xr.DataArray(
        np.full((30, 30), level_m, np.float32), {"lat": lat, "lon": lon}, attrs={"units": "m"}
    )
    return open_raster(heights.rio.write_crs(4326), HEIGHTS, "the open sea")


def cached_tiles() -> list[TerrainTile]:
    """Return the tiles in the cache: those that were downloaded, and those marked as open sea."""
    folder = cached_datasets.COPERNICUS.path
    land_tiles = find_tiles(folder) if any(folder.glob("*.tif")) else []
    sea_corners = filter(None, map(parse_tile_corner, sorted(folder.glob("*.sea"))))
    return land_tiles + [
        TerrainTile(tile_name(corner), partial(_sea_level_tile, corner), corner)
        for corner in sea_corners
    ]
