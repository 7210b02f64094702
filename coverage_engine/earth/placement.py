"""Where each point of the site's plane falls in a raster, in a form that kernels can use."""

import math
from typing import NamedTuple

import numpy as np
from affine import Affine

from coverage_engine.earth.approximate import approximate
from coverage_engine.earth.grid import Grid
from coverage_engine.earth.plane import Pair, Real
from coverage_engine.earth.region import Region
from coverage_engine.jit import kernel

_AIM_KM = 0.002
_FEWEST_KNOTS, _MOST_KNOTS = 24, 512
_PLANE_GRID_CELLS = 16_000_000
_INSIDE = 1e-6


class Placement(NamedTuple):
    """Cell coordinates at a square lattice of knots, one of which is the site."""

    knots: Real
    site_column: float
    site_row: float
    knot_km: float
    last_column: float
    last_row: float


@kernel
def locate(placement: Placement, x_km: float, y_km: float) -> tuple[float, float]:
    """Column and row of a point, held just inside the raster."""
    knots = placement.knots
    u = placement.site_column + x_km / placement.knot_km
    v = placement.site_row + y_km / placement.knot_km
    i, j = min(max(int(v), 0), knots.shape[1] - 2), min(max(int(u), 0), knots.shape[2] - 2)
    column = bilinear(knots[0], i, j, v - i, u - j)
    row = bilinear(knots[1], i, j, v - i, u - j)
    return (
        min(max(column, _INSIDE), placement.last_column),
        min(max(row, _INSIDE), placement.last_row),
    )


@kernel
def bilinear(values: Real, row: int, column: int, down: float, across: float) -> float:
    """The value between four nodes, from the first of them and the fractions beyond it."""
    upper = values[row, column] + across * (values[row, column + 1] - values[row, column])
    lower = values[row + 1, column] + across * (
        values[row + 1, column + 1] - values[row + 1, column]
    )
    return float(upper + down * (lower - upper))


def anywhere(region: Region) -> Placement:
    """The placement of a raster of one cell."""
    return Placement(np.zeros((2, 2, 2)), 0.0, 0.0, region.reach_km, _INSIDE, _INSIDE)


def place(region: Region, grid: Grid) -> Placement | None:
    """Knots close enough for straight lines between them; None across a pole or a seam."""
    west, south, east, north = region.box
    side = max(east - west, north - south)
    placement, error_km = _lattice(region, grid, side / _FEWEST_KNOTS)
    if error_km > _AIM_KM:
        knot_km = max(placement.knot_km * math.sqrt(_AIM_KM / error_km), side / _MOST_KNOTS)
        # The error falls as the square of the spacing, unless the grid is broken here.
        if error_km * (knot_km / placement.knot_km) ** 2 > _worst_km(region):
            return None
        placement, error_km = _lattice(region, grid, knot_km)
    return placement if error_km <= _worst_km(region) else None


def _worst_km(region: Region) -> float:
    """The misplacement at which resampling to the site's plane does better."""
    return max(5 * _AIM_KM, 1e-4 * region.reach_km)


def _lattice(region: Region, grid: Grid, knot_km: float) -> tuple[Placement, float]:
    def exact(x_km: Real, y_km: Real) -> Pair:
        return grid.from_lonlat(*region.plane.to_lonlat(x_km, y_km))

    west, south, east, north = (edge / knot_km for edge in region.box)
    left, top = math.floor(west), math.floor(south)
    x = knot_km * np.arange(left, math.ceil(east) + 1)
    y = knot_km * np.arange(top, math.ceil(north) + 1)
    knots = approximate(exact, x, y, tolerance=0.1 * _AIM_KM / grid.cell_km)
    # The field changes as the root of a first section's length, so the site must be exact.
    site = np.array(exact(np.zeros(1), np.zeros(1)))[:, 0]
    knots += (site - knots[:, -top, -left])[:, None, None]
    placement = Placement(
        knots, float(-left), float(-top), knot_km, grid.columns - _INSIDE, grid.rows - _INSIDE
    )
    return placement, _sag_km(knots, knot_km)


def _sag_km(knots: Real, knot_km: float) -> float:
    """The most that a straight line between knots strays, on the ground."""
    middle = knots[:, 1:-1, 1:-1]
    across, down = knots[:, 1:-1, 2:] - middle, knots[:, 2:, 1:-1] - middle
    bend = np.abs(across + knots[:, 1:-1, :-2] - middle) + np.abs(
        down + knots[:, :-2, 1:-1] - middle
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return float((bend / np.sqrt(across**2 + down**2)).max() * knot_km / 8)


def working_grid(
    region: Region, base: Grid, cell_km: float, max_cells: int
) -> tuple[Grid, Placement]:
    """A grid that holds the whole region in one piece, with cells of about `cell_km`.

    Where it can, it keeps the cell edges of `base`, so that no boundary moves.
    """
    if extent := region.extent(base):
        step = 1 / max(round(base.cell_km / cell_km), 1)
        excess = math.sqrt(extent[2] * extent[3] / max_cells)
        if excess > step:
            step = math.ceil(excess) if excess > 1 else 1 / math.floor(1 / excess)
        grid = base.window(*extent, step)
        if placement := place(region, grid):
            return grid, placement
    grid = _plane_grid(region, min(cell_km, region.resolution_km) / 8)
    placement = place(region, grid)
    assert placement is not None, "the plane has no seam or pole within reach"
    return grid, placement


def _plane_grid(region: Region, cell_km: float) -> Grid:
    west, south, east, north = region.box
    cell_km = max(cell_km, math.sqrt((east - west) * (north - south) / _PLANE_GRID_CELLS))
    # A cell corner at the site keeps apart the grounds that meet there, as at a pole.
    left, top = math.floor(west / cell_km), math.ceil(north / cell_km)
    heading = math.radians(region.plane.heading_deg)
    along, aside = 1000 * cell_km * math.cos(heading), 1000 * cell_km * math.sin(heading)
    at_site = Grid(region.plane.crs, Affine(along, -aside, 0, -aside, -along, 0), 1, 1)
    rows, columns = top - math.floor(south / cell_km), math.ceil(east / cell_km) - left
    return at_site.window(-top, left, rows, columns)
