"""A raster's values, read only where a region needs them."""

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
    Kind,
    Note,
)
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.bands import Band, Cells
from coverage_engine.earth.rasters.quantities import Quantity
from coverage_engine.earth.units import Unit

NO_CRS_NOTE = "{} names no CRS, so its longitudes and latitudes were taken as WGS84."


def thinned_note(name: str, grid: Grid) -> Note:
    """The warning that data were read more coarsely than they are stored."""
    return Note(f"{name} was thinned to cells of {grid.cell_km:.3g} km to fit.", Kind.THINNED)


@lru_cache(maxsize=32)
def vertical_unit(wkt: str) -> Unit | None:
    """The unit of a CRS's third axis, which is negative for depths."""
    for axis in pyproj.CRS(wkt).axis_info[2:]:
        sign = -1 if axis.direction == "down" else 1
        return Unit(axis.unit_name, sign * axis.unit_conversion_factor)
    return None


def is_stack(dimension: str) -> bool:
    """Whether a dimension counts versions of one map, and not bands."""
    return bool(re.search("time|date|year|month|day|season|epoch|depth|lev", dimension.lower()))


class Stored(ABC):
    """Bands of numbers on a grid, and what their file or array says of them."""

    name: str
    grid: Grid
    bands: list[Band]
    tags: dict[str, str]
    notes: list[str]
    vertical: Unit | None = None
    is_picture = has_palette = has_variables = False
    mosaic: list[tuple[float, ...]] | None = None

    @property
    def is_own(self) -> bool:
        """Whether this program made it."""
        return self.tags.get("source", "").startswith("coverage-engine")

    @abstractmethod
    def read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> Cells:
        """A window inside the grid, thinned to `shape`."""


@dataclass(frozen=True)
class Reading(Raster):
    """Values by band, row and column, and what was assumed in reading them."""

    notes: tuple[str, ...]


class RasterSource:
    """Some stored bands as quantities, in the project's units and with NaN for no data.

    `unit` is what the first was stated to be in. `rgb` describes the number that three bytes spell.
    """

    def __init__(
        self,
        stored: Stored,
        chosen: Mapping[int, Quantity],
        unit: Unit | None,
        rgb: Band | None = None,
    ) -> None:
        self.name, self.grid, self.unit = stored.name, stored.grid, unit
        self.band = rgb or stored.bands[next(iter(chosen))]
        self._stored, self._chosen, self._rgb = stored, chosen, rgb

    def _read(self, window: Window, shape: tuple[int, int], notes: list[str]) -> Cells:
        if self._rgb:
            red, green, blue = self._stored.read(range(3), window, shape)
            values = (65_536 * red + 256 * green + blue)[None]
        else:
            values = self._stored.read(list(self._chosen), window, shape)
        for place, (index, quantity) in enumerate(self._chosen.items()):
            band, unit = (self._stored.bands[index], None) if place else (self.band, self.unit)
            notes += band.decode(values[place], quantity, unit, self.name)
        return values

    def read(self, region: Region, max_cells: int) -> Reading | None:
        """The bands over the region, thinned if need be; None if it has no part of it."""
        extent = region.extent(self.grid)
        return extent and self._read_extent(extent, max_cells)

    def reaches(self, region: Region) -> bool:
        """Whether it may have some part of the region."""
        top, left, rows, columns = region.extent(self.grid) or (0, 0, 0, 0)
        return -rows < top < self.grid.rows and bool(self._pieces(left, left + columns))

    def strips(self, region: Region, cells: int) -> Iterator[Reading]:
        """The bands over the region in strips of about so many cells, never thinned."""
        top, left, rows, columns = region.extent(self.grid) or (0, 0, 0, 1)
        height = max(cells // min(columns, self.grid.columns), 1)
        for first in range(max(top, 0), min(top + rows, self.grid.rows), height):
            extent = first, left, min(height, top + rows - first), columns
            if strip := self._read_extent(extent, math.inf):
                yield strip

    def _read_extent(self, extent: tuple[int, int, int, int], max_cells: float) -> Reading | None:
        top, left, rows, columns = extent
        top, bottom = max(top, 0), min(top + rows, self.grid.rows)
        pieces = self._pieces(left, left + columns)
        if top >= bottom or not pieces:
            return None
        left, right = pieces[0][0], pieces[-1][0] + pieces[-1][2]
        step = math.ceil(math.sqrt((bottom - top) * (right - left) / max_cells)) or 1
        grid = self.grid.window(top, left, bottom - top, right - left, step)
        parts, notes = [], list(self._stored.notes)
        for place, column, width in pieces:
            start, stop = (math.ceil((edge - left) / step) for edge in (place, place + width))
            if stop > start:
                window = Window(column, top, width, bottom - top)
                parts.append((start, self._read(window, (grid.rows, stop - start), notes)))
        if len(parts) == 1 and parts[0][1].shape[1:] == grid.shape:
            return Reading(grid, parts[0][1], tuple(notes))
        values = np.full((len(self._chosen), *grid.shape), np.nan, dtype=np.float32)
        for start, part in parts:
            values[:, :, start : start + part.shape[2]] = part
        return Reading(grid, values, tuple(dict.fromkeys(notes)))

    def footprint(self, window: Grid) -> NDArray[np.bool_] | None:
        """Which cells of a window that it read lie on a tile, if it is a mosaic of tiles."""
        if self._stored.mosaic is None:
            return None
        x, y = window.centres()
        columns, rows = self.grid.from_xy(x, 0 * x)[0], self.grid.from_xy(0 * y, y)[1]
        covered = np.zeros(window.shape, dtype=np.bool_)
        for left, top, width, height in self._stored.mosaic:
            across = (columns >= left) & (columns <= left + width)
            down = (rows >= top) & (rows <= top + height)
            covered[np.ix_(down, across)] = True
        return covered

    def thinning(self, raster: Raster) -> tuple[str, ...]:
        """A note, if `raster` was read with cells left out."""
        if raster.grid.cell_km < 1.5 * self.grid.cell_km:
            return ()
        return (thinned_note(self.name, raster.grid),)

    def _pieces(self, left: int, right: int) -> list[tuple[int, int, int]]:
        """Runs of columns: where each belongs, where it is stored, and how many it has."""
        turn = round(self.grid.columns_per_turn)
        stored = min(self.grid.columns, turn or self.grid.columns)
        pieces = []
        for shift in (-turn, 0, turn) if turn else (0,):
            start, stop = max(left, shift), min(right, shift + stored)
            if start < stop:
                pieces.append((start, start - shift, stop - start))
        return pieces
