"""A world mask of salt water at 30″ that fits in a few megabytes, and path tracing across it.

A block of 64 × 64 cells is all land, all sea, or 64 words that each hold 8 × 8 cells as bits.
Tracing crosses a block or word that contains no shore in one step.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.jit import kernel, kernel_not_inlined
from coverage_engine.earth import coastlines
from coverage_engine.earth.geometry.sphere import RADIUS_KM, SPHERE_KM_PER_DEGREE

_CELLS_PER_DEGREE = 120
_ROWS = 180 * _CELLS_PER_DEGREE
_COLUMNS = 360 * _CELLS_PER_DEGREE
_CELL_KM = SPHERE_KM_PER_DEGREE / _CELLS_PER_DEGREE
_LAND = 0
_SEA = 1
_MAX_BLOCKS = 20_000
_MAX_STRAIGHT_KM = 12.0
"""The maximum length of a great circle that is treated as a straight line in the mask."""
_ALL_BITS_SET = np.uint64(2**64 - 1)


class SeaMask(NamedTuple):
    """The world's salt water, in a form that kernels can use.

    `blocks` gives each block's row in `words`. Rows 0 and 1 mean all land and all sea. `secants`
    and `tangents` are those of the latitude of each row of cells.
    """

    blocks: NDArray[np.uint16]
    words: NDArray[np.uint64]
    secants: Real
    tangents: Real


def lonlat_to_cells(lon: Real, lat: Real) -> ArrayPair:
    """Return the mask's fractional columns and rows for positions in degrees.

    The cells are the same as those of the built-in ground map.
    """
    return (lon + 180) % 360 * _CELLS_PER_DEGREE - 0.5, (90 - lat) * _CELLS_PER_DEGREE


@cache
def world_mask() -> SeaMask:
    """Return the mask, which is rasterised from the built-in shorelines on the first call."""
    lines = coastlines.shorelines()
    is_caspian = coastlines.is_caspian(lines)
    low = lines.min_lonlat[is_caspian]
    high = lines.max_lonlat[is_caspian]
    in_caspian = ((lines.min_lonlat >= low) & (lines.max_lonlat <= high)).all(axis=1)
    rings = np.flatnonzero(
        np.isin(lines.levels, (1, 5)) | is_caspian | in_caspian & (lines.levels == 3)
    )
    edges = lines.points, lines.starts[rings], lines.counts[rings]
    row_offsets = np.zeros(_ROWS + 1, np.int64)
    _find_row_crossings(*edges, row_offsets[1:], np.empty(0, np.int32))
    row_offsets = np.cumsum(row_offsets)
    columns = np.empty(row_offsets[-1], np.int32)
    _find_row_crossings(*edges, row_offsets[:-1].copy(), columns)
    blocks = np.empty((-(-_ROWS // 64), _COLUMNS // 64), np.uint16)
    words = np.zeros((_MAX_BLOCKS, 64), np.uint64)
    words[_SEA] = _ALL_BITS_SET
    count = _pack_blocks(
        row_offsets, columns, np.empty((64, _COLUMNS // 64), np.uint64), blocks, words
    )
    lat = np.radians(np.clip(90 - (np.arange(_ROWS) + 0.5) / _CELLS_PER_DEGREE, -89, 89))
    return SeaMask(blocks, words[:count], 1 / np.cos(lat), np.tan(lat))


@kernel
def _find_row_crossings(
    points: NDArray[np.float32],
    starts: NDArray[np.int64],
    counts: NDArray[np.int64],
    row_offsets: NDArray[np.int64],
    columns: NDArray[np.int32],
) -> None:
    """Count or record the points at which shorelines cross each row of cells.

    If `columns` is empty, only count each row's crossings in `row_offsets`. Otherwise write the
    column of each crossing to `columns` at its row's offset, and advance that offset.
    """
    for ring in range(starts.size):
        for i in range(starts[ring], starts[ring] + counts[ring] - 1):
            x = (np.float64(points[i, 0]) + 180) * _CELLS_PER_DEGREE
            y = (90.0 - points[i, 1]) * _CELLS_PER_DEGREE
            next_x = (np.float64(points[i + 1, 0]) + 180) * _CELLS_PER_DEGREE
            next_y = (90.0 - points[i + 1, 1]) * _CELLS_PER_DEGREE
            for row in range(math.ceil(min(y, next_y) - 0.5), math.ceil(max(y, next_y) - 0.5)):
                if columns.size:
                    crossing_x = x + (row + 0.5 - y) * (next_x - x) / (next_y - y)
                    columns[row_offsets[row]] = math.ceil(crossing_x - 1 - 1e-7)
                row_offsets[row] += 1


@kernel
def _pack_blocks(
    row_offsets: NDArray[np.int64],
    columns: NDArray[np.int32],
    band: NDArray[np.uint64],
    blocks: NDArray[np.uint16],
    words: NDArray[np.uint64],
) -> int:
    """Fill `blocks` and `words` from the shore crossings; return the rows of `words` used.

    The crossings of row i are `columns[row_offsets[i]:row_offsets[i + 1]]`. `band` is a work
    array for the bits of 64 rows of cells.
    """
    count = 2
    lowest_bit = np.uint64(1)
    for top in range(len(blocks)):
        for line in range(64):
            row = min(64 * top + line, _ROWS - 1)
            bits = band[line]
            salt = _ALL_BITS_SET
            bits[:] = 0
            for column in columns[row_offsets[row] : row_offsets[row + 1]]:
                salt ^= _ALL_BITS_SET if column // _COLUMNS % 2 else np.uint64(0)
                bits[column % _COLUMNS >> 6] ^= lowest_bit << np.uint64(column % _COLUMNS & 63)
            for j in range(bits.size):
                word = bits[j]
                if word:
                    for shift in (1, 2, 4, 8, 16, 32):
                        word ^= word << np.uint64(shift)
                bits[j] = word ^ salt
                salt = _ALL_BITS_SET if bits[j] >> np.uint64(63) else np.uint64(0)
        for j in range(band.shape[1]):
            any_bits = np.uint64(0)
            all_bits = _ALL_BITS_SET
            for line in range(64):
                any_bits = any_bits | band[line, j]
                all_bits = all_bits & band[line, j]
            blocks[top, j] = _LAND if not any_bits else _SEA if all_bits == _ALL_BITS_SET else count
            if blocks[top, j] == count:
                for line in range(64):
                    for k in range(8):
                        byte = band[line, j] >> np.uint64(8 * k) & np.uint64(255)
                        words[count, line // 8 * 8 + k] |= byte << np.uint64(8 * (line % 8))
                count += 1
    return count


@kernel
def uniform_square_at(mask: SeaMask, column: int, row: int) -> tuple[bool, int]:
    """Return whether a cell is sea, and the side (64, 8 or 1 cells) of its uniform square.

    The square is the cell's block if that is all land or all sea, or else its word, or the cell.
    """
    column += _COLUMNS * (int(column < 0) - int(column >= _COLUMNS))
    j = np.uint32(column)
    i = np.uint32(min(max(row, 0), _ROWS - 1))
    block = mask.blocks[i >> 6, j >> 6]
    if block <= _SEA:
        return block == _SEA, 64
    word = mask.words[block, np.uint32((i & 56) + (j >> 3 & 7))]
    if not word or word == _ALL_BITS_SET:
        return word == _ALL_BITS_SET, 8
    return bool(word >> np.uint64(8 * (i & 7) + (j & 7)) & np.uint64(1)), 1


def is_sea(lon: Real, lat: Real) -> NDArray[np.bool_]:
    """Return whether each position, in flat arrays of degrees, is on salt water."""
    on_sea = np.empty(lon.size, np.bool_)
    columns, rows = np.floor(lonlat_to_cells(lon, lat)).astype(np.int64)
    _look_up_sea(world_mask(), columns, rows, on_sea)
    return on_sea


@kernel
def _look_up_sea(
    mask: SeaMask, columns: NDArray[np.int64], rows: NDArray[np.int64], out: NDArray[np.bool_]
) -> None:
    for i in range(out.size):
        out[i] = uniform_square_at(mask, columns[i], rows[i])[0]


@kernel
def shore_clearance_km(mask: SeaMask, column: float, row: float) -> float:
    """Return a lower bound on the distance from a position in the mask to the nearest shore."""
    j = math.floor(column)
    i = math.floor(row)
    is_sea, side = uniform_square_at(mask, j, i)
    for trial_side in (64, 8, 1):
        is_clear = trial_side <= side
        for k in range(9 * is_clear):
            neighbour = uniform_square_at(
                mask, j + (k % 3 - 1) * trial_side, i + (k // 3 - 1) * trial_side
            )
            is_clear &= neighbour[0] == is_sea and neighbour[1] >= trial_side
        if is_clear:
            return trial_side * _CELL_KM / mask.secants[min(max(i, 0), _ROWS - 1)]
    return 0.0


@kernel_not_inlined
def trace_sea_crossing(
    mask: SeaMask,
    column: float,
    row: float,
    east: float,
    north: float,
    sea_within_km: float,
    length_km: float,
) -> tuple[float, float, float]:
    """Trace a great circle from a position in the mask, and return three distances in km.

    They are the distance to the first sea, the distance to the first land after that, and the
    total length of land from there on. Either of the first two is `length_km` if it is not
    reached. (`east`, `north`) is the initial direction, as a unit vector. Tracing stops early if
    there is no sea within `sea_within_km`.
    """
    km = 0.0
    to_sea_km = length_km
    to_land_km = length_km
    land_km = 0.0
    while km < length_km:
        leg_km = min(_MAX_STRAIGHT_KM, length_km - km)
        middle_row = min(max(int(row - north * leg_km / (2 * _CELL_KM)), 0), _ROWS - 1)
        half_turn = east * mask.tangents[middle_row] * leg_km / (2 * RADIUS_KM)
        east, north = east + north * half_turn, north - east * half_turn
        columns_per_km = east * mask.secants[middle_row] / _CELL_KM + 1e-12
        rows_per_km = 1e-12 - north / _CELL_KM
        along_km = 0.0
        while along_km < leg_km:
            j = math.floor(column + columns_per_km * along_km)
            i = math.floor(row + rows_per_km * along_km)
            is_sea, side = uniform_square_at(mask, j, i)
            exit_km = min(
                ((j & -side) + side * (columns_per_km > 0) - column) / columns_per_km,
                ((i & -side) + side * (rows_per_km > 0) - row) / rows_per_km,
            )
            exit_km = min(max(exit_km, along_km) + 1e-6, leg_km)
            if is_sea:
                to_sea_km = min(to_sea_km, km + along_km)
            elif to_sea_km < length_km:
                to_land_km = min(to_land_km, km + along_km)
                land_km = land_km + exit_km - along_km
            elif km + exit_km >= sea_within_km:
                return length_km, length_km, 0.0
            along_km = exit_km
        column = column + columns_per_km * leg_km
        row = row + rows_per_km * leg_km
        km = km + leg_km
        east, north = east + north * half_turn, north - east * half_turn
    return to_sea_km, to_land_km, land_km
