"""Rasterise many rings at once, in time that follows their edges and the cells."""

import math

import numpy as np
from numpy.typing import NDArray

from coverage_engine.arrays import Real
from coverage_engine.jit import kernel


def winding_sum(
    column: Real, row: Real, starts: NDArray[np.int64], weights: Real, shape: tuple[int, int]
) -> NDArray[np.int16]:
    """For each cell, the sum of the weights of the rings that hold its centre.

    Ring i is the closed run of points from `starts[i]` up to `starts[i + 1]`.
    """
    total = np.zeros(shape, dtype=np.int16)
    _fill(column, row, starts.astype(np.int64), weights.astype(np.int16), total)
    return total


@kernel
def _fill(
    x: Real,
    y: Real,
    starts: NDArray[np.int64],
    weights: NDArray[np.int16],
    total: NDArray[np.int16],
) -> None:
    rows, columns = total.shape
    for ring in range(weights.size):
        edges = range(starts[ring], starts[ring + 1] - 1)
        area = 0.0
        for i in edges:
            area += (x[i + 1] - x[i]) * (y[i + 1] + y[i])
        weight = weights[ring] if area > 0 else -weights[ring]
        for i in edges:
            change = weight if y[i + 1] > y[i] else -weight
            first = max(math.ceil(min(y[i], y[i + 1]) - 0.5), 0)
            for row in range(first, min(math.ceil(max(y[i], y[i + 1]) - 0.5), rows)):
                crossing = x[i] + (row + 0.5 - y[i]) * (x[i + 1] - x[i]) / (y[i + 1] - y[i])
                if crossing <= columns - 0.5:
                    total[row, max(math.ceil(crossing - 0.5), 0)] += change
    for row in range(rows):
        running = 0
        for column in range(columns):
            running += total[row, column]
            total[row, column] = running
