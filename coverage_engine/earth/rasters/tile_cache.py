"""An in-memory cache of recently read raster tiles, for runs that read the same area again."""

import threading
from collections.abc import Callable

import numpy as np
from cachetools import LRUCache
from rasterio.windows import Window

from coverage_engine.core.errors import InputError
from coverage_engine.earth.rasters.bands import CellValues

_TILE_SIDE = 256
_MAX_BYTES = 48_000_000
_tiles: LRUCache[tuple[object, int, int], CellValues] = LRUCache(
    _MAX_BYTES, lambda tile: tile.nbytes
)
_lock = threading.Lock()


def read_with_cache(
    key: object,
    raster_shape: tuple[int, int],
    band_count: int,
    window: Window,
    read: Callable[[Window], CellValues],
) -> CellValues:
    """Return the same values as `read(window)`, using whole tiles that are cached under `key`.

    A window that would fill more than half of the cache is read directly.
    """
    (top, bottom), (left, right) = window.toranges()
    corners = [
        (row, column)
        for row in range(top // _TILE_SIDE * _TILE_SIDE, bottom, _TILE_SIDE)
        for column in range(left // _TILE_SIDE * _TILE_SIDE, right, _TILE_SIDE)
    ]
    if 4 * band_count * _TILE_SIDE**2 * len(corners) > _MAX_BYTES / 2:
        return read(window)
    with _lock:
        tiles = {corner: _tiles[key, *corner] for corner in corners if (key, *corner) in _tiles}
    if missing := [corner for corner in corners if corner not in tiles]:
        first = np.min(missing, axis=0)
        last = np.minimum(np.max(missing, axis=0) + _TILE_SIDE, raster_shape)
        try:
            cells = read(Window.from_slices(*zip(first.tolist(), last.tolist(), strict=True)))
        except InputError:  # a damaged part of the file may be outside the window
            return read(window)
        with _lock:
            for corner in missing:
                row, column = corner - first
                tiles[corner] = cells[
                    :, row : row + _TILE_SIDE, column : column + _TILE_SIDE
                ].copy()
                _tiles[key, *corner] = tiles[corner]
    values = np.empty((band_count, bottom - top, right - left), np.float32)
    for (row, column), tile in tiles.items():
        row_offset = row - top
        column_offset = column - left
        values[
            :,
            max(row_offset, 0) : row_offset + _TILE_SIDE,
            max(column_offset, 0) : column_offset + _TILE_SIDE,
        ] = tile[:, max(-row_offset, 0) : bottom - row, max(-column_offset, 0) : right - column]
    return values
