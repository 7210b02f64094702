"""Fill holes in a terrain model from their edges."""

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel


def fill_voids(heights: NDArray[np.float32], voids: NDArray[np.bool_], depth: int) -> None:
    """Give each void the mean of its known neighbours, ring by ring, `depth` cells inwards."""
    waiting = np.flatnonzero(voids)
    _peel(heights, waiting, np.empty(waiting.size, dtype=np.float32), depth)


@kernel
def _peel(
    heights: NDArray[np.float32], waiting: NDArray[np.int64], found: NDArray[np.float32], depth: int
) -> None:
    rows, columns = heights.shape
    count = waiting.size
    for _ in range(depth):
        for i in range(count):
            row, column = divmod(waiting[i], columns)
            total = known = 0.0
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    if not np.isnan(heights[r, c]):
                        total += heights[r, c]
                        known += 1
            found[i] = total / known if known else np.nan
        left = 0
        for i in range(count):
            if np.isnan(found[i]):
                waiting[left] = waiting[i]
                left += 1
            else:
                heights[waiting[i] // columns, waiting[i] % columns] = found[i]
        if left in (0, count):
            return
        count = left
