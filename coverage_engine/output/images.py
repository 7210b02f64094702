"""A map's variable as plain pixels, for reports, KMZ files and the planner."""

import io

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from PIL import Image

from coverage_engine.earth.geometry.grid import Box, Grid, Raster
from coverage_engine.earth.geometry.plane import WGS84
from coverage_engine.earth.geometry.resample import resample
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import palette, parts
from coverage_engine.settings.presentation import Presentation

Pixels = NDArray[np.uint8]
"""By row and column: red, green, blue and opacity."""


def picks(count: int, kept: int) -> NDArray[np.intp]:
    """Evenly spread indices, which repeat if more are wanted than there are."""
    return ((np.arange(kept) + 0.5) * count / kept).astype(np.intp)


def resized(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The nearest value for each of so many rows and columns."""
    return values.take(picks(values.shape[0], rows), 0).take(picks(values.shape[1], columns), 1)


def thinned(values: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows and columns."""
    return resized(values, *(min(count, most) for count in values.shape))


def as_png(pixels: Pixels) -> bytes:
    """Packed for speed."""
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "png", compress_level=2)
    return buffer.getvalue()


def as_jpeg(pixels: Pixels) -> bytes:
    """Small, and with no opacity."""
    Image.fromarray(pixels).convert("RGB").save(buffer := io.BytesIO(), "jpeg", quality=88)
    return buffer.getvalue()


class Coloured:
    """One variable of a map, with its scale."""

    def __init__(self, result: xr.Dataset, name: str, how: Presentation) -> None:
        self.grid, self.values = array_grid(result, "the map")[0], parts.map_values(result, name)
        self.scale = palette.scale_of(name, self.values, how)

    @property
    def box(self) -> Box:
        """The degrees that it covers."""
        return self.grid.box

    def on(self, grid: Grid) -> NDArray[np.float32]:
        """Its values on another grid."""
        return resample(Raster(self.grid, self.values.astype(np.float32, copy=False)), grid, np.nan)

    def in_degrees(self, box: Box, most: int) -> Pixels:
        """Its colours over a box."""
        rows, columns = (min(2 * each, most) for each in self.grid.shape)
        across, down = (box.east - box.west) / columns, (box.south - box.north) / rows
        grid = Grid(WGS84, Affine(across, 0, box.west, 0, down, box.north), rows, columns)
        return self.scale.rgba(self.on(grid))
