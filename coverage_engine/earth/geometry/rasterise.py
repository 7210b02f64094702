"""Rasterise many polygons at once, in a time proportional to their edges plus the cells."""

import math

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel


def winding_sum(
    column: Real, row: Real, starts: NDArray[np.int64], weights: Real, shape: tuple[int, int]
) -> NDArray[np.int16]:
    """Return, for each cell, the sum of the weights of the rings that enclose its centre.

    The points are in cell coordinates of a grid of `shape`. Ring i is the closed sequence of
    points from `starts[i]` up to `starts[i + 1]`, and may run in either direction.
    """
    total = np.zeros(shape, dtype=np.int16)
    _accumulate_windings(column, row, starts.astype(np.int64), weights.astype(np.int16), total)
    return total


@kernel
def _accumulate_windings(
    x: Real,
    y: Real,
    starts: NDArray[np.int64],
    weights: NDArray[np.int16],
    total: NDArray[np.int16],
) -> None:
    """Fill `total`, which starts as zeros, with the sums that `winding_sum` returns.

    Each edge adds or subtracts its ring's weight where it crosses a row. A running sum along each
    row then gives the totals.
    """
    rows, columns = total.shape
    for ring in range(weights.size):
        edges = range(starts[ring], starts[ring + 1] - 1)
        area = 0.0
        for i in edges:
            area += (x[i + 1] - x[i]) * (y[i + 1] + y[i])
        weight = weights[ring] if area > 0 else -weights[ring]
        for i in edges:
            change = weight if y[i + 1] > y[i] else -weight
            for row in _rows_crossed(y[i], y[i + 1], rows):
                column = _first_column_past_edge(x[i], y[i], x[i + 1], y[i + 1], row, columns)
                if column < columns:
                    total[row, column] += change
    for row in range(rows):
        running = 0
        for column in range(columns):
            running += total[row, column]
            total[row, column] = running


def rasterise_polygons(
    points: Real,
    ring_starts: NDArray[np.int64],
    polygon_starts: NDArray[np.int64],
    polygon_indices: NDArray[np.int64],
    ground_classes: GroundClasses,
    frame: tuple[float, float, float, float],
    canvas: GroundClasses,
) -> None:
    """Write the ground class of each polygon in `polygon_indices` into its cells of `canvas`.

    Later polygons overwrite earlier ones. `ring_starts` indexes `points`, and `polygon_starts`
    indexes the rings. `frame` holds the x and y of the canvas's first corner, and the signed
    width and height of a cell.
    """
    if polygon_indices.size:
        toggles = np.zeros((canvas.shape[0], canvas.shape[1] + 1), dtype=np.bool_)
        corner = float(frame[0]), float(frame[1]), float(frame[2]), float(frame[3])
        _rasterise_polygons(
            points,
            ring_starts,
            polygon_starts,
            polygon_indices,
            ground_classes,
            corner,
            toggles,
            canvas,
        )


@kernel
def _rasterise_polygons(
    points: Real,
    ring_starts: NDArray[np.int64],
    polygon_starts: NDArray[np.int64],
    polygon_indices: NDArray[np.int64],
    ground_classes: GroundClasses,
    frame: tuple[float, float, float, float],
    toggles: NDArray[np.bool_],
    canvas: GroundClasses,
) -> None:
    """Fill each polygon by the even-odd rule. `toggles` is a work array that starts all False."""
    rows, columns = canvas.shape
    for polygon in polygon_indices:
        top = rows
        bottom = -1
        left = columns
        right = -1
        for ring in range(polygon_starts[polygon], polygon_starts[polygon + 1]):
            for i in range(ring_starts[ring], ring_starts[ring + 1] - 1):
                # Adjacent polygons list a shared edge in opposite directions. Ordering its ends
                # makes both round it in the same way.
                a, b = (i, i + 1) if points[i, 1] > points[i + 1, 1] else (i + 1, i)
                x0 = (points[a, 0] - frame[0]) / frame[2]
                x1 = (points[b, 0] - frame[0]) / frame[2]
                y0 = (points[a, 1] - frame[1]) / frame[3]
                y1 = (points[b, 1] - frame[1]) / frame[3]
                for row in _rows_crossed(y0, y1, rows):
                    column = _first_column_past_edge(x0, y0, x1, y1, row, columns)
                    toggles[row, column] = not toggles[row, column]
                    top = min(top, row)
                    bottom = max(bottom, row)
                    left = min(left, column)
                    right = max(right, column)
        for row in range(top, bottom + 1):
            inside = False
            for column in range(left, right + 1):
                inside ^= toggles[row, column]
                toggles[row, column] = False
                if inside and column < columns:
                    canvas[row, column] = ground_classes[polygon]


@kernel
def _rows_crossed(y0: float, y1: float, rows: int) -> range:
    """Return the rows whose centre line is crossed by an edge from `y0` to `y1`."""
    return range(max(math.ceil(min(y0, y1) - 0.5), 0), min(math.ceil(max(y0, y1) - 0.5), rows))


@kernel
def _first_column_past_edge(
    x0: float, y0: float, x1: float, y1: float, row: int, columns: int
) -> int:
    """Return the first column in `row` whose centre is right of an edge, from 0 to `columns`."""
    crossing = x0 + (row + 0.5 - y0) * (x1 - x0) / (y1 - y0)
    return min(max(math.ceil(crossing - 0.5), 0), columns)
