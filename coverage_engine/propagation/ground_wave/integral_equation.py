"""Hufford's integral equation for the ground wave over irregular, mixed ground.

The unknown is the attenuation function W. Nodes are equally spaced in the square root of distance.
In that variable the field is smooth right up to the transmitter, and the integration weights of
both singularities depend only on the sums and differences of node indices.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.core.notes import (
    Note,
)
from coverage_engine.core.notices import format_percent
from coverage_engine.propagation.ground_wave.fast_math import sine_and_cosine
from coverage_engine.propagation.ground_wave.smooth_earth import (
    DB_PER_NEPER,
    SmoothEarth,
    wavenumber_per_km,
)

METHOD = "integral-equation"
MAX_SLOPE = 0.3
"""At this slope, the equation's small-angle approximations are in error by 5 %."""

MIN_STEPS = 512
MAX_STEPS = 16_384
_PATH_TOLERANCE_DB = 0.02
_MAX_RELIABLE_LOSS_DB = 90.0


class PathSurface(NamedTuple):
    """The ground along one path: sections of constant surface impedance, and a height profile."""

    edges_km: Real
    """The start of each section, and the end of the last."""
    impedances: Complex
    heights_km: Real
    """Heights above sea level, at equal steps from one end of the path to the other."""


class PathSolution(NamedTuple):
    """The solution of the integral equation at each node of one path."""

    distance_km: Real
    log_attenuation: Complex
    """Ln W, with its phase unwrapped and referred to a wave along the sea-level arc."""
    is_steep: NDArray[np.bool_]

    def log_attenuation_at(self, distance_km: Real) -> Complex:
        """Return ln W at any distances along the path, by interpolation between the nodes."""
        return np.interp(np.sqrt(distance_km), np.sqrt(self.distance_km), self.log_attenuation)


def solve(wavenumber: float, radius_km: float, surface: PathSurface, steps: int) -> PathSolution:
    """Solve the integral equation along one path in `steps` steps.

    `wavenumber` is in radians per km, and `radius_km` is the effective radius of the earth.
    """
    from scipy.ndimage import gaussian_filter1d

    length_km = float(surface.edges_km[-1])
    distance = length_km * (np.arange(steps + 1) / steps) ** 2
    cell_edges_km = np.minimum(
        length_km * (np.arange(-0.5, steps + 1).clip(0) / steps) ** 2, length_km
    )
    impedance_integral = np.append(0, np.cumsum(surface.impedances * np.diff(surface.edges_km)))
    impedance = np.diff(np.interp(cell_edges_km, surface.edges_km, impedance_integral)) / np.diff(
        cell_edges_km
    )
    # The equation includes only forward waves, so it cannot resolve features shorter than λ/2π.
    samples = np.linspace(0, length_km, surface.heights_km.size)
    smoothed_heights = gaussian_filter1d(
        surface.heights_km, max(1 / wavenumber, length_km / steps) / samples[1], mode="nearest"
    )
    height = np.interp(distance, samples, smoothed_heights)
    slope = np.diff(np.interp(cell_edges_km, samples, smoothed_heights)) / np.diff(cell_edges_km)
    rise = height - height[0]
    nonzero_distance = np.maximum(distance, 1e-300)
    level = rise - distance**2 / (2 * radius_km)
    factor = impedance + slope - distance / radius_km
    field = np.empty(steps + 1, np.complex128)
    lead = wavenumber * level**2 / (2 * nonzero_distance)
    _march_along_path(
        wavenumber,
        length_km / steps**2,
        level,
        impedance,
        factor,
        lead,
        _weight_tables(steps),
        np.empty((4, steps + 1)),
        field,
    )
    chord_minus_arc = (
        rise**2 / (2 * nonzero_distance)
        + distance * (height + height[0]) / (2 * radius_km)
        - distance**3 / (24 * radius_km**2)
    )
    field *= np.exp(-1j * wavenumber * chord_minus_arc)
    return PathSolution(
        distance,
        np.log(np.abs(field)) + 1j * np.unwrap(np.angle(field)),
        np.abs(slope) > MAX_SLOPE,
    )


def check_settings(earth: SmoothEarth) -> None:
    """Raise an InputError unless both antennas are vertical and on the ground."""
    if earth.tx_height_m or earth.rx_height_m or earth.polarization != "vertical":
        raise InputError(
            "the integral equation is for vertical antennas on the ground; leave out tx_height_m, "
            "rx_height_m and polarization"
        )


def solve_until_converged(
    solve_with_steps: Callable[[int], list[PathSolution]], tolerance_db: float, max_steps: int
) -> tuple[list[PathSolution], float]:
    """Double the number of steps until 95 % of the nodes change by at most `tolerance_db`.

    `solve_with_steps` solves one or more paths with a given number of steps. The doubling also
    stops at `max_steps`. Return the last solutions and the last change in dB. A phase change of
    one radian counts the same as an amplitude change of one neper.
    """
    steps = MIN_STEPS
    coarse = solve_with_steps(MIN_STEPS)
    while True:
        steps *= 2
        fine = solve_with_steps(steps)
        changes = np.array(
            [
                new.log_attenuation[::2] - old.log_attenuation
                for old, new in zip(coarse, fine, strict=True)
            ]
        )
        # Nodes are dense near the transmitter, so only the outer 3/4 of the path is compared.
        change_db = DB_PER_NEPER * float(np.percentile(np.abs(changes[:, steps // 4 :]), 95))
        if change_db <= tolerance_db or steps >= max_steps:
            return fine, change_db
        coarse = fine


def convergence_notes(change_db: float, tolerance_db: float, min_level_db: float) -> list[str]:
    """Return warnings if the solution did not converge, or if its attenuation is very large.

    `change_db` is the change at the last doubling of the steps. `min_level_db` is the minimum of
    20 log|W| on the paths.
    """
    notes = []
    if not change_db <= max(2 * tolerance_db, 0.2):  # also true for NaN
        notes.append(
            "The integral equation had not settled to a stable result: the last halving of its "
            f"step changed the field by {change_db:.2g} dB."
        )
    if min_level_db < -_MAX_RELIABLE_LOSS_DB:
        notes.append(
            f"Where the ground attenuates the wave by more than {_MAX_RELIABLE_LOSS_DB:g} dB, the "
            "integral equation's numerical error may overstate the field strength."
        )
    return notes


def steep_slope_notes(solutions: list[PathSolution]) -> list[str]:
    """Return a warning if any slope exceeds MAX_SLOPE.

    For one path it lists the steep ranges. For several it gives the percentage that have any.
    """
    steep_km = [
        solution.distance_km[solution.is_steep] for solution in solutions if solution.is_steep.any()
    ]
    if not steep_km:
        return []
    if len(solutions) == 1:
        runs = np.split(
            steep_km[0],
            np.flatnonzero(np.diff(steep_km[0]) > solutions[0].distance_km[-1] / 50) + 1,
        )
        ranges = ", ".join(f"{run[0]:.4g} to {run[-1]:.4g}" for run in runs[:6])
        location = f"at {ranges} km"
        if len(runs) > 6:
            location += " and beyond"
    else:
        location = f"on {format_percent(100 * len(steep_km) / len(solutions))} of the radials"
    sentence = (
        "Slopes are over {slope:g} {where}, as steep_zone shows. The integral equation is not "
        "valid for such slopes, so the field strength on and just behind them is approximate."
    )
    text = sentence.format(slope=MAX_SLOPE, where=location)
    general = sentence.format(slope=MAX_SLOPE, where="on some paths")
    return [Note(text, general=general)]


def solve_path(
    earth: SmoothEarth, frequency_khz: float, surface: PathSurface, step_km: float | None = None
) -> tuple[PathSolution, list[str]]:
    """Solve one path, and return its solution and its notes.

    If `step_km` is given, no step is longer than that. Otherwise the steps are halved until the
    solution converges.
    """
    check_settings(earth)
    solve_with_steps = partial(solve, wavenumber_per_km(frequency_khz), earth.radius_km, surface)
    if step_km is None:
        solutions, change_db = solve_until_converged(
            lambda steps: [solve_with_steps(steps)], _PATH_TOLERANCE_DB, MAX_STEPS
        )
    else:
        twice_length_km = 2 * surface.edges_km[-1]  # the last step is twice the mean
        step_km = checks.number("step_km", step_km, twice_length_km / (4 * MAX_STEPS), 1000)
        solutions = [solve_with_steps(max(math.ceil(twice_length_km / step_km), 16))]
        change_db = 0.0
    min_level_db = DB_PER_NEPER * solutions[0].log_attenuation.real.min()
    notes = convergence_notes(change_db, _PATH_TOLERANCE_DB, min_level_db)
    return solutions[0], notes + steep_slope_notes(solutions)


@lru_cache(maxsize=8)
def _weight_tables(steps: int) -> Real:
    """Return five rows of constants for `_march_along_path`, for receiver node i and node j.

    Rows 0 and 1 are the integration weight and the reciprocal of i - j, in falling order of i - j.
    Rows 2 and 3 are 1/√(i + j) and 1/(i + j). Row 4 is the weight of the transmitter's node.
    """
    n = np.arange(2 * steps + 2, dtype=np.longdouble)
    double_integral = 4 / 3 * n**1.5
    hat_weights = np.append(4 / 3, np.diff(double_integral, 2)[:steps])
    source_weights = np.append(0, 2 * np.sqrt(n[1:]) - np.diff(double_integral))
    tables = np.zeros((5, n.size))
    tables[0, : steps + 1] = hat_weights[::-1]
    tables[1, : steps + 1] = 1 / np.maximum(n[steps::-1], 1)
    tables[2] = np.maximum(n, 1) ** -0.5
    tables[3] = 1 / np.maximum(n, 1)
    tables[4] = source_weights
    return tables


@kernel
def _march_along_path(
    wavenumber: float,
    unit_km: float,
    level: Real,
    impedance: Complex,
    factor: Complex,
    lead: Real,
    tables: Real,
    history: Real,
    field: Complex,
) -> None:
    """Fill `field` with W at each node in turn, from the values at all the nodes before it.

    Node i lies at `unit_km` * i². `level` is its height in km above the transmitter's horizontal
    plane, `factor` is the impedance plus the slope relative to that plane, and `lead` is the phase
    in radians that the height adds to the direct ray. `history` is work space for the real and
    imaginary parts of W exp(-j lead), alone and multiplied by `factor`.
    """
    steps = field.size - 1
    per_km = 1 / unit_km
    turns_per_km = wavenumber / (4 * math.pi)
    field[0] = 1
    for i in range(steps + 1):
        lead_phasor = complex(math.cos(lead[i]), math.sin(lead[i]))
        if i:
            hat_weights = tables[0, steps - i :]
            inverse_difference = tables[1, steps - i :]
            inverse_sqrt_sum = tables[2, i:]
            inverse_sum = tables[3, i:]
            receiver_level = level[i]
            real = imag = 0.0
            for j in range(1, i):
                node = np.uint64(j)
                climb = receiver_level - level[node]
                chord_slope = climb * inverse_difference[node] * inverse_sum[node] * per_km
                sine, cosine = sine_and_cosine(turns_per_km * chord_slope * climb)
                weight = hat_weights[node] * inverse_sqrt_sum[node]
                a = weight * (history[2, node] - chord_slope * history[0, node])
                b = weight * (history[3, node] - chord_slope * history[1, node])
                real = real + a * cosine + b * sine
                imag = imag + b * cosine - a * sine
            source_term = (
                (factor[0] - receiver_level * per_km / (i * i)) * tables[4, i] * inverse_sqrt_sum[0]
            )
            scale = (1 + 1j) * i * math.sqrt(wavenumber * unit_km / math.pi)
            # At the receiver the chord is the tangent, which leaves only the impedance.
            field[i] = (1 - scale * (source_term + lead_phasor * complex(real, imag))) / (
                1 + scale * hat_weights[i] * inverse_sqrt_sum[i] * impedance[i]
            )
        wave = field[i] * lead_phasor.conjugate()
        history[0, i] = wave.real
        history[1, i] = wave.imag
        history[2, i] = (wave * factor[i]).real
        history[3, i] = (wave * factor[i]).imag
