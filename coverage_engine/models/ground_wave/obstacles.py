"""The worst terrain obstacle on each receiver's own path."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.lattice import value_at
from coverage_engine.earth.geometry.placement import Placement, locate
from coverage_engine.earth.terrain.source import Heights, TerrainMap
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.propagation.ground_wave.obstacle import (
    LEAST_HEIGHT_WAVELENGTHS,
    REACH_KM,
    obstacle_loss_db,
)
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km

_BLOCK = 4
_FINE_STEP_KM = 0.09


class Relief(NamedTuple):
    """Heights, and bounds on them that let the search skip most samples."""

    heights: Heights
    peaks: Heights
    """For each block of cells, the greatest height in it and the eight around it."""
    placement: Placement
    step_km: float
    wavelength_m: float
    limit_km: float


def relief(terrain: TerrainMap, frequency_khz: float, limit_km: float) -> Relief:
    """Prepare the search. Profiles have a sample a cell, or two where cells are coarse."""
    cell_km = terrain.grid.cell_km
    step_km = min(max(cell_km / 2, min(cell_km, _FINE_STEP_KM)), 0.5)
    rows, columns = (-(-side // _BLOCK) for side in terrain.grid.shape)
    blocks = np.full((rows + 2, columns + 2), -np.inf, dtype=np.float32)
    _block_peaks(terrain.heights, blocks[1:, 1:])
    blocks = np.maximum(np.maximum(blocks[:-2], blocks[1:-1]), blocks[2:])
    peaks = np.maximum(np.maximum(blocks[:, :-2], blocks[:, 1:-1]), blocks[:, 2:])
    wavelength_m = 1000 * wavelength_km(frequency_khz)
    return Relief(terrain.heights, peaks, terrain.placement, step_km, wavelength_m, limit_km)


@kernel
def _block_peaks(heights: Heights, peaks: Heights) -> None:
    for row in range(heights.shape[0]):
        for column in range(heights.shape[1]):
            if heights[row, column] > peaks[row // _BLOCK, column // _BLOCK]:
                peaks[row // _BLOCK, column // _BLOCK] = heights[row, column]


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
    fastest = max(
        abs(across) + 2 * abs(across_bend) * steps, abs(down) + 2 * abs(down_bend) * steps
    )
    half_run = int(min((_BLOCK - 0.5) / fastest, 32.0))

    # A farther obstacle can only be worse if it is higher than every nearer one.
    highest_m = LEAST_HEIGHT_WAVELENGTHS * relief.wavelength_m
    worst = 0.0
    for first in range(1, int(steps) + 1, 2 * half_run + 1):
        last = min(first + 2 * half_run, int(steps))
        k = (first + last) / 2
        block_row = min(max(int(row + k * (down + k * down_bend)) // _BLOCK, 0), len(peaks) - 1)
        block_column = int(column + k * (across + k * across_bend)) // _BLOCK
        peak_m = peaks[block_row, min(max(block_column, 0), peaks.shape[1] - 1)]
        bound_m = peak_m - own_m - min(first * rise_m, last * rise_m)
        if bound_m <= highest_m:
            continue
        if worst and obstacle_loss_db(first * step_km, bound_m / relief.wavelength_m) <= worst:
            continue
        for k in range(first, last + 1):
            ground_m = value_at(
                heights, column + k * (across + k * across_bend), row + k * (down + k * down_bend)
            )
            above_m = ground_m - own_m - k * rise_m
            if above_m > highest_m:
                highest_m = above_m
                worst = max(worst, obstacle_loss_db(k * step_km, above_m / relief.wavelength_m))
    return worst


@kernel
def _parabola(first: float, middle: float, last: float, steps: float) -> tuple[float, float]:
    """The linear and square terms, per step, of the curve through three equally spaced values."""
    return (4 * middle - 3 * first - last) / steps, 2 * (first + last - 2 * middle) / steps**2
