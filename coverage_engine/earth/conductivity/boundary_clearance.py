"""Distances to the nearest change of ground class, which let path tracing skip uniform ground."""

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import GroundClasses
from coverage_engine.core.jit import kernel

BLOCK_SIDE = 8
_MAX_CLEARANCE = 250
Clearance = NDArray[np.uint8]


def compute_clearance(cells: GroundClasses) -> Clearance:
    """Return the distance, in blocks, from each block of cells to the nearest ground boundary.

    A block is BLOCK_SIDE × BLOCK_SIDE cells. Distances are limited to 250. The result has a
    border of one extra block on every side.
    """
    rows, columns = (-(-side // BLOCK_SIDE) for side in cells.shape)
    clearance = np.full((rows + 2, columns + 2), _MAX_CLEARANCE, np.uint8)
    changes = np.empty(columns * BLOCK_SIDE, np.uint16)
    _mark_boundary_blocks(cells, changes, changes.view(np.uint64), clearance)
    for direction in (1, -1):
        _sweep_distances(clearance, direction)
    return clearance


@kernel
def _mark_boundary_blocks(
    cells: GroundClasses, changes: GroundClasses, words: NDArray[np.uint64], clearance: Clearance
) -> None:
    """Set `clearance` to 0 in each block where a cell differs from its right or lower neighbour.

    `changes` is a work row, and `words` is the same memory viewed as four cells to an element.
    """
    rows, columns = cells.shape
    for block in range(len(clearance) - 2):
        changes[:] = 0
        for row in range(block * BLOCK_SIDE, min(block * BLOCK_SIDE + BLOCK_SIDE, rows)):
            line = cells[row]
            beside = cells[row, 1:]
            below = cells[min(row + 1, rows - 1)]
            for j in range(columns - 1):
                changes[j] |= (line[j] ^ beside[j]) | (line[j] ^ below[j])
            changes[columns - 1] |= line[columns - 1] ^ below[columns - 1]
        for j in range(clearance.shape[1] - 2):
            clearance[block + 1, j + 1] = 0 if words[2 * j] | words[2 * j + 1] else _MAX_CLEARANCE


@kernel
def _sweep_distances(clearance: Clearance, direction: int) -> None:
    """Do one pass of a distance transform in place: forwards for `direction` 1, back for -1."""
    rows, columns = clearance.shape
    for i in range(1, rows - 1):
        row = i if direction > 0 else rows - 1 - i
        line = clearance[row]
        previous_line = clearance[row - direction]
        last = _MAX_CLEARANCE
        for j in range(1, columns - 1):
            column = j if direction > 0 else columns - 1 - j
            line[column] = last = min(
                line[column],
                min(previous_line[column - 1], previous_line[column], previous_line[column + 1])
                + 1,
                last + 1,
            )
