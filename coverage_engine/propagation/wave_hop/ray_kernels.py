"""The kernels of the wave-hop method: rays to the nodes of radials, and their sum at receivers.

A ray's amplitude varies slowly, so it is interpolated between nodes. Its length determines the
interference between rays, so it is computed for each receiver from the interpolated reflection
height.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Complex, GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.fast_math import fast_exp, sine_and_cosine
from coverage_engine.propagation.ground_wave.smooth_earth import EARTH_RADIUS_KM
from coverage_engine.propagation.wave_hop.ray_factors import MIN_SINE, SINE_STEP

CELL_KM = 25.0
_SQRT_DISTANCE_STEP = 0.4  # nodes are equally spaced in the square root of distance
_BATCH = 512
# The offset in the work space of each quantity of a batch of receivers.
_DISTANCE, _ACROSS, _OUTWARD, _NEPERS, _RADIANS, _HEIGHT, _LENGTH, _SINE, _REAL, _IMAG = range(
    0, 10 * _BATCH, _BATCH
)


class RadialProfiles(NamedTuple):
    """The conditions along each radial (rows) at intervals of CELL_KM (columns).

    These are the reflection height, and the fractional rows to read from the `reflection` and
    `bounce` tables of RayTables.
    """

    heights_km: Real
    reflection_rows: Real
    bounce_rows: Real


class RayTables(NamedTuple):
    """The natural logarithms of a ray's factors, and two constants.

    The columns of `reflection` (the ionosphere) are cosines of incidence. Those of `bounce` (the
    ground), `departure` and `arrival` are sines of elevation.
    """

    reflection: Complex
    bounce: Complex
    departure: Complex
    """The transmitter's antenna factor with the focusing, in one row."""
    arrival: Complex
    """The receiver's antenna factor, with one row for each ground class."""
    wavenumber: float
    cosine_power: int
    """The exponent of cos ψ in the antenna patterns: 2 for a vertical receiver, 1 for a loop."""


class RayNodes(NamedTuple):
    """Each ray's log amplitude, phase and mean reflection height, by radial, node and hop count."""

    nepers: Real
    radians: Real
    heights_km: Real


def empty_nodes(radials: int, reach_km: float, hops: int) -> tuple[RayNodes, Real]:
    """Allocate the nodes of radials that run to `reach_km`.

    Also return the distances in km at which their RadialProfiles must be sampled.
    """
    count = int(math.sqrt(reach_km) / _SQRT_DISTANCE_STEP) + 3
    cells = CELL_KM * np.arange(int((_SQRT_DISTANCE_STEP * count) ** 2 / CELL_KM) + 2)
    return RayNodes(*np.empty((3, radials, count, hops), np.float32)), cells


@kernel
def _hop_geometry(half_sine: float, height_km: float) -> tuple[float, float]:
    """Return the ray length in km of one hop, and the sine of its elevation.

    `half_sine` is the sine of a quarter of the angle that the hop subtends at the earth's centre.
    """
    drop = 2 * (EARTH_RADIUS_KM + height_km) * half_sine**2
    leg = math.sqrt(height_km**2 + 2 * EARTH_RADIUS_KM * drop)
    return 2 * leg, (height_km - drop) / leg


@kernel
def _interpolate_row(table: Complex, row: int, position: float) -> complex:
    """Return the value in one row of `table` at the fractional column `position`."""
    column = min(max(int(position), 0), table.shape[1] - 2)
    return complex(
        table[row, column] + (position - column) * (table[row, column + 1] - table[row, column])
    )


@kernel
def _interpolate_table(table: Complex, row: float, position: float) -> complex:
    """Return the value of `table` at a fractional row and the fractional column `position`."""
    first = int(row)
    low = _interpolate_row(table, first, position)
    return low + (row - first) * (
        _interpolate_row(table, min(first + 1, len(table) - 1), position) - low
    )


@kernel
def _value_at_distance(values: Real, distance_km: float) -> float:
    """Interpolate `values`, which are CELL_KM apart, at a distance."""
    cell = int(distance_km / CELL_KM)
    return float(values[cell] + (distance_km / CELL_KM - cell) * (values[cell + 1] - values[cell]))


@kernel
def fill_nodes(
    profiles: RadialProfiles, tables: RayTables, start: int, stop: int, nodes: RayNodes
) -> None:
    """Fill `nodes` for the radials from `start` up to `stop`.

    Three factors of each ray are left for `sum_rays`: its spreading loss, the phase due to its
    length, and the receiver's antenna factor.
    """
    for radial in range(start, stop):
        heights = profiles.heights_km[radial]
        for node in range(nodes.heights_km.shape[1]):
            distance = max((node * _SQRT_DISTANCE_STEP) ** 2, 1e-3)
            for hops in range(1, nodes.heights_km.shape[2] + 1):
                hop_km = distance / hops
                arc = hop_km / (2 * EARTH_RADIUS_KM)
                half_sine = math.sin(arc / 2)
                total = 0j
                length = 0.0
                height = 0.0
                for apex in range(hops):
                    apex_km = _value_at_distance(heights, (apex + 0.5) * hop_km)
                    hop_length = _hop_geometry(half_sine, apex_km)[0]
                    cosine = 2 * (apex_km + 2 * EARTH_RADIUS_KM * half_sine**2) / hop_length
                    row = _value_at_distance(
                        profiles.reflection_rows[radial], (apex + 0.5) * hop_km
                    )
                    total += _interpolate_table(
                        tables.reflection, row, cosine * (tables.reflection.shape[1] - 1)
                    )
                    length = length + hop_length
                    height = height + apex_km / hops
                hop_length, sine = _hop_geometry(half_sine, height)
                sine_position = (sine - MIN_SINE) / SINE_STEP
                for bounce in range(1, hops):
                    total += _interpolate_table(
                        tables.bounce,
                        _value_at_distance(profiles.bounce_rows[radial], bounce * hop_km),
                        sine_position,
                    )
                total += _interpolate_row(tables.departure, 0, sine_position) + _log_convergence(
                    arc, hops, height
                )
                nodes.nepers[radial, node, hops - 1] = total.real
                nodes.radians[radial, node, hops - 1] = total.imag - tables.wavenumber * (
                    length - hops * hop_length
                )
                nodes.heights_km[radial, node, hops - 1] = height


@kernel
def _log_convergence(arc: float, hops: int, height_km: float) -> float:
    """Return the logarithm of the geometric part of the focusing factor.

    `arc` is half the angle in radians that one hop subtends at the earth's centre. Beyond the
    horizon, the focusing in the vertical plane keeps its value at the horizon.
    """
    u = 1 + height_km / EARTH_RADIUS_KM
    cosine = max(math.cos(arc), 1 / u)
    lateral_focusing = 2 * hops * math.sin(arc) / math.sin(2 * hops * arc)
    return 0.5 * math.log(
        u * u * lateral_focusing * (u - cosine) / math.sqrt(1 + u * u - 2 * u * cosine)
    )


@kernel
def _fast_sine(x: float) -> float:
    """Return sin x by its Taylor series, for x up to a quarter of the longest path's arc."""
    return x * (1 - x * x / 6 * (1 - x * x / 20 * (1 - x * x / 42 * (1 - x * x / 72))))


def sum_rays(
    nodes: RayNodes,
    tables: RayTables,
    distance_km: Real,
    turns: Real,
    kinds: GroundClasses,
    hop_details: Complex,
) -> Complex:
    """Return the complex sky wave at each receiver, in mV/m per volt of cymomotive force.

    `turns` is each receiver's fractional radial index, and `kinds` is its ground class. Unless
    `hop_details` is empty, it is filled with four quantities by receiver and hop count: the field,
    the ray length minus the distance (km), the sine of elevation and the reflection height (km).
    """
    total = np.zeros(distance_km.size, np.complex128)
    _sum_rays(
        nodes,
        tables,
        distance_km,
        turns,
        kinds,
        np.empty(_IMAG + _BATCH),
        np.empty((2, _BATCH), np.uint64),
        total,
        hop_details,
    )
    return total


@kernel
def _sum_rays(
    nodes: RayNodes,
    tables: RayTables,
    distance_km: Real,
    turns: Real,
    kinds: GroundClasses,
    work: Real,
    corners: NDArray[np.uint64],
    total: Complex,
    hop_details: Complex,
) -> None:
    """Add the complex field of every sky-wave hop to each receiver's `total`.

    `nodes` holds the rays at the nodes of the radials. Each receiver has a distance, a fractional
    radial index in `turns`, and a ground class in `kinds`. `hop_details`, unless it is empty,
    receives values for each hop. `work` and `corners` are work space.

    Receivers are taken in batches. Table look-ups and arithmetic are in separate loops, so that the
    arithmetic can be vectorised.
    """
    radials, count, hops = nodes.heights_km.shape
    for start in range(0, total.size, _BATCH):
        size = min(total.size - start, _BATCH)
        for i in range(size):
            distance = distance_km[start + i]
            radial = int(turns[start + i])
            position = min(math.sqrt(distance) / _SQRT_DISTANCE_STEP, count - 1.001)
            node = int(position)
            work[_DISTANCE + i] = distance
            work[_ACROSS + i] = turns[start + i] - radial
            work[_OUTWARD + i] = (position**2 - node**2) / (2 * node + 1)
            corners[0, i] = (radial * count + node) * hops
            corners[1, i] = (min(radial + 1, radials - 1) * count + node) * hops
        for hop in range(hops):
            _interpolate_nodes(nodes, hop, size, corners, work)
            for i in range(size):
                hop_length, work[_SINE + i] = _hop_geometry(
                    _fast_sine(work[_DISTANCE + i] / (4 * EARTH_RADIUS_KM * (hop + 1))),
                    work[_HEIGHT + i],
                )
                work[_LENGTH + i] = hop_length * (hop + 1)
            for i in range(size):
                arrival = _interpolate_row(
                    tables.arrival, kinds[start + i], (work[_SINE + i] - MIN_SINE) / SINE_STEP
                )
                work[_NEPERS + i] += arrival.real
                work[_RADIANS + i] += arrival.imag
            _fill_hop_fields(tables, size, work)
            for i in range(size):
                total[start + i] += complex(work[_REAL + i], work[_IMAG + i])
            for i in range(size if hop_details.size else 0):
                hop_details[0, start + i, hop] = complex(work[_REAL + i], work[_IMAG + i])
                hop_details[1, start + i, hop] = work[_LENGTH + i] - work[_DISTANCE + i]
                hop_details[2, start + i, hop] = work[_SINE + i]
                hop_details[3, start + i, hop] = work[_HEIGHT + i]


@kernel
def _interpolate_nodes(
    nodes: RayNodes, hop: int, size: int, corners: NDArray[np.uint64], work: Real
) -> None:
    """Put one ray's log amplitude, phase and height in `work`, for a batch of `size` receivers.

    Each value is interpolated between two nodes on each of two radials. `corners` has the flat
    index of the nearer node on each radial.
    """
    node_stride = np.uint64(nodes.heights_km.shape[2])
    for i in range(size):
        left = corners[0, i] + np.uint64(hop)
        right = corners[1, i] + np.uint64(hop)
        across = np.float32(work[_ACROSS + i])
        outward = np.float32(work[_OUTWARD + i])
        for row, values in (
            (_NEPERS, nodes.nepers),
            (_RADIANS, nodes.radians),
            (_HEIGHT, nodes.heights_km),
        ):
            flat = values.flat
            near = flat[left] + across * (flat[right] - flat[left])
            far = flat[left + node_stride] + across * (
                flat[right + node_stride] - flat[left + node_stride]
            )
            work[row + i] = near + outward * (far - near)


@kernel
def _fill_hop_fields(tables: RayTables, size: int, work: Real) -> None:
    """Put the real and imaginary parts of one ray's field in `work`, for a batch of receivers."""
    for i in range(size):
        cosine_squared = abs(1 - work[_SINE + i] ** 2)
        pattern = cosine_squared if tables.cosine_power == 2 else math.sqrt(cosine_squared)
        amplitude = 2 * pattern / work[_LENGTH + i] * fast_exp(work[_NEPERS + i])
        phase = work[_RADIANS + i] - tables.wavenumber * (work[_LENGTH + i] - work[_DISTANCE + i])
        sine, cosine = sine_and_cosine(phase / (2 * math.pi))
        work[_REAL + i] = amplitude * cosine
        work[_IMAG + i] = amplitude * sine


@kernel
def fill_fading_waves(
    hop_details: Complex,
    volts: float,
    height_sd_radians: Real,
    waves: Complex,
    phase_sd: Real,
    power: Real,
) -> None:
    """Convert the `hop_details` of `sum_rays` to inputs for `fading_statistics.fill_power_moments`.

    Column 0 of `waves` is left for the ground wave, whose `phase_sd` is 0. The other columns get
    each ray's field times `volts`. `height_sd_radians` is the standard deviation of the reflection
    height times the wavenumber. `power` gets the sum of the rays' powers.
    """
    for i in range(height_sd_radians.size):
        phase_sd[i, 0] = 0
        power[i] = 1e-60
        for hop in range(hop_details.shape[2]):
            wave = waves[i, hop + 1] = volts * hop_details[0, i, hop]
            power[i] += wave.real**2 + wave.imag**2
            incidence_sine_squared = (1 - hop_details[2, i, hop].real ** 2) / (
                1 + hop_details[3, i, hop].real / EARTH_RADIUS_KM
            ) ** 2
            phase_sd[i, hop + 1] = (
                2 * (hop + 1) * height_sd_radians[i] * math.sqrt(1 - incidence_sine_squared)
            )
