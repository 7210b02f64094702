"""The worst terrain obstacle on each receiver's own path."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core import lanes
from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.lanes import Lanes
from coverage_engine.earth.geometry.lattice import value_at
from coverage_engine.earth.geometry.placement import Placement, cells_a_km, locate
from coverage_engine.earth.terrain.source import Heights, TerrainMap
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.propagation.ground_wave.obstacle import (
    LEAST_HEIGHT_WAVELENGTHS,
    REACH_KM,
    db_an_octave,
)
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km

_FINE_STEP_KM = 0.09


class Relief(NamedTuple):
    """Heights, and bounds on them that let the search skip most samples."""

    heights: Heights
    peaks: Heights
    """For each block of cells, the greatest height in it and the eight around it."""
    block: int
    placement: Placement
    step_km: float
    costs: Table
    """`db_an_octave` at each step back from a receiver, a run of them in each row."""
    least_m: float
    limit_km: float


def relief(terrain: TerrainMap, frequency_khz: float, limit_km: float) -> Relief:
    """Prepare the search. Profiles have a sample a cell, or two where cells are coarse."""
    cell_km = terrain.grid.cell_km
    step_km = min(max(cell_km / 2, min(cell_km, _FINE_STEP_KM)), 0.5)
    half_run = lanes.WIDTH / 2 * step_km * cells_a_km(terrain.placement)
    block = math.ceil(min(half_run + 0.5, max(terrain.grid.shape)))
    rows, columns = (-(-side // block) for side in terrain.grid.shape)
    blocks = np.full((rows + 2, columns + 2), -np.inf, dtype=np.float32)
    _block_peaks(terrain.heights, block, np.empty_like(terrain.heights[0]), blocks)
    blocks = np.maximum(np.maximum(blocks[:-2], blocks[1:-1]), blocks[2:])
    peaks = np.maximum(np.maximum(blocks[:, :-2], blocks[:, 1:-1]), blocks[:, 2:])
    steps = 1 + np.arange(lanes.WIDTH * math.ceil(REACH_KM / step_km / lanes.WIDTH))
    costs = db_an_octave(step_km * steps).astype(np.float32).reshape(-1, lanes.WIDTH)
    least_m = LEAST_HEIGHT_WAVELENGTHS * 1000 * wavelength_km(frequency_khz)
    return Relief(
        terrain.heights, peaks, block, terrain.placement, step_km, costs, least_m, limit_km
    )


@kernel
def _block_peaks(heights: Heights, block: int, highest: Heights, peaks: Heights) -> None:
    for i in range(len(peaks) - 2):
        highest[:] = -np.inf
        for line in heights[i * block : (i + 1) * block]:
            for column in range(highest.size):
                highest[column] = (
                    line[column] if line[column] > highest[column] else highest[column]
                )
        for j in range(peaks.shape[1] - 2):
            for each in highest[j * block : (j + 1) * block]:
                peaks[i + 1, j + 1] = max(peaks[i + 1, j + 1], each)


@kernel
def terrain_loss(relief: Relief, x_km: Real, y_km: Real, result: Table) -> None:
    """The loss in dB at each receiver; NaN beyond the limit."""
    site_m = value_at(relief.heights, *locate(relief.placement, 0.0, 0.0))
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if not distance <= relief.limit_km:
            result[i] = np.nan
        elif distance <= relief.step_km:
            result[i] = 0.0
        else:
            result[i] = _worst_obstacle(relief, site_m, x_km[i], y_km[i], distance)


@kernel
def _worst_obstacle(relief: Relief, site_m: float, x: float, y: float, distance: float) -> float:
    heights, peaks, step_km = relief.heights, relief.peaks, relief.step_km
    column, row = locate(relief.placement, x, y)
    own_m = value_at(heights, column, row)
    if math.isnan(own_m):
        return 0.0
    # Looking back, the path is a parabola in the raster and the line rises steadily.
    back_km = min(distance, REACH_KM)
    share, steps = back_km / distance, back_km / step_km
    middle = locate(relief.placement, x - x * share / 2, y - y * share / 2)
    end = locate(relief.placement, x - x * share, y - y * share)
    across, across_bend = _parabola(column, middle[0], end[0], steps)
    down, down_bend = _parabola(row, middle[1], end[1], steps)
    rise_m = (site_m - own_m) * step_km / distance

    # A farther obstacle can only be worse if it is higher than every nearer one.
    highest_m, worst, per_block = relief.least_m, 0.0, 1 / relief.block
    for first in range(1, int(steps) + 1, lanes.WIDTH):
        last, run = min(first + lanes.WIDTH - 1, int(steps)), first // lanes.WIDTH
        k = (first + last) / 2
        block_row = min(max(int((row + k * (down + k * down_bend)) * per_block), 0), len(peaks) - 1)
        block_column = int((column + k * (across + k * across_bend)) * per_block)
        peak_m = peaks[block_row, min(max(block_column, 0), peaks.shape[1] - 1)]
        bound_m = peak_m - own_m - min(first * rise_m, last * rise_m)
        if bound_m <= highest_m:
            continue
        if (
            worst
            and relief.costs[run, 0] * math.log2(np.float32(bound_m / relief.least_m)) <= worst
        ):
            continue
        ks = lanes.at_most(first + lanes.counting(), last)
        ground_m = _heights_at(
            heights, column + ks * (across + ks * across_bend), row + ks * (down + ks * down_bend)
        )
        above_m = lanes.at_least(ground_m - own_m - ks * rise_m, relief.least_m)
        octaves = lanes.log2(1 + (above_m - relief.least_m) * (1 / relief.least_m))
        highest_m = max(highest_m, lanes.greatest(above_m))
        worst = max(worst, lanes.greatest(lanes.row_of(relief.costs, run) * octaves))
    return worst


@kernel
def _heights_at(heights: Heights, column: Lanes, row: Lanes) -> Lanes:
    """`value_at` for a run of samples."""
    column = lanes.at_most(lanes.at_least(column - 0.5, 0), heights.shape[1] - 1)
    row = lanes.at_most(lanes.at_least(row - 0.5, 0), heights.shape[0] - 1)
    left = lanes.at_most(lanes.whole_part(column), heights.shape[1] - 2)
    top = lanes.at_most(lanes.whole_part(row), heights.shape[0] - 2)
    west, east = lanes.pairs_at(heights, top, left)
    upper = west + (column - left) * (east - west)
    west, east = lanes.pairs_at(heights, top + 1, left)
    return upper + (row - top) * (west + (column - left) * (east - west) - upper)


@kernel
def _parabola(first: float, middle: float, last: float, steps: float) -> tuple[float, float]:
    """The linear and square terms, per step, of the curve through three equally spaced values."""
    return (4 * middle - 3 * first - last) / steps, 2 * (first + last - 2 * middle) / steps**2
