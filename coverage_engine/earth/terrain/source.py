"""Heights of the surface over a region, from a digital elevation model."""

import math
import os
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.jit import kernel
from coverage_engine.core.notes import (
    share_note,
)
from coverage_engine.earth import cached, coast
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.lattice import value_at
from coverage_engine.earth.geometry.placement import Placement, locate, working_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up, paste, resample
from coverage_engine.earth.rasters.addresses import shown
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS
from coverage_engine.earth.rasters.source import thinned_note
from coverage_engine.earth.terrain import copernicus
from coverage_engine.earth.terrain.tiles import Tile, find_tiles, near, tile_names
from coverage_engine.earth.terrain.voids import fill_voids

Heights = NDArray[np.float32]

MAX_CELLS = 64_000_000
_VOID_DEPTH_KM = 5.0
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
    """A raster, a DataArray or a folder of tiles of heights."""

    def __init__(self, terrain: PathLike | xr.DataArray) -> None:
        if isinstance(terrain, xr.DataArray):
            source = open_raster(terrain, HEIGHTS, "the terrain DataArray")
            self.name, self.tiles = source.name, [Tile(source.name, lambda: source)]
        elif cached.COPERNICUS.is_meant(terrain):
            self.name, self.tiles = cached.COPERNICUS.title, copernicus.cached_tiles()
        elif isinstance(terrain, str | os.PathLike):
            self.name, self.tiles = shown(terrain), find_tiles(existing_path(terrain))
        else:
            raise InputError(
                f"terrain must be a path or a DataArray, not {checks.shorten(terrain)}",
                setting="terrain",
            )

    def read(self, region: Region, ground: GroundMap) -> TerrainMap:
        """The surface over the region, with the sea at 0 and voids filled."""
        sources, notes = near(self.tiles, region)
        if not sources:
            raise self._no_site(region, notes)
        passed_over, base = list(notes), sources[0].grid
        grid, placement = working_grid(region, base, base.cell_km, MAX_CELLS, over_poles=False)
        if grid.cell_km > 1.5 * base.cell_km:
            notes.append(thinned_note(self.name, grid))
        heights = np.full(grid.shape, np.nan, dtype=np.float32)
        voids = np.zeros(grid.shape, dtype=np.bool_)
        for source in sources:
            if raster := source.read(region, MAX_CELLS):
                values = raster.values[0]
                notes += [note for note in raster.notes if note not in notes]
                holes = np.isnan(values)
                if (footprint := source.footprint(raster.grid)) is not None:
                    # Where a mosaic has no tile GDAL may give 0, which would pass for sea.
                    values[~footprint], holes[~footprint] = np.nan, False
                paste(Raster(raster.grid, values), Raster(grid, heights), np.nan)
                if holes.any():
                    paste(Raster(raster.grid, holes), Raster(grid, voids))

        if sunk := _level_the_sea(heights, grid, ground, region):
            notes.append(
                f"{sunk} land cells of {self.name} lie below {_LOWEST_LAND_M:g} m, and were set "
                "to 0. If they are voids, declare their value as nodata."
            )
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
                rest = (
                    f"of the area is land that {self.name} does not "
                    f"cover (tiles {_names(missing, grid)}). It holds no obstacles, and its "
                    "terrain loss was filled with 0 dB" + (self._fetching(region) or ".")
                )
                notes.append(share_note(missing_percent, rest))
        if math.isnan(value_at(heights, *locate(placement, 0.0, 0.0))):
            raise self._no_site(region, passed_over)
        return TerrainMap(grid, placement, heights, self.name, missing_percent, tuple(notes))

    def _fetching(self, region: Region) -> str:
        is_cached = self.name == cached.COPERNICUS.title
        return f"; fetch the tiles with: {copernicus.command_for(region)}" if is_cached else ""

    def _no_site(self, region: Region, notes: list[str]) -> NoHeightAtSite:
        tile = tile_names(np.array([region.plane.lon]), np.array([region.plane.lat]))
        return NoHeightAtSite(
            f"{self.name}: it has no height for the transmitter's site"
            + (self._fetching(region) or f"; add the tile {tile}")
            + "".join(f". {note.removesuffix('.')}" for note in notes)
        )


def _level_the_sea(heights: Heights, grid: Grid, ground: GroundMap, region: Region) -> int:
    """Set the sea to 0, and sea beds under a map that has none; count the land as deep as those."""
    heights[resample(Raster(ground.grid, look_up(ground.is_sea, ground.kinds)), grid)] = 0
    if not (low := ~(heights >= 0)).any():
        return 0
    surface = coast.surfaces_on(grid, region)
    heights[low & (surface == coast.Surface.SEA.value)] = 0
    deep = heights < _LOWEST_LAND_M
    heights[deep] = 0
    return int(np.count_nonzero(surface[deep] == coast.Surface.LAND.value))


def _names(missing: NDArray[np.bool_], grid: Grid) -> str:
    cells = np.flatnonzero(missing)
    row, column = np.divmod(cells[:: cells.size // 200_000 + 1], grid.columns)
    return tile_names(*grid.to_lonlat(column + 0.5, row + 0.5))
