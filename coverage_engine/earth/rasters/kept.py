"""Cells of files that were read lately, for a script or a run that comes back to them."""

import threading
from collections.abc import Callable

import numpy as np
from cachetools import LRUCache
from rasterio.windows import Window

from coverage_engine.core.errors import InputError
from coverage_engine.earth.rasters.bands import Cells

_SIDE = 256
_MOST_BYTES = 48_000_000
_tiles: LRUCache[tuple[object, int, int], Cells] = LRUCache(_MOST_BYTES, lambda tile: tile.nbytes)
_lock = threading.Lock()


def read_kept(
    key: object, size: tuple[int, int], bands: int, window: Window, read: Callable[[Window], Cells]
) -> Cells:
    """`read(window)` from a raster of some size, by way of whole tiles kept under a key."""
    (top, bottom), (left, right) = window.toranges()
    places = [
        (row, column)
        for row in range(top // _SIDE * _SIDE, bottom, _SIDE)
        for column in range(left // _SIDE * _SIDE, right, _SIDE)
    ]
    if 4 * bands * _SIDE**2 * len(places) > _MOST_BYTES / 2:
        return read(window)
    with _lock:
        found = {place: _tiles[key, *place] for place in places if (key, *place) in _tiles}
    if missing := [place for place in places if place not in found]:
        first, last = np.min(missing, axis=0), np.minimum(np.max(missing, axis=0) + _SIDE, size)
        try:
            cells = read(Window.from_slices(*zip(first.tolist(), last.tolist(), strict=True)))
        except InputError:  # the damage may lie outside the window
            return read(window)
        with _lock:
            for place in missing:
                row, column = place - first
                found[place] = cells[:, row : row + _SIDE, column : column + _SIDE].copy()
                _tiles[key, *place] = found[place]
    values = np.empty((bands, bottom - top, right - left), np.float32)
    for (row, column), tile in found.items():
        down, across = row - top, column - left
        values[:, max(down, 0) : down + _SIDE, max(across, 0) : across + _SIDE] = tile[
            :, max(-down, 0) : bottom - row, max(-across, 0) : right - column
        ]
    return values
