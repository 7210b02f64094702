"""The integral equation on a path that the user writes out."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.mapping import labels
from coverage_engine.models.ground_wave.by_integral_equation import NAME
from coverage_engine.models.ground_wave.model import earth_provenance
from coverage_engine.propagation.ground_wave import integral_equation
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.mixed import checked_sections, surface_of
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth, delay_us

_HEIGHTS = 32_769


def irregular_path(
    frequency_khz: float,
    sections: Iterable[tuple[float, Ground | complex]],
    emrp_kw: float = 1.0,
    *,
    elevation_m: ArrayLike | None = None,
    elevation_at_km: ArrayLike | None = None,
    step_km: float | None = None,
    **options: Any,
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
    **options
        `refractivity`, `near_field` and `sea_wind_m_s`, as for `ground_wave`.

    Returns
    -------
    xarray.Dataset
        Along `distance`, which ends at the receiver: `field_strength`, its unwrapped `phase`,
        the `secondary_delay`, and with heights the `elevation` and the `steep_zone`.
    """
    earth, khz, power = (
        SmoothEarth(**options),
        checks.frequency(frequency_khz),
        checks.positive("emrp_kw", emrp_kw),
    )
    lengths, grounds = checked_sections(sections, integral_equation.METHOD)
    samples_km = np.linspace(0, lengths.sum(), _HEIGHTS)
    heights_m = (
        np.zeros(2) if elevation_m is None else _resampled(elevation_m, elevation_at_km, samples_km)
    )
    solution, notes = integral_equation.solve_path(
        earth, khz, surface_of(earth, khz, lengths, grounds, heights_m / 1000), step_km
    )
    kept = solution.distance_km >= min(checks.MIN_DISTANCE_KM, solution.distance_km[-1])
    distance, logarithm = solution.distance_km[kept], solution.log_attenuation[kept]
    lag = earth.unattenuated_lag(khz, distance) - logarithm.imag
    variables = {
        "field_strength": earth.unattenuated_dbuvm(khz, distance, power)
        + DB_PER_NEPER * logarithm.real,
        "phase": -np.degrees(lag),
        "secondary_delay": delay_us(khz, lag),
    }
    if elevation_m is not None:
        variables |= {
            "elevation": np.interp(distance, samples_km, heights_m),
            "steep_zone": solution.is_steep[kept].astype(np.float32),
        }
    provenance = {
        "model": NAME,
        "frequency_khz": khz,
        "emrp_kw": power,
        "step_km": float(np.diff(solution.distance_km[-2:])[0]),
    }
    return xr.Dataset(
        labels.labelled(variables, ("distance",)),
        labels.axis("distance", distance),
        labels.attributes(provenance | earth_provenance(earth), notes),
    )


def _resampled(elevation_m: ArrayLike, at_km: ArrayLike | None, samples_km: Real) -> Real:
    heights, length_km = checks.numbers("elevation_m", elevation_m, -500, 9000), samples_km[-1]
    if heights.ndim != 1 or heights.size < 2:
        raise InputError("elevation_m must be a list of at least two heights")
    places = (
        np.linspace(0, length_km, heights.size)
        if at_km is None
        else checks.numbers("elevation_at_km", at_km, 0, 20_000)
    )
    if places.shape != heights.shape or np.diff(places).min() <= 0:
        raise InputError("elevation_at_km must have a rising distance for each of elevation_m")
    if places[0] > 0.01 * length_km or places[-1] < 0.99 * length_km:
        raise InputError(f"elevation_at_km must run from 0 to the path's {length_km:g} km")
    return np.interp(samples_km, places, heights)
