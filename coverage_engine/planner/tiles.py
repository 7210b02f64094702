"""The base map, from the project's own layers."""

from functools import lru_cache

import numpy as np
from affine import Affine
from PIL import Image, ImageDraw

from coverage_engine.core import checks
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.plane import WGS84
from coverage_engine.output import images
from coverage_engine.output.geography import Geography
from coverage_engine.planner.overlay import MERCATOR, METRES_A_DEGREE

_SIDE, _FINER = 256, 2
_RELIEF_ZOOMS, _RIVERS_FROM_ZOOM = range(3, 10), 6
_LINES = {
    "river": ("#8fb8da", 2),
    "state": ("#a9adb2", 2),
    "coast": ("#66727e", 2),
    "border": ("#7d7480", 2),
}
_MOST_TOWNS = 400


@lru_cache(maxsize=400)
def tile(zoom: int, column: int, row: int) -> bytes:
    """A PNG in the usual scheme of web maps."""
    count = 2 ** checks.whole("zoom", zoom, 2, 14)
    side = 360 * METRES_A_DEGREE / count
    west, north = (
        (column % count - count / 2) * side,
        (count / 2 - checks.whole("row", row, 0, count - 1)) * side,
    )
    geography = Geography(
        Grid(MERCATOR, Affine(side / _SIDE, 0, west, 0, -side / _SIDE, north), _SIDE, _SIDE)
    )
    land = geography.land(_SIDE, _SIDE)
    ground = geography.beneath(
        np.zeros((_SIDE, _SIDE, 4), np.uint8), land, geography.light(land, zoom in _RELIEF_ZOOMS)
    )
    image = (
        Image.fromarray(ground)
        .convert("RGB")
        .resize((_FINER * _SIDE,) * 2, Image.Resampling.NEAREST)
    )
    pen = ImageDraw.Draw(image)
    for name, points in geography.layers(zoom >= _RIVERS_FROM_ZOOM).items():
        line = _FINER * np.column_stack(points)
        for piece in np.split(line, np.flatnonzero(np.isnan(line).any(axis=1))):
            pen.line(piece[np.isfinite(piece).all(axis=1)].ravel().tolist(), *_LINES[name])
    return images.as_png(np.asarray(image.reduce(_FINER)))


def towns(west: float, south: float, east: float, north: float) -> list[tuple[str, float, float]]:
    """The name, latitude and longitude of the largest in a view."""
    width, height = (
        checks.positive("width", east - west),
        checks.positive("height", north - south, 180),
    )
    grid = Grid(WGS84, Affine(min(width, 360), 0, west, 0, -height, north), 1, 1)
    return [
        (name, north - row * height, west + column * min(width, 360))
        for name, column, row in Geography(grid).towns(_MOST_TOWNS)
    ]
