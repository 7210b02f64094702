"""Read the values of a raster over a region, without reading the rest of it."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import NDArray
from rasterio.windows import Window

from coverage_engine.core.notes import (
    Note,
    NoteKind,
)
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.bands import CellValues, RasterBand
from coverage_engine.earth.rasters.quantities import RasterQuantity
from coverage_engine.earth.units import Unit

NO_CRS_NOTE = "{} names no CRS, so its longitudes and latitudes were taken as WGS84."


def downsampling_note(name: str, grid: Grid) -> Note:
    """Return the note that the source `name` was downsampled to the cells of `grid`."""
    text = f"{name} was thinned to cells of {grid.cell_km:.3g} km to fit the limit on cell count."
    return Note(text, NoteKind.THINNED)


@lru_cache(maxsize=32)
def vertical_unit(wkt: str) -> Unit | None:
    """Return the unit of a CRS's vertical axis, with a negative factor for depth, or None."""
    for axis in pyproj.CRS(wkt).axis_info[2:]:
        sign = -1 if axis.direction == "down" else 1
        return Unit(axis.unit_name, sign * axis.unit_conversion_factor)
    return None


def is_stack_dimension(dimension: str) -> bool:
    """Return whether a dimension's name, such as time, means a series of maps and not bands."""
    return bool(re.search("time|date|year|month|day|season|epoch|depth|lev", dimension.lower()))


class RasterReader(ABC):
    """The base class for readers of a raster's stored numbers and metadata.

    `has_variables` is true if the bands are separate variables of a NetCDF file or a Dataset.
    `mosaic_tiles` holds the column, row, width and height of each tile of a VRT.
    """

    name: str
    grid: Grid
    bands: list[RasterBand]
    tags: dict[str, str]
    notes: list[str]
    vertical_crs_unit: Unit | None = None
    is_colour_image = has_palette = has_variables = False
    mosaic_tiles: list[tuple[float, ...]] | None = None

    @property
    def is_own_output(self) -> bool:
        """Whether the raster is a result that coverage-engine wrote."""
        return self.tags.get("source", "").startswith("coverage-engine")

    @abstractmethod
    def read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> CellValues:
        """Return the stored numbers (band, row, column) in a window, downsampled to `shape`.

        The window must lie inside the grid, and `bands` are counted from 0.
        """


@dataclass(frozen=True)
class RasterWithNotes(Raster):
    """A raster with values (band, row, column), and notes on what was assumed in reading it."""

    notes: tuple[str, ...]


class RasterSource:
    """Selected bands of a raster, read in the package's units and with NaN for no data.

    `unit` is the stated unit of the first selected band, if any. `rgb_band` is given if heights
    are encoded in red, green and blue bytes, and describes the 24-bit number that they form.
    """

    def __init__(
        self,
        reader: RasterReader,
        quantity_by_band: Mapping[int, RasterQuantity],
        unit: Unit | None,
        rgb_band: RasterBand | None = None,
    ) -> None:
        self.name = reader.name
        self.grid = reader.grid
        self.unit = unit
        self.band = rgb_band or reader.bands[next(iter(quantity_by_band))]
        self._reader = reader
        self._quantity_by_band = quantity_by_band
        self._rgb_band = rgb_band

    def _read_window(self, window: Window, shape: tuple[int, int], notes: list[str]) -> CellValues:
        """Return a window's physical values at the size `shape`, and add any notes to `notes`."""
        if self._rgb_band:
            red, green, blue = self._reader.read(range(3), window, shape)
            values = (65_536 * red + 256 * green + blue)[None]
        else:
            values = self._reader.read(list(self._quantity_by_band), window, shape)
        for position, (index, quantity) in enumerate(self._quantity_by_band.items()):
            band, unit = (self._reader.bands[index], None) if position else (self.band, self.unit)
            notes += band.decode(values[position], quantity, unit, self.name)
        return values

    def read(self, region: Region, max_cells: int) -> RasterWithNotes | None:
        """Return the values over a region, or None if the raster does not overlap it.

        They are downsampled if there would be more than about `max_cells` cells.
        """
        extent = region.cell_extent(self.grid)
        return extent and self.read_extent(extent, max_cells)

    def may_overlap(self, region: Region) -> bool:
        """Return whether the raster overlaps the bounding box of a region."""
        top, left, rows, columns = region.cell_extent(self.grid) or (0, 0, 0, 0)
        return -rows < top < self.grid.rows and bool(self._column_runs(left, left + columns))

    def read_strips(self, region: Region, cells_per_strip: int) -> Iterator[RasterWithNotes]:
        """Yield the values over a region at full resolution, in strips of whole rows."""
        top, left, rows, columns = region.cell_extent(self.grid) or (0, 0, 0, 1)
        height = max(cells_per_strip // min(columns, self.grid.columns), 1)
        for first in range(max(top, 0), min(top + rows, self.grid.rows), height):
            extent = first, left, min(height, top + rows - first), columns
            if strip := self.read_extent(extent, math.inf):
                yield strip

    def read_extent(
        self, extent: tuple[int, int, int, int], max_cells: float
    ) -> RasterWithNotes | None:
        """Return the values in an extent (top, left, rows, columns), or None if it has none.

        The extent is clipped to the raster, and may cross the seam of a geographic grid. The
        values are downsampled to about `max_cells` cells if there are more.
        """
        top, left, rows, columns = extent
        bottom = min(top + rows, self.grid.rows)
        top = max(top, 0)
        runs = self._column_runs(left, left + columns)
        if top >= bottom or not runs:
            return None
        left = runs[0][0]
        right = runs[-1][0] + runs[-1][2]
        step = math.ceil(math.sqrt((bottom - top) * (right - left) / max_cells)) or 1
        grid = self.grid.window(top, left, bottom - top, right - left, step)
        parts = []
        notes = list(self._reader.notes)
        for run_start, column, width in runs:
            start, stop = (
                math.ceil((edge - left) / step) for edge in (run_start, run_start + width)
            )
            if stop > start:
                window = Window(column, top, width, bottom - top)
                parts.append((start, self._read_window(window, (grid.rows, stop - start), notes)))
        if len(parts) == 1 and parts[0][1].shape[1:] == grid.shape:
            return RasterWithNotes(grid, parts[0][1], tuple(notes))
        values = np.full((len(self._quantity_by_band), *grid.shape), np.nan, dtype=np.float32)
        for start, part in parts:
            values[:, :, start : start + part.shape[2]] = part
        return RasterWithNotes(grid, values, tuple(dict.fromkeys(notes)))

    def mosaic_footprint(self, window: Grid) -> NDArray[np.bool_] | None:
        """Return which cells of `window` lie on a tile of a VRT mosaic, or None if not a mosaic."""
        if self._reader.mosaic_tiles is None:
            return None
        x, y = window.centres()
        columns = self.grid.from_xy(x, 0 * x)[0]
        rows = self.grid.from_xy(0 * y, y)[1]
        covered = np.zeros(window.shape, dtype=np.bool_)
        for left, top, width, height in self._reader.mosaic_tiles:
            across = (columns >= left) & (columns <= left + width)
            down = (rows >= top) & (rows <= top + height)
            covered[np.ix_(down, across)] = True
        return covered

    def downsampling_notes(self, raster: Raster) -> tuple[str, ...]:
        """Return one note if `raster` was downsampled from this source, and otherwise none."""
        if raster.grid.cell_km < 1.5 * self.grid.cell_km:
            return ()
        return (downsampling_note(self.name, raster.grid),)

    def _column_runs(self, left: int, right: int) -> list[tuple[int, int, int]]:
        """Split the columns from `left` up to `right` into runs that are contiguous in storage.

        Each run is its first requested column, its first stored column and its width. The first
        two differ where the request wraps round the earth.
        """
        turn = round(self.grid.columns_per_turn)
        stored_columns = min(self.grid.columns, turn or self.grid.columns)
        runs = []
        for shift in (-turn, 0, turn) if turn else (0,):
            start = max(left, shift)
            stop = min(right, shift + stored_columns)
            if start < stop:
                runs.append((start, start - shift, stop - start))
        return runs
