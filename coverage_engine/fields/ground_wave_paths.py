"""The ground wave on a path that the user writes out."""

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
    """Field strength in dB(µV/m) at the end of a path over several grounds.

    Parameters
    ----------
    frequency_khz
        10 to 30,000.
    sections
        `(length_km, ground)` pairs from the transmitter to the receiver. For the method
        integral-equation a ground may also be a complex surface impedance.
    emrp_kw
        Effective monopole radiated power.

    Examples
    --------
    >>> path = [(30, Ground(3, 22)), (70, Ground(5000)), (20, Ground(1, 15))]
    >>> round(mixed_path(1000, path), 2)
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
    """The secondary delay at the end of a path over several grounds.

    The arguments are those of `mixed_path`; "millington" is here Millington and Pressey's sum of
    phases. Less `ground_wave_delay_us` over sea, it is the additional secondary factor.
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
    """Amplitude and phase over hills and mixed ground, by Hufford's integral equation.

    Parameters
    ----------
    frequency_khz, emrp_kw
        As for `mixed_path`.
    sections
        `(length_km, ground)` pairs. In place of a Ground, a section may have a complex surface
        impedance relative to free space, which is inductive above 45°, as forests and towns are.
    elevation_m, elevation_at_km
        Heights above sea level, at rising distances that span the path; by default at equal steps.
    step_km
        The longest step. By default it is halved until the field settles within 0.02 dB.

    Returns
    -------
    xarray.Dataset
        Along `distance`, which ends at the receiver: `field_strength`, its unwrapped `phase`,
        the `secondary_delay`, and with heights the `elevation` and the `steep_zone`.
    """
    if elevation_m is None and elevation_at_km is not None:
        announce(unused_setting_note("elevation_at_km", "elevation_m"))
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
