"""Move cells from one grid to another without mixing their values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.approximate import approximate
from coverage_engine.earth.geometry.grid import Grid, Raster

_TILE = 512
_TOLERANCE_CELLS = 0.01


def look_up(table: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """`table[codes]`, with codes past either end held there, and no wide copy of them."""
    result = np.empty(codes.shape, dtype=table.dtype)
    _look_up(table, codes.ravel(), result.ravel())
    return result


@kernel
def _look_up(table: NDArray[Any], codes: NDArray[Any], result: NDArray[Any]) -> None:
    for i in range(codes.size):
        result[i] = table[min(max(codes[i], 0), table.size - 1)]


def resample(source: Raster, grid: Grid, empty: float = 0) -> NDArray[Any]:
    """The source's value under the centre of each cell of `grid`, or `empty`."""
    result = np.full(grid.shape, empty, dtype=source.values.dtype)
    paste(source, Raster(grid, result), empty)
    return result


def paste(source: Raster, target: Raster, empty: float = 0) -> None:
    """Fill the target's cells that are still `empty` (a code, or NaN) from the source."""
    values = np.ascontiguousarray(source.values)
    old, new = source.grid, target.grid
    if old.upright and new.upright and old.crs == new.crs:
        x, y = new.centres()
        columns = np.floor(old.from_xy(x, 0 * x)[0]).astype(np.int64)
        rows = np.floor(old.from_xy(0 * y, y)[1]).astype(np.int64)
        _paste_aligned(values, columns, rows, target.values, float(empty))
        return
    turn = old.columns_per_turn
    for top in range(0, new.rows, _TILE):
        for left in range(0, new.columns, _TILE):
            places = approximate(
                lambda column, row: old.from_lonlat(*new.to_lonlat(column, row)),
                np.arange(left, min(left + _TILE, new.columns)) + 0.5,
                np.arange(top, min(top + _TILE, new.rows)) + 0.5,
                _TOLERANCE_CELLS * min(1.0, new.cell_km / old.cell_km),
                turn,
            )
            _paste_tile(values, places, turn, target.values, top, left, float(empty))


@kernel
def _paste_aligned(
    source: NDArray[Any],
    columns: NDArray[np.int64],
    rows: NDArray[np.int64],
    target: NDArray[Any],
    empty: float,
) -> None:
    for i in range(rows.size):
        if 0 <= rows[i] < source.shape[0]:
            for j in range(columns.size):
                if 0 <= columns[j] < source.shape[1] and _is_empty(target[i, j], empty):
                    target[i, j] = source[rows[i], columns[j]]


@kernel
def _paste_tile(
    source: NDArray[Any],
    places: Real,
    turn: float,
    target: NDArray[Any],
    top: int,
    left: int,
    empty: float,
) -> None:
    rows, columns = source.shape
    for i in range(places.shape[1]):
        for j in range(places.shape[2]):
            column, row = places[0, i, j], places[1, i, j]
            if turn:
                column -= turn * np.floor(column / turn)
            inside = 0 <= row < rows and 0 <= column < columns
            if inside and _is_empty(target[top + i, left + j], empty):
                target[top + i, left + j] = source[int(row), int(column)]


@kernel
def _is_empty(value: float, empty: float) -> bool:
    return bool(value == empty or np.isnan(value))
