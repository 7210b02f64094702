"""Find the exact distances at which a path from the site passes into another ground class."""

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
"""A segment's first and last cell coordinate along one axis, and that axis's stride in memory."""


class TraceableGround(NamedTuple):
    """The ground classes and measured sectors around a site, in a form that kernels can use."""

    cells: GroundClasses
    to_raster: PlaneToRaster
    measured_sectors: MeasuredSectors
    clearance: Clearance
    block_km: float
    """A distance within which a path moves by at most one block of `clearance`."""


def allocate_trace_buffers(ground: TraceableGround) -> tuple[Real, GroundClasses]:
    """Return `boundaries_km` and `ground_classes` arrays that are long enough for any path.

    Their size relies on a path reversing at most once along each axis of the raster.
    """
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
    """Trace a radial from `start_km` to `stop_km`, and return the number of ground boundaries.

    (`direction_x`, `direction_y`) is a unit vector in the site's plane. The distances of the
    boundaries are written to `boundaries_km`. The classes before, between and after them are
    written to `ground_classes`. Measured sections take priority over the raster.
    """
    sectors = ground.measured_sectors
    section = stop_section = 0
    if sectors.start_angles_rad.size:
        sector = sectors.start_angles_rad.size - 1
        angle = math.atan2(direction_x, direction_y)
        for i in range(sectors.start_angles_rad.size):
            sector = i if sectors.start_angles_rad[i] <= angle else sector
        section = sectors.section_starts[sector]
        stop_section = sectors.section_starts[sector + 1]
    while section < stop_section and sectors.ends_km[section] <= start_km:
        section += 1
    count = -1
    while True:
        end_km = min(sectors.ends_km[section], stop_km) if section < stop_section else stop_km
        if section < stop_section and sectors.ground_classes[section]:
            count = _enter_ground_class(
                sectors.ground_classes[section], start_km, boundaries_km, ground_classes, count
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
    """Record that the path is in `ground_class` at a distance; return the new boundary count.

    A `count` of -1 starts the path. Otherwise a boundary is added if the class has changed.
    """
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
    """Add the raster's boundaries from `start_km` to `stop_km`; return the new boundary count.

    The path is followed in segments that are short enough to be straight in the raster.
    """
    cells = ground.cells
    to_raster = ground.to_raster
    column, row = raster_position(to_raster, start_km * direction_x, start_km * direction_y)
    count = _enter_ground_class(
        cells[np.uint64(row), np.uint64(column)], start_km, boundaries_km, ground_classes, count
    )
    columns_per_turn = 2 * math.pi * to_raster.columns_per_radian
    while start_km < stop_km:
        clear_blocks = ground.clearance[
            np.uint32(row / BLOCK_SIDE + 1), np.uint32(column / BLOCK_SIDE + 1)
        ]
        clear_km = (clear_blocks - 1.0) * ground.block_km
        if start_km + clear_km > stop_km:
            break
        # Skip uniform ground in whole segments, so that skipping does not move any boundary.
        if clear_km > to_raster.knot_km:
            start_km += to_raster.knot_km * np.floor(clear_km / to_raster.knot_km)
            column, row = raster_position(to_raster, start_km * direction_x, start_km * direction_y)
            continue
        end_km = min(start_km + max_straight_km(to_raster, row), stop_km)
        end_column, end_row = raster_position(to_raster, end_km * direction_x, end_km * direction_y)
        next_column = end_column
        # If the segment crosses the raster's seam, stop there and resume on the other side.
        if columns_per_turn and abs(end_column - column) > columns_per_turn / 2:
            westward = end_column > column
            edge = EDGE_MARGIN_CELLS if westward else to_raster.last_column
            fraction = _clamped_fraction(
                edge - column,
                end_column - column + (-columns_per_turn if westward else columns_per_turn),
            )
            end_km = start_km + fraction * (end_km - start_km) + 1e-9
            end_column = edge
            end_row = row + fraction * (end_row - row)
            next_column = to_raster.last_column if westward else EDGE_MARGIN_CELLS
        columns = (column, end_column, 1)
        rows = (row, end_row, cells.shape[1])
        along_row = abs(end_column - column) >= abs(end_row - row)
        major, minor = (columns, rows) if along_row else (rows, columns)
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
        column = next_column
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
    """Add the boundaries along one straight segment, and return the new boundary count.

    The major axis is the one along which the segment crosses more cells. In each cell along it,
    the segment crosses at most one edge of the minor axis, so two look-ups are enough. Each
    look-up writes a boundary, which is counted only if the class has changed. That is faster
    than a branch that the processor cannot predict.
    """
    u0, u1, u_stride = major
    v0, v1, v_stride = minor
    forward = u1 > u0
    direction = 1 if forward else -1
    slope = (v1 - v0) / (u1 - u0) if u1 != u0 else 0.0
    u = int(u0)
    v = int(v0)
    exit_v = v0 + (u + forward - u0) * slope
    per_u = direction / max(abs(u1 - u0), 1e-200)
    per_v = math.copysign(1 / max(abs(v1 - v0), 1e-200), v1 - v0)
    last_class = ground_classes[count]
    flat_cells = cells.flat
    unsigned_one = np.uint64(1)
    written = np.uint64(count)
    for remaining in range(abs(int(u1) - u), -1, -1):
        entry_class = flat_cells[np.uint64(u * u_stride + v * v_stride)]
        boundaries_km[written] = start_km + length_km * min(
            max((u + (not forward) - u0) * per_u, 0.0), 1.0
        )
        ground_classes[written + unsigned_one] = entry_class
        written += np.uint64(entry_class != last_class)
        entry_v = v
        v = int(exit_v if remaining else v1)
        last_class = flat_cells[np.uint64(u * u_stride + v * v_stride)]
        boundaries_km[written] = start_km + length_km * min(
            max((max(entry_v, v) - v0) * per_v, 0.0), 1.0
        )
        ground_classes[written + unsigned_one] = last_class
        written += np.uint64(entry_class != last_class)
        u += direction
        exit_v += direction * slope
    return np.int64(written)  # type: ignore[return-value]


@kernel
def _clamped_fraction(part: float, whole: float) -> float:
    """Return `part / whole` limited to 0 to 1, or 0 if `whole` is 0, as along a cell's edge."""
    return min(max(part / whole, 0.0), 1.0) if whole else 0.0
