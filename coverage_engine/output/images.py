"""Convert a map variable to an RGBA image, for reports, KMZ files and the planner."""

import io

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from PIL import Image

from coverage_engine.earth.geometry.grid import Grid, LonLatBox, Raster
from coverage_engine.earth.geometry.resample import resample_nearest
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.output import palette, result_extraction
from coverage_engine.settings.presentation import Presentation

Pixels = NDArray[np.uint8]
"""An RGBA image, indexed by row, column and channel."""


def sample_indices(count: int, sample_count: int) -> NDArray[np.intp]:
    """Return `sample_count` evenly spaced indices below `count`, with repeats if necessary."""
    return ((np.arange(sample_count) + 0.5) * count / sample_count).astype(np.intp)


def resize_nearest(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Resize a 2-D array to `rows` by `columns` by nearest-neighbour sampling."""
    return values.take(sample_indices(values.shape[0], rows), 0).take(
        sample_indices(values.shape[1], columns), 1
    )


def downsample(values: np.ndarray, max_size: int) -> np.ndarray:
    """Reduce a 2-D array to at most `max_size` rows and columns by nearest-neighbour sampling."""
    return resize_nearest(values, *(min(count, max_size) for count in values.shape))


def encode_png(pixels: Pixels) -> bytes:
    """Encode an image as PNG, with a low compression level for speed."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "png", compress_level=2)
    return buffer.getvalue()


def encode_jpeg(pixels: Pixels) -> bytes:
    """Encode an image as JPEG, which is smaller than PNG but has no transparency."""
    buffer = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(buffer, "jpeg", quality=88)
    return buffer.getvalue()


class ColouredMap:
    """One map variable of a result, with its grid and its colour scale."""

    def __init__(self, result: xr.Dataset, name: str, presentation: Presentation) -> None:
        self.grid = array_grid(result, "the map")[0]
        self.values = result_extraction.map_values(result, name)
        self.scale = palette.colour_scale(name, self.values, presentation)

    @property
    def box(self) -> LonLatBox:
        """The bounds of the map in degrees of longitude and latitude."""
        return self.grid.box

    def resample_to(self, grid: Grid) -> NDArray[np.float32]:
        """Return the nearest value at each pixel of another grid, or NaN outside the map."""
        return resample_nearest(
            Raster(self.grid, self.values.astype(np.float32, copy=False)), grid, np.nan
        )

    def lonlat_image(self, box: LonLatBox, max_size: int) -> Pixels:
        """Return an RGBA image of `box` in WGS84, with at most `max_size` pixels on a side."""
        rows, columns = (min(2 * count, max_size) for count in self.grid.shape)
        lon_step = (box.east - box.west) / columns
        lat_step = (box.south - box.north) / rows
        grid = Grid(WGS84, Affine(lon_step, 0, box.west, 0, lat_step, box.north), rows, columns)
        return self.scale.rgba(self.resample_to(grid))
