"""Public functions for the ground wave over a smooth earth of uniform ground (ITU-R P.368-10)."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.mapping import labels
from coverage_engine.models.ground_wave.curve_solver import MODEL_NAME
from coverage_engine.models.ground_wave.model import earth_provenance
from coverage_engine.propagation.ground_wave.ground import P368_GROUNDS, Ground, validate_ground
from coverage_engine.propagation.ground_wave.smooth_earth import (
    DB_PER_NEPER,
    SmoothEarth,
    delay_us,
    field_to_basic_loss_db,
)

_DEFAULT_FREQUENCIES_KHZ = (10, 30, 100, 200, 500, 1000, 1500, 3000, 10_000, 30_000)
_MAX_CURVES = 400


@jobs.CURVES
def ground_wave_curves(
    frequency_khz: ArrayLike | None = None,
    ground: Ground | Sequence[Ground] | None = None,
    distance_km: ArrayLike | None = None,
    emrp_kw: float = 1.0,
    **options: Unpack[keywords.GroundWaveCurves],
) -> xr.Dataset:
    """Return ground-wave curves: field strength and loss by ground, frequency and distance.

    Parameters
    ----------
    frequency_khz
        One or more frequencies in kHz. The default is ten frequencies from 10 kHz to 30 MHz.
    ground
        One or more Grounds. The default is the eleven grounds of ITU-R P.368.
    distance_km
        The distances in km. The default is 1 to 10,000 km, with forty steps in each decade.
    emrp_kw
        The effective monopole radiated power in kW.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m) and `basic_transmission_loss` in dB, along `ground`,
        `frequency` (kHz) and `distance` (km). The coordinates `conductivity` (mS/m) and
        `permittivity` describe each ground.

    Notes
    -----
    Each curve is calculated as in `ground_wave`. Frequencies and distances are sorted, and
    duplicates are removed. The maximum is 400 curves.

    References
    ----------
    ITU-R P.368-10

    Examples
    --------
    >>> import coverage_engine as ce
    >>> curves = ce.ground_wave_curves(1000, ce.Ground(3, 22), [10, 100])
    >>> curves.field_strength.values.round(1).tolist()
    [[[80.5, 37.9]]]
    """
    earth = jobs.CURVES.parse(options).get(SmoothEarth)
    frequencies = checks.frequencies(
        _DEFAULT_FREQUENCIES_KHZ if frequency_khz is None else frequency_khz
    )
    distances = checks.distances(np.logspace(0, 4, 161) if distance_km is None else distance_km)
    frequencies = np.unique(frequencies)
    distances = np.unique(distances)
    if ground is None:
        ground = list(P368_GROUNDS.values())
    requested = ground if isinstance(ground, list | tuple) else [ground]
    grounds = list(dict.fromkeys(validate_ground("ground", candidate) for candidate in requested))
    if not 1 <= len(grounds) * frequencies.size <= _MAX_CURVES or not distances.size:
        raise InputError(
            f"give at least one distance, and from 1 to {_MAX_CURVES} curves "
            "(grounds times frequencies)"
        )
    field = np.array(
        [
            _field_dbuvm(earth, frequencies[:, None], distances, curve_ground, emrp_kw)
            for curve_ground in grounds
        ]
    )
    loss = field_to_basic_loss_db(frequencies[:, None], field, emrp_kw)
    constants = {
        "conductivity": [curve_ground.conductivity_ms_m for curve_ground in grounds],
        "permittivity": [curve_ground.permittivity for curve_ground in grounds],
    }
    provenance = {"model": MODEL_NAME, "emrp_kw": float(emrp_kw), **earth_provenance(earth)}
    return xr.Dataset(
        labels.label_variables(
            {"field_strength": field, "basic_transmission_loss": loss},
            ("ground", "frequency", "distance"),
        ),
        labels.label_variables(constants, ("ground",))
        | labels.label_axis("frequency", frequencies)
        | labels.label_axis("distance", distances),
        labels.announced_attributes(provenance, earth.validity_notes(distances[0])),
    )


@jobs.GROUND_WAVE
def ground_wave(
    frequency_khz: ArrayLike,
    distance_km: ArrayLike,
    ground: Ground,
    emrp_kw: float = 1.0,
    **options: Unpack[keywords.GroundWave],
) -> Real:
    """Return the ground wave's field strength over a smooth earth of uniform ground.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000. An array is broadcast against `distance_km`.
    distance_km
        The distance in km, from 0.001 to 10,000: a number, or an array of any shape.
    ground
        The ground along the whole path.
    emrp_kw
        The effective monopole radiated power in kW. 1 kW gives 300 mV/m at 1 km over perfect
        ground.

    Returns
    -------
    float or numpy.ndarray
        The field strength in dB(µV/m), with the broadcast shape of the frequencies and distances.

    Notes
    -----
    The attenuation is Fock's function for a sphere whose effective radius follows from
    `refractivity`. The method assumes low angles, so it gives a warning at distances under three
    times the sum of the antennas' heights. The sky wave is not included.

    References
    ----------
    ITU-R P.368-10

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ce.ground_wave(1000, [10, 100], ce.Ground(3, 22)).round(1).tolist()
    [80.5, 37.9]
    """
    earth = jobs.GROUND_WAVE.parse(options).get(SmoothEarth)
    return _field_dbuvm(earth, frequency_khz, distance_km, ground, emrp_kw)


def _field_dbuvm(
    earth: SmoothEarth,
    frequency_khz: ArrayLike,
    distance_km: ArrayLike,
    ground: Ground,
    emrp_kw: float,
) -> Real:
    """Validate the inputs, and return the field strength in dB(µV/m) over uniform ground."""
    power = checks.positive("emrp_kw", emrp_kw)
    frequencies, distances, log_attenuation = _solve_attenuation(
        earth, frequency_khz, distance_km, ground
    )
    return (
        earth.unattenuated_dbuvm(frequencies, distances, power)
        + DB_PER_NEPER * log_attenuation.real
    )[()]


@jobs.GROUND_WAVE_DELAY
def ground_wave_delay_us(
    frequency_khz: ArrayLike,
    distance_km: ArrayLike,
    ground: Ground,
    **options: Unpack[keywords.GroundWaveDelay],
) -> Real:
    """Return the ground wave's secondary delay over a smooth earth of uniform ground.

    The secondary delay is the time by which the carrier's phase lags that of a wave in the air.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000. An array is broadcast against `distance_km`.
    distance_km
        The distance in km, from 0.001 to 10,000: a number, or an array of any shape.
    ground
        The ground along the whole path.

    Returns
    -------
    float or numpy.ndarray
        The secondary delay in µs, with the broadcast shape of the frequencies and distances.

    Notes
    -----
    The delay comes from the phase of the attenuation function that `ground_wave` uses. With
    `near_field`, it is Loran's secondary factor. It is not the delay of a pulse's envelope.

    References
    ----------
    ITU-R P.368-10

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ce.ground_wave_delay_us(100, 1000, ce.Ground(5000)).round(1).item()
    1.6
    """
    earth = jobs.GROUND_WAVE_DELAY.parse(options).get(SmoothEarth)
    frequencies, distances, log_attenuation = _solve_attenuation(
        earth, frequency_khz, distance_km, ground
    )
    return delay_us(
        frequencies, earth.unattenuated_lag(frequencies, distances) - log_attenuation.imag
    )[()]


def _solve_attenuation(
    earth: SmoothEarth, frequency_khz: ArrayLike, distance_km: ArrayLike, ground: Ground
) -> tuple[Real, Real, Complex]:
    """Return the validated frequencies and distances, broadcast together, and ln W for each pair.

    W is the complex attenuation function. Notes on the method's validity are announced.
    """
    frequencies = checks.frequencies(frequency_khz)
    distances = checks.distances(distance_km)
    ground = validate_ground("ground", ground)
    try:
        paired_frequencies, paired_distances = np.broadcast_arrays(frequencies, distances)
    except ValueError:
        raise InputError(
            f"frequency_khz has shape {frequencies.shape} and distance_km {distances.shape}; "
            "give one frequency, or shapes that broadcast"
        ) from None
    for note in earth.validity_notes(distances.min(initial=np.inf)):
        announce(note)
    log_attenuation = np.empty(paired_distances.shape, np.complex128)
    for frequency in np.unique(frequencies):
        has_frequency = paired_frequencies == frequency
        log_attenuation[has_frequency] = earth.ground_log_attenuation(
            frequency, paired_distances[has_frequency], ground
        )
    return paired_frequencies, paired_distances, log_attenuation


@jobs.TRANSMISSION_LOSS
def basic_transmission_loss(
    frequency_khz: ArrayLike,
    distance_km: ArrayLike,
    ground: Ground,
    **options: Unpack[keywords.BasicTransmissionLoss],
) -> Real:
    """Return the ground wave's basic transmission loss over a smooth earth of uniform ground.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000. An array is broadcast against `distance_km`.
    distance_km
        The distance in km, from 0.001 to 10,000: a number, or an array of any shape.
    ground
        The ground along the whole path.

    Returns
    -------
    float or numpy.ndarray
        The loss in dB, with the broadcast shape of the frequencies and distances.

    Notes
    -----
    The loss is 141.99 + 20 log10(f) - E, where f is in MHz and E is the result of `ground_wave`
    for 1 kW. The Recommendation rounds the constant to 142.0.

    References
    ----------
    ITU-R P.368-10

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ce.basic_transmission_loss(1000, [10, 100], ce.Ground(3, 22)).round(1).tolist()
    [61.5, 104.1]
    """
    earth = jobs.TRANSMISSION_LOSS.parse(options).get(SmoothEarth)
    field = _field_dbuvm(earth, frequency_khz, distance_km, ground, 1.0)
    return field_to_basic_loss_db(frequency_khz, field, 1.0)
