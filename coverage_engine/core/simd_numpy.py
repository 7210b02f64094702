"""The operations of `core/lanes.py` on small NumPy arrays.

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
    """The numbers 0, 1, 2 and so on."""
    return np.arange(WIDTH) * 1.0


@kernel
def maximum(lanes: Floats, floor: float) -> Floats:
    """Each value raised to `floor`. NaN becomes `floor` too."""
    return np.fmax(lanes, floor)


@kernel
def minimum(lanes: Floats, ceiling: float) -> Floats:
    """Each value lowered to `ceiling`."""
    return np.fmin(lanes, ceiling)


@kernel
def reduce_sum(lanes: Floats) -> Any:
    """The sum of the values."""
    return lanes.sum()


@kernel
def reduce_max(lanes: Floats) -> Any:
    """The greatest value."""
    return lanes.max()


@kernel
def truncate(lanes: Floats) -> Floats:
    """Each value rounded towards 0."""
    return np.trunc(lanes)


@kernel
def log2(lanes: Floats) -> Floats:
    """The binary logarithm of each value, which must be positive."""
    return np.log2(lanes)


@kernel
def load_row(table: Floats, row: int) -> Floats:
    """One row of a float32 table that has WIDTH columns."""
    return table[row].astype(np.float64)


@kernel
def weighted_row_sum(weights: Floats, table: Floats) -> Floats:
    """The sum of the first WIDTH rows of a table, each multiplied by its share."""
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
    """A table's values at some rows and columns, and its values one column further on."""
    left = np.empty(WIDTH)
    right = np.empty(WIDTH)
    for lane in range(WIDTH):
        row = int(rows[lane])
        column = int(columns[lane])
        left[lane] = table[row, column]
        right[lane] = table[row, column + 1]
    return left, right
