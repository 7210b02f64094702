"""The ground wave over one ground, at some distances or as ITU-R P.368's families of curves."""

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
    """Field strength and basic transmission loss by ground, frequency and distance.

    Parameters
    ----------
    frequency_khz
        One or more frequencies; by default ten from 10 kHz to 30 MHz.
    ground
        One or more grounds; by default the eleven of P.368.
    distance_km
        By default 1 to 10,000 km, forty to a decade.
    emrp_kw
        As for `ground_wave`.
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
        raise InputError(f"give some distances and from 1 to {_MAX_CURVES} curves")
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
    """Field strength in dB(µV/m) over a smooth earth of one ground (ITU-R P.368-10).

    Parameters
    ----------
    frequency_khz
        10 to 30,000. An array is broadcast against `distance_km`.
    distance_km
        0.001 to 10,000; a number or an array of any shape.
    ground
        The ground along the whole path.
    emrp_kw
        Effective monopole radiated power: 1 kW gives 300 mV/m at 1 km over perfect ground.

    Examples
    --------
    >>> ground_wave(1000, [10, 100], Ground(3, 22)).round(1).tolist()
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
    """The secondary delay in µs: how far the ground wave's phase lags a wave in the air.

    The arguments are those of `ground_wave`. With `near_field` it is Loran's secondary factor.

    Examples
    --------
    >>> ground_wave_delay_us(100, 1000, Ground(5000)).round(1).item()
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
    """Checked frequencies and distances of one shape, and ln W for each pair."""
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
    """Basic transmission loss in dB. The arguments are those of `ground_wave`."""
    earth = jobs.TRANSMISSION_LOSS.parse(options).get(SmoothEarth)
    field = _field_dbuvm(earth, frequency_khz, distance_km, ground, 1.0)
    return field_to_basic_loss_db(frequency_khz, field, 1.0)
