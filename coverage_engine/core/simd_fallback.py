"""The operations of `core/simd.py` on small NumPy arrays.

This form runs in plain Python, and compiles with Numba's public features alone.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel

WIDTH = 16
Floats = NDArray[Any]


@kernel
def lane_indices() -> Floats:
    """Return the numbers 0 to WIDTH - 1 as floats."""
    return np.arange(WIDTH) * 1.0


@kernel
def maximum(lanes: Floats, floor: float) -> Floats:
    """Return the greater of each value and `floor`. NaN becomes `floor`."""
    return np.fmax(lanes, floor)


@kernel
def minimum(lanes: Floats, ceiling: float) -> Floats:
    """Return the smaller of each value and `ceiling`."""
    return np.fmin(lanes, ceiling)


@kernel
def reduce_sum(lanes: Floats) -> Any:
    """Return the sum of the values."""
    return lanes.sum()


@kernel
def reduce_max(lanes: Floats) -> Any:
    """Return the maximum of the values."""
    return lanes.max()


@kernel
def truncate(lanes: Floats) -> Floats:
    """Return each value rounded towards 0."""
    return np.trunc(lanes)


@kernel
def log2(lanes: Floats) -> Floats:
    """Return the base-2 logarithm of each value, which must be positive."""
    return np.log2(lanes)


@kernel
def load_row(table: Floats, row: int) -> Floats:
    """Return one row of a float32 table that has WIDTH columns."""
    return table[row].astype(np.float64)


@kernel
def weighted_row_sum(weights: Floats, table: Floats) -> Floats:
    """Return the sum of the first WIDTH rows of a table, each multiplied by its weight."""
    result = np.zeros(WIDTH)
    for row in range(WIDTH):
        result += weights[row] * table[row]
    return result


@kernel
def store(lanes: Floats, values: Floats, first: int) -> None:
    """Write the lanes into `values`, starting at the flat index `first`."""
    values.ravel()[first : first + WIDTH] = lanes


@kernel
def gather_pairs(table: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Return `table[row, column]` and `table[row, column + 1]` for each lane's row and column."""
    left = np.empty(WIDTH)
    right = np.empty(WIDTH)
    for lane in range(WIDTH):
        row = int(rows[lane])
        column = int(columns[lane])
        left[lane] = table[row, column]
        right[lane] = table[row, column + 1]
    return left, right
