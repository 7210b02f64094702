"""Read LWPC's world map of VLF conductivity, which has cells of half a degree."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from coverage_engine.core.errors import InputError
from coverage_engine.earth.conductivity.layers import RasterLayer
from coverage_engine.earth.rasters.gdal_virtual_paths import printable_path
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import CONDUCTIVITY
from coverage_engine.earth.units import MS_M

_ROWS = 360
_COLUMNS = 720
_CONSTANTS_BY_CODE = np.array(
    [
        [4000, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100],
        [81, 5, 5, 10, 10, 15, 15, 15, 15, 15],
    ]
)


def matches_format(text: str) -> bool:
    """Return whether text starts as LWPC's map does, with row pointers 8 characters wide."""
    return bool(re.match(r" {7}1( {4}[ \d]{3}\d){8}\s", text.lstrip("\r\n")))


def read_codes(text: str, path: Path) -> np.ndarray:
    """Return each cell's ground code, 0 to 9, with rows from 90° N and columns from 180° W.

    `text` is the run-length encoded file. `path` is used only in error messages.
    """
    incomplete_error = InputError(
        f"{path}: this is not a whole LWPC conductivity map; copy it again"
    )
    lines = [line.rstrip() for line in text.splitlines()]
    try:
        numbers = [
            int(line[start : start + 8]) for line in lines for start in range(0, len(line), 8)
        ]
    except ValueError:
        raise incomplete_error from None
    pointers = numbers[: _ROWS + 1]
    words = numbers[_ROWS + 1 :]
    if not words:
        raise incomplete_error
    codes = np.empty((_ROWS, _COLUMNS), dtype=np.uint8)
    for row, first, next_first in zip(codes, pointers, pointers[1:], strict=False):
        filled_columns = 0
        for word in words[first - 1 : next_first - 1]:
            for run in divmod(word, 10_000):
                last, code = divmod(run, 10)
                row[filled_columns:last] = code
                filled_columns = max(filled_columns, last)
        if filled_columns < _COLUMNS:
            raise incomplete_error
    return codes


def parse_layer(text: str, path: Path) -> RasterLayer:
    """Return the text of LWPC's map as a layer, with LWPC's own permittivity for each code."""
    coords = {"y": 89.75 - np.arange(_ROWS) / 2, "x": np.arange(_COLUMNS) / 2 - 179.75}
    array = xr.DataArray(_CONSTANTS_BY_CODE[:, read_codes(text, path)], coords, ("band", "y", "x"))
    source = open_raster(array.rio.write_crs(4326), CONDUCTIVITY, printable_path(path), MS_M)
    return RasterLayer(source, is_real_earth=True)
