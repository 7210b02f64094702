"""Copy values from one grid to another by nearest neighbour, so that values are never mixed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid, Raster

_TILE_SIDE = 512
_TOLERANCE_CELLS = 0.01


def look_up(table: NDArray[Any], codes: NDArray[Any]) -> NDArray[Any]:
    """Return `table[codes]`, with codes outside the table clipped to its first or last entry.

    Unlike NumPy's indexing, this makes no 64-bit copy of the codes.
    """
    result = np.empty(codes.shape, dtype=table.dtype)
    _look_up(table, codes.ravel(), result.ravel())
    return result


@kernel
def _look_up(table: NDArray[Any], codes: NDArray[Any], result: NDArray[Any]) -> None:
    for i in range(codes.size):
        result[i] = table[min(max(codes[i], 0), table.size - 1)]


def resample_nearest(source: Raster, grid: Grid, nodata: float = 0) -> NDArray[Any]:
    """Return the source's value at the centre of each cell of `grid`, or `nodata` outside it."""
    result = np.full(grid.shape, nodata, dtype=source.values.dtype)
    paste_into_gaps(source, Raster(grid, result), nodata)
    return result


def paste_into_gaps(source: Raster, target: Raster, nodata: float = 0) -> None:
    """Fill the cells of `target` that hold `nodata` or NaN with values from `source`, in place."""
    values = np.ascontiguousarray(source.values)
    source_grid = source.grid
    target_grid = target.grid
    if (
        source_grid.is_axis_aligned
        and target_grid.is_axis_aligned
        and source_grid.crs == target_grid.crs
    ):
        x, y = target_grid.centres()
        columns = np.floor(source_grid.from_xy(x, 0 * x)[0]).astype(np.int64)
        rows = np.floor(source_grid.from_xy(0 * y, y)[1]).astype(np.int64)
        _paste_aligned(values, columns, rows, target.values, float(nodata))
        return
    columns_per_turn = source_grid.columns_per_turn
    for top in range(0, target_grid.rows, _TILE_SIDE):
        for left in range(0, target_grid.columns, _TILE_SIDE):
            source_positions = approximate_on_mesh(
                lambda column, row: source_grid.from_lonlat(*target_grid.to_lonlat(column, row)),
                np.arange(left, min(left + _TILE_SIDE, target_grid.columns)) + 0.5,
                np.arange(top, min(top + _TILE_SIDE, target_grid.rows)) + 0.5,
                _TOLERANCE_CELLS * min(1.0, target_grid.cell_km / source_grid.cell_km),
                columns_per_turn,
            )
            _paste_tile(
                values, source_positions, columns_per_turn, target.values, top, left, float(nodata)
            )


@kernel
def _paste_aligned(
    source: NDArray[Any],
    columns: NDArray[np.int64],
    rows: NDArray[np.int64],
    target: NDArray[Any],
    nodata: float,
) -> None:
    """Fill each gap `target[i, j]` from `source[rows[i], columns[j]]`, where that cell exists."""
    for i in range(rows.size):
        if 0 <= rows[i] < source.shape[0]:
            for j in range(columns.size):
                if 0 <= columns[j] < source.shape[1] and _is_nodata(target[i, j], nodata):
                    target[i, j] = source[rows[i], columns[j]]


@kernel
def _paste_tile(
    source: NDArray[Any],
    source_positions: Real,
    columns_per_turn: float,
    target: NDArray[Any],
    top: int,
    left: int,
    nodata: float,
) -> None:
    """Fill the gaps in the tile of `target` that starts at row `top` and column `left`.

    `source_positions` holds the column and the row in `source` of each cell of the tile.
    """
    rows, columns = source.shape
    for i in range(source_positions.shape[1]):
        for j in range(source_positions.shape[2]):
            column = source_positions[0, i, j]
            row = source_positions[1, i, j]
            if columns_per_turn:
                column -= columns_per_turn * np.floor(column / columns_per_turn)
            inside = 0 <= row < rows and 0 <= column < columns
            if inside and _is_nodata(target[top + i, left + j], nodata):
                target[top + i, left + j] = source[int(row), int(column)]


@kernel
def _is_nodata(value: float, nodata: float) -> bool:
    return bool(value == nodata or np.isnan(value))
