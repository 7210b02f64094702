"""The loss due to the worst terrain obstacle on the path to each receiver."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core import simd
from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.simd import Lanes
from coverage_engine.earth.geometry.interpolation import interpolate_at
from coverage_engine.earth.geometry.plane_to_raster import (
    PlaneToRaster,
    max_cells_per_km,
    raster_position,
)
from coverage_engine.earth.terrain.source import Heights, TerrainMap
from coverage_engine.propagation.ground_wave.distance_table import Float32Array
from coverage_engine.propagation.ground_wave.obstacle_loss import (
    MAX_OBSTACLE_DISTANCE_KM,
    MIN_HEIGHT_WAVELENGTHS,
    loss_per_octave_db,
)
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km

_FINE_STEP_KM = 0.09


class ObstacleSearch(NamedTuple):
    """Terrain heights in metres, and upper bounds that let the search skip most samples."""

    heights: Heights
    block_peaks: Heights
    """For each block of cells, the maximum height in it and in the eight blocks around it."""
    block_size: int
    placement: PlaneToRaster
    step_km: float
    loss_per_octave_db: Float32Array
    """The loss per doubling of height at each step back from a receiver; one SIMD vector a row."""
    min_height_m: float
    limit_km: float


def prepare_obstacle_search(
    terrain: TerrainMap, frequency_khz: float, limit_km: float
) -> ObstacleSearch:
    """Build the tables of the obstacle search, for receivers out to `limit_km`.

    A height profile has one sample for each terrain cell, or two where the cells are coarse.
    """
    cell_km = terrain.grid.cell_km
    step_km = min(max(cell_km / 2, min(cell_km, _FINE_STEP_KM)), 0.5)
    half_run = simd.WIDTH / 2 * step_km * max_cells_per_km(terrain.to_raster)
    block_size = math.ceil(min(half_run + 0.5, max(terrain.grid.shape)))
    rows, columns = (-(-side // block_size) for side in terrain.grid.shape)
    blocks = np.full((rows + 2, columns + 2), -np.inf, dtype=np.float32)
    _fill_block_peaks(terrain.heights, block_size, np.empty_like(terrain.heights[0]), blocks)
    blocks = np.maximum(np.maximum(blocks[:-2], blocks[1:-1]), blocks[2:])
    peaks = np.maximum(np.maximum(blocks[:, :-2], blocks[:, 1:-1]), blocks[:, 2:])
    steps = 1 + np.arange(simd.WIDTH * math.ceil(MAX_OBSTACLE_DISTANCE_KM / step_km / simd.WIDTH))
    octave_losses_db = (
        loss_per_octave_db(step_km * steps).astype(np.float32).reshape(-1, simd.WIDTH)
    )
    min_height_m = MIN_HEIGHT_WAVELENGTHS * 1000 * wavelength_km(frequency_khz)
    return ObstacleSearch(
        terrain.heights,
        peaks,
        block_size,
        terrain.to_raster,
        step_km,
        octave_losses_db,
        min_height_m,
        limit_km,
    )


@kernel
def _fill_block_peaks(heights: Heights, block_size: int, highest: Heights, peaks: Heights) -> None:
    """Fill `peaks`, inside a border of one element, with each block's maximum height.

    A block is `block_size` cells square. `highest` is work space for one row of cells.
    """
    for i in range(len(peaks) - 2):
        highest[:] = -np.inf
        for line in heights[i * block_size : (i + 1) * block_size]:
            for column in range(highest.size):
                highest[column] = (
                    line[column] if line[column] > highest[column] else highest[column]
                )
        for j in range(peaks.shape[1] - 2):
            for height in highest[j * block_size : (j + 1) * block_size]:
                peaks[i + 1, j + 1] = max(peaks[i + 1, j + 1], height)


@kernel
def fill_terrain_loss(search: ObstacleSearch, x_km: Real, y_km: Real, result: Float32Array) -> None:
    """Fill `result` with the obstacle loss in dB at each receiver, or NaN beyond the limit."""
    site_m = interpolate_at(search.heights, *raster_position(search.placement, 0.0, 0.0))
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if not distance <= search.limit_km:
            result[i] = np.nan
        elif distance <= search.step_km:
            result[i] = 0.0
        else:
            result[i] = _worst_obstacle_loss_db(search, site_m, x_km[i], y_km[i], distance)


@kernel
def _worst_obstacle_loss_db(
    search: ObstacleSearch, site_m: float, x: float, y: float, distance: float
) -> float:
    """Return the maximum loss of any obstacle on the path to one receiver.

    The receiver is at (x, y) and `distance` from the site, all in km. `site_m` is the height of
    the site. An obstacle's height is measured above the line that joins the two ends.
    """
    heights = search.heights
    peaks = search.block_peaks
    step_km = search.step_km
    column, row = raster_position(search.placement, x, y)
    receiver_m = interpolate_at(heights, column, row)
    if math.isnan(receiver_m):
        return 0.0
    # Going back from the receiver, the path is approximated by a parabola in the raster, and the
    # height of the line between the two ends changes linearly.
    back_km = min(distance, MAX_OBSTACLE_DISTANCE_KM)
    fraction = back_km / distance
    steps = back_km / step_km
    middle = raster_position(search.placement, x - x * fraction / 2, y - y * fraction / 2)
    end = raster_position(search.placement, x - x * fraction, y - y * fraction)
    across, across_bend = _parabola_coefficients(column, middle[0], end[0], steps)
    down, down_bend = _parabola_coefficients(row, middle[1], end[1], steps)
    rise_m = (site_m - receiver_m) * step_km / distance

    # A farther obstacle can only be worse if it is higher than every nearer one.
    highest_m = search.min_height_m
    worst_db = 0.0
    per_block = 1 / search.block_size
    for first in range(1, int(steps) + 1, simd.WIDTH):
        last = min(first + simd.WIDTH - 1, int(steps))
        run = first // simd.WIDTH
        k = (first + last) / 2
        block_row = min(max(int((row + k * (down + k * down_bend)) * per_block), 0), len(peaks) - 1)
        block_column = int((column + k * (across + k * across_bend)) * per_block)
        peak_m = peaks[block_row, min(max(block_column, 0), peaks.shape[1] - 1)]
        bound_m = peak_m - receiver_m - min(first * rise_m, last * rise_m)
        if bound_m <= highest_m:
            continue
        if (
            worst_db
            and search.loss_per_octave_db[run, 0]
            * math.log2(np.float32(bound_m / search.min_height_m))
            <= worst_db
        ):
            continue
        ks = simd.minimum(first + simd.lane_indices(), last)
        ground_m = _heights_at(
            heights, column + ks * (across + ks * across_bend), row + ks * (down + ks * down_bend)
        )
        above_m = simd.maximum(ground_m - receiver_m - ks * rise_m, search.min_height_m)
        octaves = simd.log2(1 + (above_m - search.min_height_m) * (1 / search.min_height_m))
        highest_m = max(highest_m, simd.reduce_max(above_m))
        worst_db = max(
            worst_db, simd.reduce_max(simd.load_row(search.loss_per_octave_db, run) * octaves)
        )
    return worst_db


@kernel
def _heights_at(heights: Heights, column: Lanes, row: Lanes) -> Lanes:
    """Interpolate `heights` bilinearly at one SIMD vector of raster positions."""
    column = simd.minimum(simd.maximum(column - 0.5, 0), heights.shape[1] - 1)
    row = simd.minimum(simd.maximum(row - 0.5, 0), heights.shape[0] - 1)
    left = simd.minimum(simd.truncate(column), heights.shape[1] - 2)
    top = simd.minimum(simd.truncate(row), heights.shape[0] - 2)
    west, east = simd.gather_pairs(heights, top, left)
    upper = west + (column - left) * (east - west)
    west, east = simd.gather_pairs(heights, top + 1, left)
    return upper + (row - top) * (west + (column - left) * (east - west) - upper)


@kernel
def _parabola_coefficients(
    first: float, middle: float, last: float, steps: float
) -> tuple[float, float]:
    """Return b and c of the parabola `first + b * k + c * k**2` through three values.

    The values are at k = 0, `steps` / 2 and `steps`.
    """
    return (4 * middle - 3 * first - last) / steps, 2 * (first + last - 2 * middle) / steps**2
