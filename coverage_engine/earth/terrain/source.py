"""Read the terrain heights over a region from a digital elevation model."""

import math
import os
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.core.jit import kernel
from coverage_engine.core.notes import (
    percentage_note,
)
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.interpolation import interpolate_at
from coverage_engine.earth.geometry.plane_to_raster import (
    PlaneToRaster,
    raster_position,
    working_grid,
)
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import paste_into_gaps
from coverage_engine.earth.rasters.gdal_virtual_paths import printable_path
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS
from coverage_engine.earth.rasters.source import downsampling_note
from coverage_engine.earth.terrain import copernicus
from coverage_engine.earth.terrain.tiles import (
    TerrainTile,
    find_tiles,
    format_tile_names,
    select_tiles,
)
from coverage_engine.earth.terrain.voids import fill_voids
from coverage_engine.earth.terrain.water_levels import LOWEST_LAND_M, level_water

Heights = NDArray[np.float32]

MAX_CELLS = 64_000_000
_MAX_VOID_FILL_KM = 5.0


class NoHeightAtSite(InputError):
    """The terrain data have no height at the transmitter's site."""


@dataclass(frozen=True)
class TerrainMap:
    """Terrain heights over a region, in metres above sea level at each cell's centre.

    Unknown heights are NaN, and `missing_percent` is the percentage of the region that has them.
    """

    grid: Grid
    to_raster: PlaneToRaster
    heights: Heights
    source: str
    missing_percent: float
    notes: tuple[str, ...]

    def heights_at(self, x_km: Real, y_km: Real) -> Heights:
        """Return the heights in metres, interpolated at points of the site's plane."""
        heights = np.empty(x_km.size, np.float32)
        _heights_at(self.heights, self.to_raster, x_km, y_km, heights)
        return heights


@kernel
def _heights_at(
    heights: Heights, to_raster: PlaneToRaster, x_km: Real, y_km: Real, out: Heights
) -> None:
    for i in range(out.size):
        out[i] = interpolate_at(heights, *raster_position(to_raster, x_km[i], y_km[i]))


class TerrainSource:
    """A digital elevation model: a raster, a DataArray, a folder or zip of tiles, or the cache."""

    def __init__(self, terrain: PathLike | xr.DataArray) -> None:
        if isinstance(terrain, xr.DataArray):
            source = open_raster(terrain, HEIGHTS, "the terrain DataArray")
            self.name = source.name
            self.tiles = [TerrainTile(source.name, lambda: source)]
        elif cached_datasets.COPERNICUS.is_named_by(terrain):
            self.name = cached_datasets.COPERNICUS.title
            self.tiles = copernicus.cached_tiles()
        elif isinstance(terrain, str | os.PathLike):
            self.name = printable_path(terrain)
            self.tiles = find_tiles(existing_path(terrain))
        else:
            raise InputError(
                f"terrain must be a path or a DataArray, not {checks.short_repr(terrain)}",
                setting="terrain",
            )

    def read(self, region: Region, ground: GroundMap) -> TerrainMap:
        """Return the heights over a region, with the sea made level and voids filled.

        `ground` shows where the sea is. Voids are filled up to 5 km from their edges. Raise
        NoHeightAtSite if the height of the site is unknown.
        """
        sources, notes = select_tiles(self.tiles, region)
        if not sources:
            raise self._no_height_error(region, notes)
        selection_notes = list(notes)
        base = sources[0].grid
        grid, to_raster = working_grid(region, base, base.cell_km, MAX_CELLS, allow_polar=False)
        if grid.cell_km > 1.5 * base.cell_km:
            notes.append(downsampling_note(self.name, grid))
        heights = np.full(grid.shape, np.nan, dtype=np.float32)
        voids = np.zeros(grid.shape, dtype=np.bool_)
        for source in sources:
            if raster := source.read(region, MAX_CELLS):
                values = raster.values[0]
                notes += [note for note in raster.notes if note not in notes]
                holes = np.isnan(values)
                if (footprint := source.mosaic_footprint(raster.grid)) is not None:
                    # Where a mosaic has no tile GDAL may give 0, which would look like sea.
                    values[~footprint] = np.nan
                    holes[~footprint] = False
                paste_into_gaps(Raster(raster.grid, values), Raster(grid, heights), np.nan)
                if holes.any():
                    paste_into_gaps(Raster(raster.grid, holes), Raster(grid, voids))

        if deep_count := level_water(heights, grid, ground, region):
            notes.append(
                f"{deep_count} inland cells of {self.name} lie below {LOWEST_LAND_M:g} m, and were "
                "set to 0, or to the ground around them if that is lower. If they are voids, "
                "declare their value as nodata."
            )
        missing_percent = 0.0
        unknown = np.isnan(heights)
        if unknown.any():
            crossed = region.cell_mask(grid)
            fill_voids(heights, voids & unknown, math.ceil(_MAX_VOID_FILL_KM / grid.cell_km))
            # Fill one more ring, so that interpolation works right up to the edge of the data.
            missing = np.isnan(heights)
            fill_voids(heights, missing, 1)
            if filled_count := np.count_nonzero(unknown & ~missing & crossed):
                notes.append(
                    f"{filled_count} void cells of {self.name} were filled from their neighbours."
                )
            missing &= crossed
            missing_percent = 100 * np.count_nonzero(missing) / np.count_nonzero(crossed)
            if missing_percent:
                text_after_percent = (
                    f"of the area is land that {self.name} does not "
                    f"cover (tiles {_missing_tile_names(missing, grid)}). It was taken to have no "
                    "obstacles, and its terrain loss was filled with 0 dB"
                    + (self._download_hint(region) or ".")
                )
                notes.append(percentage_note(missing_percent, text_after_percent))
        if math.isnan(interpolate_at(heights, *raster_position(to_raster, 0.0, 0.0))):
            raise self._no_height_error(region, selection_notes)
        return TerrainMap(grid, to_raster, heights, self.name, missing_percent, tuple(notes))

    def _download_hint(self, region: Region) -> str:
        """Return a clause with the download command for cached tiles, or "" for other terrain."""
        is_cached = self.name == cached_datasets.COPERNICUS.title
        return f"; fetch the tiles with: {copernicus.download_command(region)}" if is_cached else ""

    def _no_height_error(self, region: Region, notes: list[str]) -> NoHeightAtSite:
        """Return the error for a site with no height, with the `notes` on tile selection added."""
        tile = format_tile_names(np.array([region.plane.lon]), np.array([region.plane.lat]))
        return NoHeightAtSite(
            f"{self.name}: it has no height for the transmitter's site"
            + (self._download_hint(region) or f"; add the tile {tile}")
            + "".join(f". {note.removesuffix('.')}" for note in notes)
        )


def _missing_tile_names(missing: NDArray[np.bool_], grid: Grid) -> str:
    """Return the names of the one-degree tiles that contain the `missing` cells, as text."""
    cells = np.flatnonzero(missing)
    row, column = np.divmod(cells[:: cells.size // 200_000 + 1], grid.columns)
    return format_tile_names(*grid.to_lonlat(column + 0.5, row + 0.5))
