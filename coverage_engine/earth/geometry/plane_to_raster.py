"""Map points of a site's plane to columns and rows of a raster, in a form that kernels can use."""

import math
from typing import NamedTuple

import numpy as np
from affine import Affine

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.approximate_transform import (
    CoordinateTransform,
    approximate_on_mesh,
)
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import bilinear
from coverage_engine.earth.geometry.region import Region

_TARGET_ERROR_KM = 0.002
_MIN_KNOTS = 24
_MAX_KNOTS = 512
# This spacing suits a grid in degrees at middle latitudes, so a small map needs under _MIN_KNOTS.
_DEFAULT_KNOT_KM = 9.0
_MAX_PLANE_GRID_CELLS = 16_000_000
_EARTH_RADIUS_KM = 6371.0

EDGE_MARGIN_CELLS = 1e-6
"""The minimum distance, in cells, between a mapped point and the edge of the raster."""


class PlaneToRaster(NamedTuple):
    """A mapping from km in a site's plane to a raster, interpolated between knots.

    The knots form a square lattice, `knot_km` apart. The origin of the plane is at lattice index
    (`site_row`, `site_column`). `knots[0]` and `knots[1]` hold each knot's column and row in the
    raster. Results are limited to `last_column` and `last_row`.

    Near a pole, the columns and rows of a raster in degrees cannot be interpolated. The knots
    then hold the three components of a vector from the earth's centre, and the last three fields
    convert its longitude and latitude to a column and a row. Otherwise those fields are 0.
    """

    knots: Real
    site_column: float
    site_row: float
    knot_km: float
    last_column: float
    last_row: float
    columns_per_radian: float = 0.0
    rows_per_radian: float = 0.0
    equator_row: float = 0.0

    def with_origin_at(self, x_km: float, y_km: float) -> "PlaneToRaster":
        """Return the same mapping with the origin of the plane moved to (`x_km`, `y_km`)."""
        return self._replace(
            site_column=self.site_column + x_km / self.knot_km,
            site_row=self.site_row + y_km / self.knot_km,
        )


@kernel
def raster_position(to_raster: PlaneToRaster, x_km: float, y_km: float) -> tuple[float, float]:
    """Return the fractional column and row of a point of the plane, kept just inside the raster."""
    knots = to_raster.knots
    u = to_raster.site_column + x_km / to_raster.knot_km
    v = to_raster.site_row + y_km / to_raster.knot_km
    i = min(max(int(v), 0), knots.shape[1] - 2)
    j = min(max(int(u), 0), knots.shape[2] - 2)
    column = bilinear(knots[0], i, j, v - i, u - j)
    row = bilinear(knots[1], i, j, v - i, u - j)
    if to_raster.columns_per_radian:
        lon = math.atan2(row, column)
        lat = math.atan2(bilinear(knots[2], i, j, v - i, u - j), math.sqrt(row**2 + column**2))
        middle_column = (to_raster.last_column + EDGE_MARGIN_CELLS) / 2
        column = middle_column + to_raster.columns_per_radian * lon
        row = to_raster.equator_row + to_raster.rows_per_radian * lat
    return (
        min(max(column, EDGE_MARGIN_CELLS), to_raster.last_column),
        min(max(row, EDGE_MARGIN_CELLS), to_raster.last_row),
    )


@kernel
def max_straight_km(to_raster: PlaneToRaster, row: float) -> float:
    """Return the maximum length of path from `row` that counts as a straight line in the raster."""
    if not to_raster.columns_per_radian:
        return to_raster.knot_km
    lat = (row - to_raster.equator_row) / to_raster.rows_per_radian
    to_pole_km = _EARTH_RADIUS_KM * max(math.pi / 2 - abs(lat), 1e-10)
    return min(math.sqrt(8 * _TARGET_ERROR_KM * to_pole_km), to_pole_km / 4, to_raster.knot_km)


@kernel
def max_cells_per_km(to_raster: PlaneToRaster) -> float:
    """Return the maximum number of columns or rows that 1 km can cross; infinity near a pole."""
    knots = to_raster.knots
    max_squared = 0.0
    for component in range(2):
        for i in range(knots.shape[1] - 1):
            for j in range(knots.shape[2] - 1):
                here = knots[component, i, j]
                max_squared = max(
                    max_squared,
                    (knots[component, i + 1, j] - here) ** 2
                    + (knots[component, i, j + 1] - here) ** 2,
                )
    return (
        np.inf
        if to_raster.columns_per_radian
        else 1.02 * math.sqrt(max_squared) / to_raster.knot_km
    )


def single_cell_mapping(region: Region) -> PlaneToRaster:
    """Return the mapping to a raster of one cell, which every point falls in."""
    return PlaneToRaster(
        np.zeros((2, 2, 2)), 0.0, 0.0, region.reach_km, EDGE_MARGIN_CELLS, EDGE_MARGIN_CELLS
    )


def map_plane_to_raster(
    region: Region, grid: Grid, allow_polar: bool = True
) -> PlaneToRaster | None:
    """Return the mapping from a region's plane to `grid`, with knots spaced for an error of 2 m.

    A larger error is accepted where that would need too many knots. Return None if the region
    crosses the seam or the edge of the grid's projection. If `allow_polar` is false, also return
    None for a grid in degrees near a pole, so that any mapping that is returned is continuous.
    """
    west, south, east, north = region.bounds_km
    side = max(east - west, north - south)
    min_knot_km = side / _MAX_KNOTS
    max_knot_km = max(side / _MIN_KNOTS, min(_DEFAULT_KNOT_KM, side / 6))
    to_raster = _build_mapping(region, grid, max_knot_km, lambda column, row: (column, row))
    error_km = _interpolation_error_km(to_raster)
    if error_km <= _TARGET_ERROR_KM:
        return to_raster
    # The error falls as the square of the spacing, unless the grid has a discontinuity here.
    knot_km = max_knot_km * math.sqrt(_TARGET_ERROR_KM / error_km)
    if allow_polar and grid.columns_per_turn and not knot_km >= 2 * min_knot_km:
        knot_km = _EARTH_RADIUS_KM * math.sqrt(8 * _TARGET_ERROR_KM / region.reach_km)
        return _unit_vector_mapping(region, grid, min(max(knot_km, min_knot_km), max_knot_km))
    knot_km = max(knot_km, min_knot_km)
    if not error_km * (knot_km / max_knot_km) ** 2 <= _max_error_km(region):
        return None
    to_raster = _build_mapping(region, grid, knot_km, lambda column, row: (column, row))
    return to_raster if _interpolation_error_km(to_raster) <= _max_error_km(region) else None


def _max_error_km(region: Region) -> float:
    """Return the position error above which it is better to resample to the site's plane."""
    return max(5 * _TARGET_ERROR_KM, 1e-4 * region.reach_km)


def _unit_vector_mapping(region: Region, grid: Grid, knot_km: float) -> PlaneToRaster:
    """Return a mapping whose knots hold vectors, for a grid in degrees near a pole."""
    columns_per_radian = grid.columns_per_turn / (2 * math.pi)
    rows_per_radian = columns_per_radian * abs(grid.transform.a) / grid.transform.e
    equator_row = -grid.transform.f / grid.transform.e

    def unit_vector(column: Real, row: Real) -> tuple[Real, ...]:
        """Return the vector to a position, with longitude 0 at the grid's middle column."""
        lon = (column - grid.columns / 2) / columns_per_radian
        lat = (row - equator_row) / rows_per_radian
        # The vector is scaled to cells, so that the tolerance is the same as for columns and rows.
        axis_distance = abs(rows_per_radian) * np.cos(lat)
        return (
            axis_distance * np.cos(lon),
            axis_distance * np.sin(lon),
            abs(rows_per_radian) * np.sin(lat),
        )

    return _build_mapping(region, grid, knot_km, unit_vector)._replace(
        columns_per_radian=columns_per_radian,
        rows_per_radian=rows_per_radian,
        equator_row=equator_row,
    )


def _build_mapping(
    region: Region, grid: Grid, knot_km: float, to_knot_values: CoordinateTransform
) -> PlaneToRaster:
    """Return a mapping over the region whose knots hold `to_knot_values(column, row)`."""

    def exact_knot_values(x_km: Real, y_km: Real) -> tuple[Real, ...]:
        return to_knot_values(*grid.from_lonlat(*region.plane.to_lonlat(x_km, y_km)))

    west, south, east, north = (edge / knot_km for edge in region.bounds_km)
    left = math.floor(west)
    top = math.floor(south)
    x = knot_km * np.arange(left, math.ceil(east) + 1)
    y = knot_km * np.arange(top, math.ceil(north) + 1)
    # The site's position must be exact, because the field strength changes with the square root
    # of the length of the first section of ground.
    site = np.array(exact_knot_values(np.zeros(1), np.zeros(1)))[:, 0]
    knots = approximate_on_mesh(
        exact_knot_values, x, y, 0.1 * _TARGET_ERROR_KM / grid.cell_km, components=site.size
    )
    knots += (site - knots[:, -top, -left])[:, None, None]
    return PlaneToRaster(
        knots,
        float(-left),
        float(-top),
        knot_km,
        grid.columns - EDGE_MARGIN_CELLS,
        grid.rows - EDGE_MARGIN_CELLS,
    )


def _interpolation_error_km(to_raster: PlaneToRaster) -> float:
    """Return the maximum position error of interpolating between knots; NaN if a knot is NaN."""
    return _max_relative_curvature(to_raster.knots) * to_raster.knot_km / 8


@kernel
def _max_relative_curvature(knots: Real) -> float:
    """Return the maximum ratio of the knots' second difference to their first difference.

    Return NaN if any ratio is NaN.
    """
    max_squared = nan_count = 0.0
    for component in knots:
        for i in range(1, len(component) - 1):
            for j in range(1, component.shape[1] - 1):
                middle = component[i, j]
                across = component[i, j + 1] - middle
                down = component[i + 1, j] - middle
                curvature = abs(across + component[i, j - 1] - middle) + abs(
                    down + component[i - 1, j] - middle
                )
                squared = curvature * curvature / (across * across + down * down)
                max_squared = max(max_squared, squared)
                nan_count = nan_count + np.isnan(squared)
    return np.nan if nan_count else math.sqrt(max_squared)


def working_grid(
    region: Region, base: Grid, cell_km: float, max_cells: int, allow_polar: bool = True
) -> tuple[Grid, PlaneToRaster]:
    """Return a grid that covers the region in one piece, and the mapping from the plane to it.

    The cells are about `cell_km` high, or larger if more than `max_cells` would be needed. Where
    possible the grid keeps the CRS and the cell edges of `base`, so that no boundary moves.
    Otherwise it is a finer grid in the site's plane. `allow_polar` is passed to
    `map_plane_to_raster`.
    """
    if extent := region.cell_extent(base):
        step = 1 / max(round(base.cell_km / cell_km), 1)
        min_step = math.sqrt(extent[2] * extent[3] / max_cells)
        if min_step > step:
            step = math.ceil(min_step) if min_step > 1 else 1 / math.floor(1 / min_step)
        grid = base.window(*extent, step)
        if to_raster := map_plane_to_raster(region, grid, allow_polar):
            return grid, to_raster
    grid = plane_grid(region, min(cell_km, region.resolution_km) / 8)
    to_raster = map_plane_to_raster(region, grid)
    assert to_raster is not None, "the plane has no seam or pole within reach"
    return grid, to_raster


def plane_grid(region: Region, cell_km: float) -> Grid:
    """Return a grid over the region in the site's plane, which has no pole or seam.

    The cells are `cell_km` wide, or larger if more than 16 million would be needed.
    """
    west, south, east, north = region.bounds_km
    cell_km = max(cell_km, math.sqrt((east - west) * (north - south) / _MAX_PLANE_GRID_CELLS))
    left = math.floor(west / cell_km)
    top = math.ceil(north / cell_km)
    heading = math.radians(region.plane.heading_deg)
    cell_cos_m = 1000 * cell_km * math.cos(heading)
    cell_sin_m = 1000 * cell_km * math.sin(heading)
    at_site = Grid(
        region.plane.crs, Affine(cell_cos_m, -cell_sin_m, 0, -cell_sin_m, -cell_cos_m, 0), 1, 1
    )
    rows = top - math.floor(south / cell_km)
    columns = math.ceil(east / cell_km) - left
    return at_site.window(-top, left, rows, columns)
