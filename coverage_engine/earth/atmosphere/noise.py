"""Atmospheric, man-made and galactic radio noise (ITU-R P.372)."""

import math
from dataclasses import dataclass, fields
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    Note,
    NoteKind,
    unconfirmed_note,
)
from coverage_engine.core.notices import announce
from coverage_engine.earth.atmosphere import ccir_coefficients

# c and d of the median Fa = c - d log10(f in MHz), then the upper and lower decile deviations.
_MAN_MADE_COEFFICIENTS = {
    "city": (76.8, 27.7, 11.0, 6.7),
    "residential": (72.5, 27.7, 10.6, 5.3),
    "rural": (67.2, 27.7, 9.2, 4.6),
    "quiet-rural": (53.6, 28.6, 9.2, 4.6),
    "ship": (75.2, 27.7, 9.2, 4.6),  # -142 dBW/Hz at 3 MHz, with the slope and deciles of "rural"
}
ENVIRONMENTS = tuple(_MAN_MADE_COEFFICIENTS)
_MAN_MADE_MIN_KHZ = 300.0
_SEASON_MONTHS = (1, 4, 7, 10)
_SIGMAS_PER_DECILE = 1.282
_GALACTIC_SPREAD_DB = 1.56
_DB_PER_NEPER = 10 / math.log(10)
_EQUATOR_BLEND_DEG = 0.1
_POINTS_PER_BATCH = 20_000


@dataclass(frozen=True)
class RadioNoise:
    """Median noise factors Fa in dB above kT0b, and their decile deviations in dB.

    Each `_upper_db` is how far the upper decile lies above the median, and each `_lower_db` is
    how far the lower decile lies below it.
    """

    atmospheric: Real
    atmospheric_upper_db: Real
    atmospheric_lower_db: Real
    man_made: Real
    man_made_upper_db: Real
    man_made_lower_db: Real
    galactic: Real
    total: Real
    total_upper_db: Real
    total_lower_db: Real


def noise_field_dbuvm(factor_db: Real | float, frequency_khz: float, bandwidth_hz: float) -> Real:
    """Return the noise field strength in dB(µV/m) for a noise factor Fa, on a short monopole."""
    return (
        np.asarray(factor_db)
        + 20 * math.log10(frequency_khz / 1000)
        + 10 * math.log10(bandwidth_hz)
        - 95.5
    )


def validate_environment(environment: str) -> str:
    """Return one of ENVIRONMENTS, accepting spaces or underscores in place of hyphens."""
    return checks.choice(
        "environment", str(environment).replace("_", "-").replace(" ", "-"), ENVIRONMENTS
    )


def noise_notes(frequency_khz: float, environment: str | None) -> list[str]:
    """Return notes on the unconfirmed parts of the noise model that apply in this case."""
    notes: list[str] = []
    if frequency_khz < _MAN_MADE_MIN_KHZ:
        text = "Man-made noise is extrapolated below 300 kHz; that limit of P.372 is unconfirmed."
        subject = (
            "the lower limit of P.372's man-made noise, 300 kHz, below which it is extrapolated."
        )
        notes.append(Note(text, NoteKind.UNCONFIRMED, what=subject))
    if environment == "ship":
        subject = "a ship's own noise, -142 dBW/Hz at 3 MHz (ITU-R M.1467, from memory)"
        notes.append(unconfirmed_note(subject))
    return notes


def radio_noise(
    frequency_khz: float,
    lat: ArrayLike,
    lon: ArrayLike,
    month: int | None = None,
    utc_hour: ArrayLike | None = None,
    environment: str = "rural",
) -> RadioNoise:
    """Return the atmospheric, man-made and galactic noise at some places, and their total.

    The values are external noise factors Fa by the method of ITU-R P.372. If the month or the
    hour is left out, each place gets its worst case.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz, from 10 to 30,000.
    lat, lon
        The latitude and longitude in degrees, north and east positive. They and `utc_hour` may
        be numbers, or arrays that broadcast together.
    month
        The month, from 1 to 12. By default each place takes the season with the highest total.
    utc_hour
        The time in hours UTC, from 0 to 24. By default each place takes the four-hour block
        with the highest total.
    environment
        The receiver's surroundings, which set the man-made noise: "city", "residential",
        "rural", "quiet-rural" or "ship".

    Returns
    -------
    RadioNoise
        An object with these attributes, each in the broadcast shape of the inputs:

        - `atmospheric`, `man_made`, `galactic`, `total`: the median Fa, in dB above kT0b.
        - `atmospheric_upper_db`, `man_made_upper_db`, `total_upper_db`: how far the upper decile
          lies above the median, in dB.
        - `atmospheric_lower_db`, `man_made_lower_db`, `total_lower_db`: how far the lower decile
          lies below the median, in dB.

    Notes
    -----
    Atmospheric noise comes from the CCIR coefficients for four seasons and six four-hour blocks
    of local mean time. Each block's value applies at its centre, and is interpolated in dB
    between centres. There is no interpolation between seasons. The three sources are summed as
    log-normal variables.

    Man-made noise is extrapolated below 300 kHz, and the level for "ship" is unconfirmed. A
    warning is logged in both cases. Galactic noise is included at every frequency, with no
    screening by the ionosphere.

    References
    ----------
    ITU-R P.372

    Examples
    --------
    >>> import coverage_engine as ce
    >>> noise = ce.radio_noise(1000, lat=52.0, lon=-1.0, month=1, utc_hour=0)
    >>> round(float(noise.man_made), 1)
    67.2
    >>> round(float(noise.atmospheric)), round(float(noise.total))
    (69, 71)
    """
    noise = worst_case_noise(frequency_khz, lat, lon, month, utc_hour, environment, 50.0)
    for note in noise_notes(frequency_khz, validate_environment(environment)):
        announce(note)
    return noise


def noise_not_exceeded_db(noise: RadioNoise, time_percent: float) -> Real:
    """Return the total noise factor Fa, in dB, that is not exceeded `time_percent` of the time."""
    deviates = NormalDist().inv_cdf(time_percent / 100)
    return noise.total + deviates / _SIGMAS_PER_DECILE * (
        noise.total_upper_db if deviates > 0 else noise.total_lower_db
    )


def worst_case_noise(
    frequency_khz: float,
    lat: ArrayLike,
    lon: ArrayLike,
    month: int | None,
    utc_hour: ArrayLike | None,
    environment: str,
    time_percent: float,
) -> RadioNoise:
    """Return the noise as `radio_noise` does, without logging its notes.

    If `month` or `utc_hour` is None, each place takes the season or time block with the highest
    level that is not exceeded `time_percent` of the time.
    """
    mhz = checks.frequency(frequency_khz) / 1000
    environment = validate_environment(environment)
    if month is None:
        months = list(_SEASON_MONTHS)
    else:
        season_index = checks.integer("month", month, 1, 12) % 12 // 3
        months = [_SEASON_MONTHS[season_index]]
    coordinates = [checks.numbers("lat", lat, -90, 90), checks.numbers("lon", lon, -360, 360)]
    coordinates.append(checks.numbers("utc_hour", 0 if utc_hour is None else utc_hour, 0, 24))
    try:
        points = np.array(np.broadcast_arrays(*coordinates))
    except ValueError:
        raise InputError("lat, lon and utc_hour must have shapes that broadcast") from None
    flat = points.reshape(3, -1)
    result = np.empty((len(fields(RadioNoise)), flat.shape[1]))
    for start in range(0, flat.shape[1], _POINTS_PER_BATCH):
        lats, lons, hours = flat[:, start : start + _POINTS_PER_BATCH]
        cases = [_atmospheric_by_time_block(season, mhz, lats, lons) for season in months]
        if utc_hour is not None:
            cases = [_interpolate_to_local_time(blocks, hours + lons / 15) for blocks in cases]
        noise = _combine_noise_sources(np.concatenate(cases, axis=1), mhz, environment)
        worst = noise_not_exceeded_db(noise, time_percent).argmax(axis=0), np.arange(lats.size)
        result[:, start : start + lats.size] = [
            np.broadcast_to(values, noise.total.shape)[worst] for values in vars(noise).values()
        ]
    return RadioNoise(*result.reshape(-1, *points.shape[1:]))


def _atmospheric_by_time_block(month: int, mhz: float, lat: Real, lon: Real) -> Real:
    """Return atmospheric noise in dB as an array (3, four-hour block of local time, point).

    The first axis holds the median Fa, and the upper and lower decile deviations.
    """
    tables = ccir_coefficients.read_coefficients(month)
    x = np.radians(lon % 360) / 2
    y = np.radians(lat + 90)
    by_lon = np.vstack([np.sin(np.arange(1, 16)[:, None] * x), np.ones_like(x)])
    by_lat = np.sin(np.arange(1, 30)[:, None] * y)
    linear_terms = tables["fakabp"] @ [np.ones_like(y), y]
    at_1_mhz = (tables["fakp"] @ by_lat * by_lon).sum(axis=1) + linear_terms

    def polynomials(name: str, variable: float) -> Real:
        return tables[name] @ variable ** np.arange(tables[name].shape[-1])[::-1]

    p1, q1 = polynomials("fam", -0.75).T
    p, q = polynomials("fam", (8 * 2 ** math.log10(mhz) - 11) / 4).T
    deciles = polynomials("dud", math.log10(min(mhz, 20)))[:2]
    # Each table has six blocks for the north and six for the south, which differ at the equator.
    terms = np.array([(2 - p1) * p, q - q1 * p, *deciles]).reshape(4, 2, 6, 1)
    north = np.clip(0.5 + lat / (2 * _EQUATOR_BLEND_DEG), 0, 1)
    gain, offset, upper, lower = terms[:, 0] * north + terms[:, 1] * (1 - north)
    return np.array([at_1_mhz * gain + offset, upper, lower])


def _interpolate_to_local_time(blocks: Real, hour: Real) -> Real:
    """Interpolate values in dB linearly between the centres of the four-hour blocks.

    `blocks` has the shape (3, 6, point), `hour` is each point's local mean time, and the result
    has the shape (3, 1, point).
    """
    before, fraction = np.divmod((hour - 2) / 4, 1)
    index = before.astype(int)
    points = np.arange(hour.size)
    return (
        blocks[:, index % 6, points] * (1 - fraction)
        + blocks[:, (index + 1) % 6, points] * fraction
    )[:, None]


def _combine_noise_sources(atmospheric: Real, mhz: float, environment: str) -> RadioNoise:
    """Return atmospheric, man-made and galactic noise, with their sum as a log-normal variable.

    `atmospheric` holds the median Fa, and the upper and lower decile deviations, in dB.
    """
    median, upper, lower = atmospheric
    c, d, man_made_upper, man_made_lower = _MAN_MADE_COEFFICIENTS[environment]
    man_made = np.array(c - d * math.log10(mhz))
    galactic = np.array(52 - 23 * math.log10(mhz))
    powers = [np.exp(level_db / _DB_PER_NEPER) for level_db in (median, man_made, galactic)]
    totals = []
    deciles = []
    for atmospheric_decile, man_made_decile in ((upper, man_made_upper), (lower, man_made_lower)):
        variances = [
            (sigma_db / _DB_PER_NEPER) ** 2
            for sigma_db in (
                atmospheric_decile / _SIGMAS_PER_DECILE,
                man_made_decile / _SIGMAS_PER_DECILE,
                _GALACTIC_SPREAD_DB,
            )
        ]
        means = [
            power * np.exp(log_variance / 2)
            for power, log_variance in zip(powers, variances, strict=True)
        ]
        power_variance = sum(
            mean**2 * np.expm1(log_variance)
            for mean, log_variance in zip(means, variances, strict=True)
        )
        variance = np.where(
            atmospheric_decile > 12,
            2 * np.log(sum(means) / sum(powers)),
            np.log1p(power_variance / sum(means) ** 2),
        )
        totals.append(_DB_PER_NEPER * (np.log(sum(means)) - variance / 2))
        deciles.append(_SIGMAS_PER_DECILE * _DB_PER_NEPER * np.sqrt(variance))
    return RadioNoise(
        median,
        upper,
        lower,
        man_made,
        np.array(man_made_upper),
        np.array(man_made_lower),
        galactic,
        np.minimum(*totals),
        deciles[0],
        deciles[1],
    )
