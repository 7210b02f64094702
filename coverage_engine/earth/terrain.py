"""Heights of the surface over a region, from a digital elevation model."""

import math
import os
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coverage_engine import checks
from coverage_engine.arrays import Real
from coverage_engine.earth import coast
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.grid import Grid, Raster
from coverage_engine.earth.lattice import value_at
from coverage_engine.earth.placement import Placement, locate, working_grid
from coverage_engine.earth.region import Region
from coverage_engine.earth.resample import look_up, paste, resample
from coverage_engine.earth.sources import RasterArray
from coverage_engine.earth.tiles import Tile, find_tiles, near, tile_names
from coverage_engine.earth.voids import fill_voids
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike, existing_path
from coverage_engine.jit import kernel
from coverage_engine.notices import percent

Terrain = PathLike | xr.DataArray | None
Heights = NDArray[np.float32]

MAX_CELLS = 64_000_000
_VOID_DEPTH_KM = 5.0
_LOWEST_M, _HIGHEST_M = -12_000.0, 9_000.0
_LOWEST_LAND_M = -450.0


class NoHeightAtSite(InputError):
    """The terrain does not cover the transmitter."""


@dataclass(frozen=True)
class TerrainMap:
    """Metres above sea level at the centre of each cell; NaN where they are unknown."""

    grid: Grid
    placement: Placement
    heights: Heights
    source: str
    missing_percent: float
    notes: tuple[str, ...]

    def at(self, x_km: Real, y_km: Real) -> Heights:
        """The heights at points of the site's plane."""
        found = np.empty(x_km.size, np.float32)
        _heights_at(self.heights, self.placement, x_km, y_km, found)
        return found


@kernel
def _heights_at(
    heights: Heights, placement: Placement, x_km: Real, y_km: Real, found: Heights
) -> None:
    for i in range(found.size):
        found[i] = value_at(heights, *locate(placement, x_km[i], y_km[i]))


class TerrainSource:
    """A raster, a DataArray or a folder of tiles, in metres above sea level."""

    def __init__(self, terrain: PathLike | xr.DataArray) -> None:
        if isinstance(terrain, xr.DataArray):
            source = RasterArray(terrain, "the terrain DataArray")
            self.name, self.tiles = source.name, [Tile(lambda: source)]
        elif isinstance(terrain, str | os.PathLike):
            self.name, self.tiles = os.fspath(terrain), find_tiles(existing_path(terrain))
        else:
            raise InputError(
                f"terrain must be a path or a DataArray, not {checks.shorten(terrain)}"
            )

    def read(self, region: Region, ground: GroundMap) -> TerrainMap:
        """The surface over the region, with the sea at 0 and voids filled."""
        sources = near(self.tiles, region)
        if not sources:
            raise self._no_site(region)
        base = min((source.grid for source in sources), key=lambda grid: grid.cell_km)
        grid, placement = working_grid(region, base, base.cell_km, MAX_CELLS, over_poles=False)
        notes = []
        if grid.cell_km > 1.5 * base.cell_km:
            notes.append(f"{self.name} was thinned to cells of {grid.cell_km:.3g} km to fit.")
        heights = np.full(grid.shape, np.nan, dtype=np.float32)
        voids = np.zeros(grid.shape, dtype=np.bool_)
        for source in sources:
            if raster := source.read(region, MAX_CELLS):
                values = _checked(raster.values[0], source.name)
                holes = np.isnan(values)
                if (footprint := source.footprint(raster.grid)) is not None:
                    # Where a mosaic has no tile GDAL may give 0, which would pass for sea.
                    values[~footprint], holes[~footprint] = np.nan, False
                paste(Raster(raster.grid, values), Raster(grid, heights), np.nan)
                if holes.any():
                    paste(Raster(raster.grid, holes), Raster(grid, voids))

        _level_the_sea(heights, grid, ground, region)
        missing_percent = 0.0
        if (unknown := np.isnan(heights)).any():
            crossed = region.mask(grid)
            fill_voids(heights, voids & unknown, math.ceil(_VOID_DEPTH_KM / grid.cell_km))
            # One ring more, so that heights are known right up to the edge of the data.
            missing = np.isnan(heights)
            fill_voids(heights, missing, 1)
            if filled := np.count_nonzero(unknown & ~missing & crossed):
                notes.append(
                    f"{filled} void cells of {self.name} were filled from their neighbours."
                )
            missing &= crossed
            missing_percent = 100 * np.count_nonzero(missing) / np.count_nonzero(crossed)
            if missing_percent:
                notes.append(
                    f"{percent(missing_percent)} of the area is land that {self.name} does not "
                    f"cover (tiles {_names(missing, grid)}). It holds no obstacles, and its "
                    "terrain loss was filled with 0 dB."
                )
        if math.isnan(value_at(heights, *locate(placement, 0.0, 0.0))):
            raise self._no_site(region)
        return TerrainMap(grid, placement, heights, self.name, missing_percent, tuple(notes))

    def _no_site(self, region: Region) -> NoHeightAtSite:
        tile = tile_names(np.array([region.plane.lon]), np.array([region.plane.lat]))
        return NoHeightAtSite(
            f"{self.name}: it has no height for the transmitter's site; add the tile {tile}"
        )


def _checked(heights: Heights, name: str) -> Heights:
    lowest, highest = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
    if lowest == -32768:  # SRTM's void, which converted tiles often fail to declare
        heights[heights == lowest] = np.nan
        return _checked(heights, name)
    if lowest < _LOWEST_M or highest > _HIGHEST_M:
        raise InputError(
            f"{name}: it holds a height of {lowest if lowest < _LOWEST_M else highest:g}; "
            "give metres, or declare that as the raster's nodata value"
        )
    return heights


def _level_the_sea(heights: Heights, grid: Grid, ground: GroundMap, region: Region) -> None:
    """Set the sea to 0: wherever the ground is sea, and sea beds under a map that has none."""
    heights[resample(Raster(ground.grid, look_up(ground.is_sea, ground.kinds)), grid)] = 0
    if (low := ~(heights >= 0)).any():
        low &= coast.surfaces_on(grid, region) == coast.Surface.SEA.value
        heights[low | (heights < _LOWEST_LAND_M)] = 0


def _names(missing: NDArray[np.bool_], grid: Grid) -> str:
    cells = np.flatnonzero(missing)
    row, column = np.divmod(cells[:: cells.size // 200_000 + 1], grid.columns)
    return tile_names(*grid.to_lonlat(column + 0.5, row + 0.5))
