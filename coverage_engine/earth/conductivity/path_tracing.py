"""Find exactly where a path from the site crosses from one kind of ground to another."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.boundary_clearance import BLOCK_SIDE, Clearance
from coverage_engine.earth.conductivity.measured_radials import MeasuredSectors
from coverage_engine.earth.geometry.plane_to_raster import (
    EDGE_MARGIN_CELLS,
    PlaneToRaster,
    max_straight_km,
    raster_position,
)

AxisSpan = tuple[float, float, int]
"""A piece's first and last cell coordinate, and the axis's stride in memory."""


class TraceableGround(NamedTuple):
    """The ground about a site, for kernels."""

    cells: GroundClasses
    to_raster: PlaneToRaster
    measured_sectors: MeasuredSectors
    clearance: Clearance
    block_km: float
    """A path that is no longer than this moves by at most one of its blocks."""


def allocate_trace_buffers(ground: TraceableGround) -> tuple[Real, GroundClasses]:
    """Room for the boundaries of any path, which turns at most once along each axis."""
    capacity = 4 * sum(ground.cells.shape) + 2 * ground.measured_sectors.ground_classes.size + 8
    return np.empty(capacity), np.empty(capacity + 1, dtype=np.uint16)


@kernel
def trace_boundaries(
    ground: TraceableGround,
    direction_x: float,
    direction_y: float,
    start_km: float,
    stop_km: float,
    boundaries_km: Real,
    ground_classes: GroundClasses,
) -> int:
    """Follow the unit direction (aside, along), and count the boundaries.

    Their distances go to `edges`; the grounds before, between and after them go to `kinds`.
    """
    wedges = ground.measured_sectors
    section = beyond = 0
    if wedges.start_angles_rad.size:
        wedge = wedges.start_angles_rad.size - 1
        angle = math.atan2(direction_x, direction_y)
        for i in range(wedges.start_angles_rad.size):
            wedge = i if wedges.start_angles_rad[i] <= angle else wedge
        section = wedges.section_starts[wedge]
        beyond = wedges.section_starts[wedge + 1]
    while section < beyond and wedges.ends_km[section] <= start_km:
        section += 1
    count = -1
    while True:
        end_km = min(wedges.ends_km[section], stop_km) if section < beyond else stop_km
        if section < beyond and wedges.ground_classes[section]:
            count = _enter_ground_class(
                wedges.ground_classes[section], start_km, boundaries_km, ground_classes, count
            )
        else:
            count = _trace_raster(
                ground,
                direction_x,
                direction_y,
                start_km,
                end_km,
                boundaries_km,
                ground_classes,
                count,
            )
        if not end_km < stop_km:
            return count
        start_km = end_km
        section = section + 1


@kernel
def _enter_ground_class(
    ground_class: int,
    distance_km: float,
    boundaries_km: Real,
    ground_classes: GroundClasses,
    count: int,
) -> int:
    """Start the path, if `count` is -1, or else add a boundary where the ground changes."""
    if count >= 0:
        if ground_classes[count] == ground_class:
            return count
        boundaries_km[count] = distance_km
    ground_classes[count + 1] = ground_class
    return count + 1


@kernel
def _trace_raster(
    ground: TraceableGround,
    direction_x: float,
    direction_y: float,
    start_km: float,
    stop_km: float,
    boundaries_km: Real,
    ground_classes: GroundClasses,
    count: int,
) -> int:
    """Add the raster's boundaries, in pieces short enough to be straight in it."""
    cells = ground.cells
    placement = ground.to_raster
    column, row = raster_position(placement, start_km * direction_x, start_km * direction_y)
    count = _enter_ground_class(
        cells[np.uint64(row), np.uint64(column)], start_km, boundaries_km, ground_classes, count
    )
    turn = 2 * math.pi * placement.columns_per_radian
    while start_km < stop_km:
        clear = ground.clearance[
            np.uint32(row / BLOCK_SIDE + 1), np.uint32(column / BLOCK_SIDE + 1)
        ]
        clear_km = (clear - 1.0) * ground.block_km
        if start_km + clear_km > stop_km:
            break
        if clear_km > placement.knot_km:  # whole pieces, so that leaping moves no boundary
            start_km += placement.knot_km * np.floor(clear_km / placement.knot_km)
            column, row = raster_position(placement, start_km * direction_x, start_km * direction_y)
            continue
        end_km = min(start_km + max_straight_km(placement, row), stop_km)
        end_column, end_row = raster_position(placement, end_km * direction_x, end_km * direction_y)
        resume = end_column
        if turn and abs(end_column - column) > turn / 2:  # stop at the seam, resume beyond it
            westward = end_column > column
            edge = EDGE_MARGIN_CELLS if westward else placement.last_column
            share = _clamped_fraction(
                edge - column, end_column - column + (-turn if westward else turn)
            )
            end_km = start_km + share * (end_km - start_km) + 1e-9
            end_column = edge
            end_row = row + share * (end_row - row)
            resume = placement.last_column if westward else EDGE_MARGIN_CELLS
        columns = (column, end_column, 1)
        rows = (row, end_row, cells.shape[1])
        flat = abs(end_column - column) >= abs(end_row - row)
        major, minor = (columns, rows) if flat else (rows, columns)
        if count + 2 * abs(major[1] - major[0]) + 4 < boundaries_km.size:
            count = _trace_straight_segment(
                cells,
                major,
                minor,
                start_km,
                end_km - start_km,
                boundaries_km,
                ground_classes,
                count,
            )
        start_km = end_km
        column = resume
        row = end_row
    return count


@kernel
def _trace_straight_segment(
    cells: GroundClasses,
    major: AxisSpan,
    minor: AxisSpan,
    start_km: float,
    length_km: float,
    boundaries_km: Real,
    ground_classes: GroundClasses,
    count: int,
) -> int:
    """Add one straight piece's boundaries.

    In each cell along the major axis the line crosses at most one edge of the minor axis,
    so two looks suffice. Each writes a boundary, which is kept only if the ground has changed:
    that is quicker than a branch that cannot be foreseen.
    """
    (u0, u1, u_stride) = major
    (v0, v1, v_stride) = minor
    forward = u1 > u0
    direction = 1 if forward else -1
    slope = (v1 - v0) / (u1 - u0) if u1 != u0 else 0.0
    u = int(u0)
    v = int(v0)
    leaving = v0 + (u + forward - u0) * slope
    per_u = direction / max(abs(u1 - u0), 1e-200)
    per_v = math.copysign(1 / max(abs(v1 - v0), 1e-200), v1 - v0)
    kind = ground_classes[count]
    flat = cells.flat
    one = np.uint64(1)
    passed = np.uint64(count)
    for left in range(abs(int(u1) - u), -1, -1):
        found = flat[np.uint64(u * u_stride + v * v_stride)]
        boundaries_km[passed] = start_km + length_km * min(
            max((u + (not forward) - u0) * per_u, 0.0), 1.0
        )
        ground_classes[passed + one] = found
        passed += np.uint64(found != kind)
        entered = v
        v = int(leaving if left else v1)
        kind = flat[np.uint64(u * u_stride + v * v_stride)]
        boundaries_km[passed] = start_km + length_km * min(
            max((max(entered, v) - v0) * per_v, 0.0), 1.0
        )
        ground_classes[passed + one] = kind
        passed += np.uint64(found != kind)
        u += direction
        leaving += direction * slope
    return np.int64(passed)  # type: ignore[return-value]


@kernel
def _clamped_fraction(part: float, whole: float) -> float:
    """A fraction that stays from 0 to 1 even for a line along a cell's very edge."""
    return min(max(part / whole, 0.0), 1.0) if whole else 0.0
