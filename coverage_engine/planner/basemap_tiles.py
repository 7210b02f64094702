"""Render the planner's base map from the built-in layers, so that no tile server is needed."""

from functools import lru_cache

import numpy as np
from affine import Affine
from PIL import Image, ImageDraw

from coverage_engine.core import checks
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.output import images
from coverage_engine.output.base_layers import Geography
from coverage_engine.planner.map_overlay import MERCATOR, METRES_PER_DEGREE

_TILE_SIZE = 256
_OVERSAMPLING = 2
_RELIEF_ZOOMS = range(3, 10)
_MIN_RIVER_ZOOM = 6
_LINE_STYLES = {
    "river": ("#8fb8da", 2),
    "state": ("#a9adb2", 2),
    "coast": ("#66727e", 2),
    "border": ("#7d7480", 2),
}
_MAX_TOWNS = 400


@lru_cache(maxsize=400)
def render_tile(zoom: int, column: int, row: int) -> bytes:
    """Return one 256-pixel Web Mercator tile of the base map as PNG, in the XYZ tile scheme."""
    count = 2 ** checks.integer("zoom", zoom, 2, 14)
    side = 360 * METRES_PER_DEGREE / count
    west = (column % count - count / 2) * side
    north = (count / 2 - checks.integer("row", row, 0, count - 1)) * side
    geography = Geography(
        Grid(
            MERCATOR,
            Affine(side / _TILE_SIZE, 0, west, 0, -side / _TILE_SIZE, north),
            _TILE_SIZE,
            _TILE_SIZE,
        )
    )
    land = geography.land_mask(_TILE_SIZE, _TILE_SIZE)
    ground = geography.add_background(
        np.zeros((_TILE_SIZE, _TILE_SIZE, 4), np.uint8),
        land,
        geography.relief_brightness(land, zoom in _RELIEF_ZOOMS),
    )
    image = (
        Image.fromarray(ground)
        .convert("RGB")
        .resize((_OVERSAMPLING * _TILE_SIZE,) * 2, Image.Resampling.NEAREST)
    )
    pen = ImageDraw.Draw(image)
    for name, points in geography.line_layers(zoom >= _MIN_RIVER_ZOOM).items():
        line = _OVERSAMPLING * np.column_stack(points)
        for piece in np.split(line, np.flatnonzero(np.isnan(line).any(axis=1))):
            pen.line(piece[np.isfinite(piece).all(axis=1)].ravel().tolist(), *_LINE_STYLES[name])
    return images.encode_png(np.asarray(image.reduce(_OVERSAMPLING)))


def towns_in_view(
    west: float, south: float, east: float, north: float
) -> list[tuple[str, float, float]]:
    """Return the name, latitude and longitude of the largest towns within bounds in degrees."""
    width = checks.positive("width", east - west)
    height = checks.positive("height", north - south, 180)
    grid = Grid(WGS84, Affine(min(width, 360), 0, west, 0, -height, north), 1, 1)
    return [
        (name, north - row * height, west + column * min(width, 360))
        for name, column, row in Geography(grid).largest_towns(_MAX_TOWNS)
    ]
