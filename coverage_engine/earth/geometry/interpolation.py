"""Bilinear interpolation on grids, and the true areas of cells.

A quantity that varies smoothly is computed on a lattice, which is a coarse mesh of nodes over a
grid, and is then interpolated to every cell.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.site_plane import GEOD

_MAX_NODES_PER_SIDE = 257
_MAX_ROUND_TRIP_ERROR_KM = 500.0


@kernel
def bilinear(
    values: Real, row: int, column: int, row_fraction: float, column_fraction: float
) -> float:
    """Return the value interpolated between node (`row`, `column`) and the next row and column.

    The fractions run from 0 at that node to 1 at the next.
    """
    upper = values[row, column] + column_fraction * (values[row, column + 1] - values[row, column])
    lower = values[row + 1, column] + column_fraction * (
        values[row + 1, column + 1] - values[row + 1, column]
    )
    return float(upper + row_fraction * (lower - upper))


@kernel
def interpolate_at(values: NDArray[np.float32], column: float, row: float) -> float:
    """Return the value at a fractional column and row, from the four nearest cell centres."""
    return bilinear(values, *bilinear_position(values.shape, column, row))


@kernel
def bilinear_position(
    shape: tuple[int, ...], column: float, row: float
) -> tuple[int, int, float, float]:
    """Return the row, column and two fractions that `bilinear` needs for a position on a grid.

    A position beyond the outermost cell centres is moved onto them.
    """
    column = min(max(column - 0.5, 0.0), shape[1] - 1.000001)
    row = min(max(row - 0.5, 0.0), shape[0] - 1.000001)
    # The unsigned casts tell the compiler that the indices cannot be negative.
    i = int(np.uint32(row))
    j = int(np.uint32(column))
    return i, j, row - i, column - j


def lattice_nodes(grid: Grid, spacing_km: float) -> list[Real]:
    """Return the columns and rows, as 2-D arrays, of nodes about `spacing_km` apart on a grid.

    The nodes run from the centre of the first cell to the centre of the last. There are from 2 to
    257 along each side.
    """
    nodes = []
    for cells in (grid.columns, grid.rows):
        count = min(math.ceil(cells * grid.cell_km / spacing_km) + 1, _MAX_NODES_PER_SIDE, cells)
        nodes.append(np.linspace(0.5, cells - 0.5, max(count, 2)))
    return list(np.meshgrid(*nodes))


def interpolate_to_grid(grid: Grid, values: Real) -> NDArray[np.float32]:
    """Return the `values` at a grid's `lattice_nodes`, interpolated to every cell of the grid."""
    row_positions, column_positions = (
        np.linspace(0, nodes - 1, cells)
        for nodes, cells in zip(values.shape, grid.shape, strict=True)
    )
    result = np.empty(grid.shape, dtype=np.float32)
    rows = np.empty((len(values), grid.columns), dtype=np.float32)
    _interpolate_to_grid(
        np.ascontiguousarray(values, dtype=np.float64),
        column_positions,
        row_positions,
        rows,
        result,
    )
    return result


def evaluate_via_lattice(
    grid: Grid, spacing_km: float, values_at: Callable[[Real, Real], Real]
) -> NDArray[np.float32]:
    """Return `values_at(column, row)` for every cell, interpolated from a coarse lattice."""
    return interpolate_to_grid(grid, values_at(*lattice_nodes(grid, spacing_km)))


@kernel
def _interpolate_to_grid(values: Real, across: Real, down: Real, rows: Real, result: Real) -> None:
    """Interpolate `values` at the fractional node indices `down` and `across` into `result`.

    Each row of nodes is first interpolated into the work array `rows`, so that the pass over
    every cell can be vectorised.
    """
    for i in range(len(values)):
        for column in range(across.size):
            j = min(int(across[column]), values.shape[1] - 2)
            rows[i, column] = values[i, j] + (across[column] - j) * (
                values[i, j + 1] - values[i, j]
            )
    for row in range(down.size):
        i = min(int(down[row]), len(values) - 2)
        upper = rows[i]
        lower = rows[i + 1]
        line = result[row]
        row_fraction = np.float32(down[row] - i)
        for column in range(across.size):
            line[column] = upper[column] + row_fraction * (lower[column] - upper[column])


def sample_bilinear(values: NDArray[np.float32], column: Real, row: Real) -> NDArray[np.float32]:
    """Return a grid's values interpolated at fractional columns and rows, or NaN off the grid."""
    result = np.empty(column.shape, dtype=np.float32)
    padded = values if min(values.shape) > 1 else np.pad(values, ((0, 1), (0, 1)), "edge")
    _sample_bilinear(np.ascontiguousarray(padded), column.ravel(), row.ravel(), result.ravel())
    return result


@kernel
def _sample_bilinear(
    values: NDArray[np.float32], column: Real, row: Real, result: NDArray[np.float32]
) -> None:
    for i in range(result.size):
        inside = 0 <= column[i] <= values.shape[1] and 0 <= row[i] <= values.shape[0]
        result[i] = interpolate_at(values, column[i], row[i]) if inside else np.nan


def interpolate_channels(
    values: NDArray[np.float32], row: Real, column: Real
) -> NDArray[np.float32]:
    """Interpolate an array (row, column, channel) at some points, and return (channel, point).

    `row` and `column` are fractional indices into the array. Beyond the last row or column, the
    values of that row or column are used.
    """
    result = np.empty((values.shape[2], row.size), np.float32)
    _interpolate_channels(values, row, column, result)
    return result


@kernel
def _interpolate_channels(values: Real, row: Real, column: Real, result: Real) -> None:
    """Write the values that `interpolate_channels` returns into `result`."""
    last_row = values.shape[0] - 1
    last_column = values.shape[1] - 1
    for point in range(row.size):
        i = min(int(row[point]), last_row)
        j = min(int(column[point]), last_column)
        row_fraction = np.float32(row[point] - i)
        column_fraction = np.float32(column[point] - j)
        next_row = min(i + 1, last_row)
        next_column = min(j + 1, last_column)
        for channel in range(len(result)):
            upper = values[i, j, channel] + column_fraction * (
                values[i, next_column, channel] - values[i, j, channel]
            )
            lower = values[next_row, j, channel] + column_fraction * (
                values[next_row, next_column, channel] - values[next_row, j, channel]
            )
            result[channel, point] = upper + row_fraction * (lower - upper)


def cell_areas_km2(grid: Grid) -> NDArray[np.float32]:
    """Return the true area in km² of each cell on the WGS84 ellipsoid.

    The area is 0 for a cell that is off the earth, or that repeats another part of the grid.
    """

    def area_at(column: Real, row: Real) -> Real:
        """Return the area in km² of a cell centred on each position, by finite differences."""
        right = _earth_centred_km(grid, column + 0.01, row)
        left = _earth_centred_km(grid, column - 0.01, row)
        below = _earth_centred_km(grid, column, row + 0.01)
        above = _earth_centred_km(grid, column, row - 0.01)
        across = right - left
        down = below - above
        return np.linalg.norm(np.cross(across, down), axis=-1) / 0.02**2

    def survives_round_trip(column: Real, row: Real) -> NDArray[np.bool_]:
        """Return whether each position converts to longitude and latitude and back to itself.

        Beyond its edge, a world projection shows either nothing or its other side again.
        """
        round_trip = grid.from_lonlat(*grid.to_lonlat(column, row))
        return (
            np.hypot(round_trip[0] - column, round_trip[1] - row) * grid.cell_km
            < _MAX_ROUND_TRIP_ERROR_KM
        )

    nodes = lattice_nodes(grid, 40.0)
    node_areas = area_at(*nodes)
    is_valid_node = survives_round_trip(*nodes)
    if is_valid_node.all():
        return interpolate_to_grid(grid, np.nan_to_num(node_areas))
    # Nodes off the earth must not reduce the areas of the cells beside them.
    weights = interpolate_to_grid(grid, np.isfinite(node_areas).astype(float))
    areas = interpolate_to_grid(grid, np.nan_to_num(node_areas)) / np.maximum(
        weights, np.float32(1e-9)
    )
    valid_fraction = interpolate_to_grid(grid, is_valid_node.astype(float))
    row, column = np.nonzero((valid_fraction > 0) & (valid_fraction < 1))
    valid_fraction[row, column] = survives_round_trip(column + 0.5, row + 0.5)
    return np.multiply(areas, valid_fraction, dtype=np.float32)


def _earth_centred_km(grid: Grid, column: Real, row: Real) -> Real:
    """Return the earth-centred x, y and z in km of positions on a grid, along the last axis."""
    lon, lat = np.radians(grid.to_lonlat(column, row))
    normal_km = GEOD.a / 1000 / np.sqrt(1 - GEOD.es * np.sin(lat) ** 2)
    axis_distance_km = normal_km * np.cos(lat)
    return np.stack(
        [
            axis_distance_km * np.cos(lon),
            axis_distance_km * np.sin(lon),
            normal_km * (1 - GEOD.es) * np.sin(lat),
        ],
        axis=-1,
    )
