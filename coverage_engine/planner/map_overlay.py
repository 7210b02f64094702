"""Encode a result for the planner's Mercator map: values that the page colours, and contours."""

import json
import math
import struct
from typing import Any

import contourpy
import numpy as np
import pyproj
import xarray as xr
from affine import Affine

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.output import formatting, images
from coverage_engine.settings.presentation import Presentation

MERCATOR = pyproj.CRS.from_epsg(3857)
METRES_PER_DEGREE = 6_378_137 * math.pi / 180
_STEP_DB = 0.02
_NO_DATA = -32768
_CONTOUR_PIXELS = 400


def mercator_northing_m(lat: float) -> float:
    """Return the Web Mercator northing, in m, of a latitude in degrees."""
    return math.degrees(math.asinh(math.tan(math.radians(lat)))) * METRES_PER_DEGREE


def encode_overlay(
    result: xr.Dataset, presentation: Presentation, metadata: dict[str, Any]
) -> bytes:
    """Return a study as the binary message that the page draws.

    The message has a 32-bit length, a JSON text of that length, and then the field strength and the
    margin on a square Mercator grid, as 16-bit steps of 0.02 dB. The JSON is `metadata`, to which
    this function adds the bounds, colours and contours.
    """
    margin_name = "margin" if "margin" in result else "service_margin"
    field, margin = (
        images.ColouredMap(result, name, presentation) for name in ("field_strength", margin_name)
    )
    west, south, east, north = field.box
    side = field.grid.rows
    south = max(south, -85.0)
    north = min(north, 85.0)
    x_step = (east - west) * METRES_PER_DEGREE / side
    y_step = (mercator_northing_m(south) - mercator_northing_m(north)) / side
    grid = Grid(
        MERCATOR,
        Affine(x_step, 0, west * METRES_PER_DEGREE, 0, y_step, mercator_northing_m(north)),
        side,
        side,
    )
    values = np.array([field.resample_to(grid), margin.resample_to(grid)])
    levels = field.scale.levels
    shades = np.arange(-200, 250, 0.2)
    metadata |= {
        "bounds": [[south, west], [north, east]],
        "side": side,
        "stepDb": _STEP_DB,
        "inMillivolts": presentation.is_mv_m,
        "shades": {
            "from": shades[0],
            "step": 0.2,
            "colours": field.scale.rgba(shades + 0.1).view(np.uint32).ravel().tolist(),
        },
        "key": [
            [
                formatting.format_level(level, presentation, False),
                field.scale.colour_at(level + 1e-6),
            ]
            for level in levels
        ],
        "unit": presentation.unit_name,
        "contours": _contour_lines(values[0], levels),
        "edge": _contour_lines(values[1].clip(-1e3, 1e3), np.zeros(1))[0],
    }
    steps = np.nan_to_num(np.rint(values.clip(-600, 600) / _STEP_DB), nan=_NO_DATA).astype("<i2")
    text = json.dumps(metadata).encode()
    if len(text) % 2:  # the 16-bit values must start at an even offset
        text += b" "
    return struct.pack("<I", len(text)) + text + steps.tobytes()


def _contour_lines(values: Real, levels: Real) -> list[list[list[float]]]:
    """Return the lines at each level, longest first, each as [x, y, x, y, ...] in pixels."""
    positions = images.sample_indices(len(values), min(len(values), _CONTOUR_PIXELS)) + 0.5
    tracer = contourpy.contour_generator(
        positions, positions, images.downsample(values, _CONTOUR_PIXELS), line_type="Separate"
    )
    lines_by_level = (
        sorted(map(np.asarray, tracer.lines(level)), key=len, reverse=True) for level in levels
    )
    return [
        [line.round(1).ravel().tolist() for line in lines if len(line) > 4]
        for lines in lines_by_level
    ]
