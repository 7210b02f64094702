"""Public functions for the ground wave on a path that the user describes as a list of sections."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.mapping import labels
from coverage_engine.models.ground_wave.integral_equation_solver import MODEL_NAME
from coverage_engine.models.ground_wave.model import earth_provenance
from coverage_engine.propagation.ground_wave import integral_equation, mixed_path_field
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.mixed_path_field import (
    build_surface,
    validate_sections,
)
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth, delay_us
from coverage_engine.settings.earth import MixedPathSettings
from coverage_engine.settings.job import unused_setting_note

_HEIGHT_SAMPLES = 32_769


@jobs.MIXED_PATH
def mixed_path(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground]],
    emrp_kw: float = 1.0,
    **options: Unpack[keywords.MixedPath],
) -> float:
    """Return the ground wave's field strength at the end of a path over several grounds.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000.
    sections
        `(length_km, ground)` pairs, in order from the transmitter to the receiver. For the method
        "integral-equation", a ground may also be a complex surface impedance.
    emrp_kw
        The effective monopole radiated power in kW.

    Returns
    -------
    float
        The field strength in dB(µV/m).

    Notes
    -----
    The default is Millington's method. It joins the smooth-earth curves of the sections once from
    each end of the path, and takes the mean of the two results in decibels. The earth is smooth;
    use `irregular_path` for hills.

    References
    ----------
    ITU-R P.368-10
    Millington (1949)
    47 CFR 73.183

    Examples
    --------
    >>> import coverage_engine as ce
    >>> path = [(30, ce.Ground(3, 22)), (70, ce.Ground(5000)), (20, ce.Ground(1, 15))]
    >>> round(ce.mixed_path(1000, path), 2)
    43.17
    """
    arguments = jobs.MIXED_PATH.parse(options)
    earth = arguments.get(SmoothEarth)
    method = arguments.get(MixedPathSettings).method
    frequency = checks.frequency(frequency_khz)
    power = checks.positive("emrp_kw", emrp_kw)
    lengths, grounds = validate_sections(sections, method)
    return mixed_path_field.field_dbuvm(earth, frequency, lengths, grounds, method, power)


@jobs.MIXED_PATH_DELAY
def mixed_path_delay_us(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground]],
    **options: Unpack[keywords.MixedPathDelay],
) -> float:
    """Return the ground wave's secondary delay at the end of a path over several grounds.

    The secondary delay is the time by which the carrier's phase lags that of a wave in the air.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000.
    sections
        `(length_km, ground)` pairs, in order from the transmitter to the receiver. For the method
        "integral-equation", a ground may also be a complex surface impedance.

    Returns
    -------
    float
        The secondary delay in µs.

    Notes
    -----
    The method must be "millington" or "integral-equation". Here "millington" is Millington and
    Pressey's method, which applies Millington's sums to the phase. To get the additional secondary
    factor (ASF), subtract `ground_wave_delay_us` for the same distance over sea.

    References
    ----------
    Millington (1949)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> path = [(100, ce.Ground(3)), (200, ce.Ground(5000))]
    >>> round(ce.mixed_path_delay_us(100, path), 2)
    1.14
    """
    arguments = jobs.MIXED_PATH_DELAY.parse(options)
    earth = arguments.get(SmoothEarth)
    frequency = checks.frequency(frequency_khz)
    method = checks.choice(
        "method", arguments.get(MixedPathSettings).method, mixed_path_field.PHASE_METHODS
    )
    lengths, grounds = validate_sections(sections, method)
    lag = (
        earth.unattenuated_lag(frequency, lengths.sum())
        - mixed_path_field.log_attenuation(earth, frequency, lengths, grounds, method).imag
    )
    return float(delay_us(frequency, lag))


@jobs.IRREGULAR_PATH
def irregular_path(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground | complex]],
    emrp_kw: float = 1.0,
    *,
    elevation_m: ArrayLike | None = None,
    elevation_at_km: ArrayLike | None = None,
    step_km: float | None = None,
    **options: Unpack[keywords.IrregularPath],
) -> xr.Dataset:
    """Return the ground wave's field strength and phase along a path over hills and mixed ground.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000.
    sections
        `(length_km, ground)` pairs, in order from the transmitter to the receiver. Instead of a
        Ground, a section may have a complex surface impedance relative to free space. An impedance
        with a phase above 45° is inductive, as in forests and towns.
    emrp_kw
        The effective monopole radiated power in kW.
    elevation_m
        The heights of the ground above sea level, in m. By default the path is level.
    elevation_at_km
        The distance in km of each height. The distances must increase and span the path. By
        default the heights are equally spaced.
    step_km
        The maximum step of the solution, in km. By default the step is halved until the field
        strength changes by less than 0.02 dB.

    Returns
    -------
    xarray.Dataset
        Variables along `distance` in km, which ends at the receiver: `field_strength` in dB(µV/m),
        the unwrapped `phase` in degrees and the `secondary_delay` in µs. With `elevation_m` there
        are also `elevation` in m and `steep_zone`, which is 1 where the slope is too steep for the
        method. The attribute `step_km` is the step that was used.

    Notes
    -----
    The function solves Hufford's integral equation. It assumes slopes under 0.3, vertical antennas
    on the ground, and waves that travel only forwards along the path. Where the ground's loss is
    over 90 dB, the field strength may be overestimated, and the result has a note.

    References
    ----------
    ITU Handbook on Ground Wave Propagation (2014)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> hill = ce.irregular_path(1000, [(20, ce.Ground(10))], elevation_m=[0, 200, 0])
    >>> round(float(hill.field_strength[-1]))
    77
    """
    if elevation_m is None and elevation_at_km is not None:
        announce(unused_setting_note("elevation_at_km", "the heights in elevation_m"))
    earth = jobs.IRREGULAR_PATH.parse(options).get(SmoothEarth)
    khz = checks.frequency(frequency_khz)
    power = checks.positive("emrp_kw", emrp_kw)
    lengths, grounds = validate_sections(sections, integral_equation.METHOD)
    samples_km = np.linspace(0, lengths.sum(), _HEIGHT_SAMPLES)
    heights_m = (
        np.zeros(2)
        if elevation_m is None
        else _resample_elevation(elevation_m, elevation_at_km, samples_km)
    )
    solution, notes = integral_equation.solve_path(
        earth, khz, build_surface(earth, khz, lengths, grounds, heights_m / 1000), step_km
    )
    is_reported = solution.distance_km >= min(checks.MIN_DISTANCE_KM, solution.distance_km[-1])
    distance = solution.distance_km[is_reported]
    log_attenuation = solution.log_attenuation[is_reported]
    lag = earth.unattenuated_lag(khz, distance) - log_attenuation.imag
    variables = {
        "field_strength": earth.unattenuated_dbuvm(khz, distance, power)
        + DB_PER_NEPER * log_attenuation.real,
        "phase": -np.degrees(lag),
        "secondary_delay": delay_us(khz, lag),
    }
    if elevation_m is not None:
        variables |= {
            "elevation": np.interp(distance, samples_km, heights_m),
            "steep_zone": solution.is_steep[is_reported].astype(np.float32),
        }
    provenance = {
        "model": MODEL_NAME,
        "frequency_khz": khz,
        "emrp_kw": power,
        "step_km": float(np.diff(solution.distance_km[-2:])[0]),
    }
    return xr.Dataset(
        labels.label_variables(variables, ("distance",)),
        labels.label_axis("distance", distance),
        labels.announced_attributes(provenance | earth_provenance(earth), notes),
    )


def _resample_elevation(elevation_m: ArrayLike, at_km: ArrayLike | None, samples_km: Real) -> Real:
    """Validate a user's height profile, and return its heights in m at `samples_km`."""
    heights = checks.numbers("elevation_m", elevation_m, -500, 9000)
    length_km = samples_km[-1]
    if heights.ndim != 1 or heights.size < 2:
        raise InputError(
            "elevation_m must be a list of at least two heights", setting="elevation_m"
        )
    distances_km = (
        np.linspace(0, length_km, heights.size)
        if at_km is None
        else checks.numbers("elevation_at_km", at_km, 0, 20_000)
    )
    if distances_km.shape != heights.shape or np.diff(distances_km).min() <= 0:
        raise InputError(
            "elevation_at_km must have a rising distance for each of elevation_m",
            setting="elevation_at_km",
        )
    if distances_km[0] > 0.01 * length_km or distances_km[-1] < 0.99 * length_km:
        raise InputError(
            f"elevation_at_km must run from 0 to the path's {length_km:g} km",
            setting="elevation_at_km",
        )
    return np.interp(samples_km, distances_km, heights)
