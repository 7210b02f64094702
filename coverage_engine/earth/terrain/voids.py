"""Fill voids in a terrain model, working inwards from their edges."""

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.jit import kernel


def fill_voids(heights: NDArray[np.float32], voids: NDArray[np.bool_], depth_cells: int) -> None:
    """Give each cell marked in `voids` the mean height of its known neighbours, in place.

    Each pass fills one more ring of cells, up to `depth_cells` from the edge of a void.
    """
    void_indices = np.flatnonzero(voids)
    _fill_from_edges(
        heights, void_indices, np.empty(void_indices.size, dtype=np.float32), depth_cells
    )


@kernel
def _fill_from_edges(
    heights: NDArray[np.float32],
    void_indices: NDArray[np.int64],
    new_heights: NDArray[np.float32],
    depth_cells: int,
) -> None:
    """Fill the cells at the flat indices `void_indices`, one ring in each pass.

    `void_indices` is overwritten, and `new_heights` is a work array of the same size.
    """
    rows, columns = heights.shape
    count = void_indices.size
    for _ in range(depth_cells):
        for i in range(count):
            row, column = divmod(void_indices[i], columns)
            total = neighbour_count = 0.0
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    if not np.isnan(heights[r, c]):
                        total += heights[r, c]
                        neighbour_count += 1
            new_heights[i] = total / neighbour_count if neighbour_count else np.nan
        remaining = 0
        for i in range(count):
            if np.isnan(new_heights[i]):
                void_indices[remaining] = void_indices[i]
                remaining += 1
            else:
                heights[void_indices[i] // columns, void_indices[i] % columns] = new_heights[i]
        if remaining in (0, count):
            return
        count = remaining
