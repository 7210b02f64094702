"""Put the margins of two runs on one grid, without creating false differences between them."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid, LonLatBox, Raster
from coverage_engine.earth.geometry.interpolation import sample_bilinear
from coverage_engine.earth.geometry.resample import resample_nearest
from coverage_engine.earth.geometry.site_plane import KM_PER_DEGREE, SitePlane
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.planning.service.map_extent import RADIUS_MARGIN_DB

MAX_PIXELS_PER_SIDE = 4000
_ROUNDING_DB = 0.012
"""The maximum difference that can arise from caching a margin in steps of 1/128 dB."""


def align_margins(before: Raster, after: Raster) -> tuple[Grid, Real, Real, list[str]]:
    """Return a grid that covers both maps, each margin (dB) on that grid, and any notes.

    Where the margins differ by no more than the rounding or interpolation error, the later margin
    is set equal to the earlier one.
    """
    grid = _enclosing_grid(before.grid, after.grid)
    if _shares_cells(before.grid, grid) and _shares_cells(after.grid, grid):
        old = resample_nearest(before, grid, np.nan)
        new = resample_nearest(after, grid, np.nan)
        return grid, old, np.where(np.abs(new - old) <= _ROUNDING_DB, old, new), []
    old, old_uncertainty = _interpolate_margin(before, grid)
    new, new_uncertainty = _interpolate_margin(after, grid)
    note = (
        f"The runs' grids differ (pixels of {before.grid.cell_km:.3g} and "
        f"{after.grid.cell_km:.3g} km), so a change too small for them to show was not counted. "
        "The same grid.bounds and grid.resolution_km in both plans would show it."
    )
    return (
        grid,
        old,
        np.where(np.abs(new - old) <= old_uncertainty + new_uncertainty, old, new),
        [note],
    )


def overlap_mask(source: Grid, grid: Grid) -> NDArray[np.bool_]:
    """Return whether each pixel of `grid` lies within the grid `source`."""
    return resample_nearest(Raster(source, np.ones(source.shape, np.bool_)), grid)


def _enclosing_grid(*grids: Grid) -> Grid:
    """Return a grid that covers two grids.

    This is the finer grid, extended to cover the other. If that would be too large, a new grid is
    made from their combined bounds.
    """
    coarse, fine = sorted(grids, key=lambda grid: -grid.cell_km)
    mesh = np.meshgrid(np.linspace(0, coarse.columns, 25), np.linspace(0, coarse.rows, 25))
    columns, rows = np.round(fine.from_lonlat(*coarse.to_lonlat(*mesh)), 3)
    if fine.matches(coarse):
        return fine
    if np.isfinite(columns).all():
        left, top = (min(math.floor(indices.min()), 0) for indices in (columns, rows))
        width = max(math.ceil(columns.max()), fine.columns) - left
        height = max(math.ceil(rows.max()), fine.rows) - top
        if max(width, height) <= 1.5 * MAX_PIXELS_PER_SIDE:
            return fine.window(top, left, height, width)
    bounds = LonLatBox.enclosing([grid.box for grid in grids])
    west, south, east, north = bounds
    min_pixel_km = max(east - west, north - south) * KM_PER_DEGREE / MAX_PIXELS_PER_SIDE
    return GridRequest(None, max(fine.cell_km, min_pixel_km), None, bounds).build_grid(
        SitePlane(0, 0)
    )


def _shares_cells(source: Grid, grid: Grid) -> bool:
    """Return whether the pixels of `source` coincide with pixels of `grid`."""
    column, row = grid.from_xy(source.transform.c, source.transform.f)
    return grid.window(round(float(row)), round(float(column)), *source.shape).matches(source)


def _interpolate_margin(source: Raster, grid: Grid) -> ArrayPair:
    """Return a margin interpolated onto `grid`, and its interpolation uncertainty, both in dB."""
    # A run's maps end just outside the service area. Pixels beyond that get the margin at which
    # mapping stops, so that their neighbours can still be interpolated.
    has_data = ~np.isnan(source.values)
    values = np.where(has_data, source.values, np.float32(-RADIUS_MARGIN_DB))
    curvatures = (np.abs(ndimage.convolve1d(values, [1, -2, 1], axis)) for axis in (0, 1))
    uncertainty = ndimage.maximum_filter(sum(curvatures), 3) / 4
    positions = approximate_on_mesh(
        lambda column, row: source.grid.from_lonlat(*grid.to_lonlat(column, row)),
        np.arange(grid.columns) + 0.5,
        np.arange(grid.rows) + 0.5,
        0.001,
        source.grid.columns_per_turn,
    )
    margin, uncertainty, data_fraction = (
        sample_bilinear(
            layer.astype(np.float32), source.grid.wrap_columns(positions[0]), positions[1]
        )
        for layer in (values, uncertainty, has_data)
    )
    return np.where(data_fraction > 0, margin, np.float32(np.nan)), uncertainty
