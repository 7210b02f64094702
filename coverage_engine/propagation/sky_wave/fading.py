"""Ground wave and sky wave together: their sum, delays and fade durations (ITU-R P.1321)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc

from coverage_engine.core import checks
from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.propagation.ground_wave.smooth_earth import LIGHT_SPEED_KM_S
from coverage_engine.propagation.sky_wave import night_formulas as sky_wave
from coverage_engine.propagation.sky_wave.night_formulas import (
    E_LAYER_KM,
    F_LAYER_KM,
    elevation_and_ray_length,
)

SKY_SPREAD_DB = 3.0
_HOP_COUNTS = (1, 2, 3, 4, 5, 6)
_RATIOS_DB = np.linspace(-50, 50, 401)
# For each band: the constants b, d, q and r for excursions above the median, then the gamma
# distribution's shape and rate for decile fades, then its shape and rate for decile excursions.
_DURATION_PARAMETERS = {
    "LF": ((0.32, 3.0, 4.0, 3.8), (2.00, 0.67), (2.20, 0.67)),
    "MF": ((0.3, 0.8, 1.8, 2.2), (3.30, 1.13), (2.95, 0.7)),
}


def power_sum_db(one: Real, other: Real) -> Real:
    """Return the power sum of two levels in dB."""
    return np.maximum(one, other) + 10 * np.log10(1 + 10 ** (-np.abs(one - other) / 10))


@cache
def _power_sum_statistics() -> ArrayPair:
    """Return the mean minus the median, and the standard deviation, of the power sum in dB.

    Both are tabulated against _RATIOS_DB, the ratio of the median sky wave to the ground wave.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    sums = power_sum_db(np.zeros(1), _RATIOS_DB[:, None] + SKY_SPREAD_DB * nodes)
    mean = np.average(sums, axis=1, weights=weights)
    spread = np.sqrt(np.average((sums - mean[:, None]) ** 2, axis=1, weights=weights))
    return mean - power_sum_db(np.zeros(1), _RATIOS_DB), spread


def combined_statistics_db(ground: Real, sky: Real) -> tuple[Real, Real, Real]:
    """Return the median, mean and standard deviation of the total field within the hour.

    `ground` is the steady ground wave and `sky` is the median of the fading sky wave, in dB(µV/m).
    """
    median = power_sum_db(ground, sky)
    excess, spread = (
        np.interp(sky - ground, _RATIOS_DB, curve) for curve in _power_sum_statistics()
    )
    return median, median + excess, spread


def sky_wave_delay_ms(distance_km: Real, height_km: Real | float, hops: int = 1) -> Real:
    """Return the delay after the ground wave of a sky wave that is reflected at `height_km`."""
    ray_km = elevation_and_ray_length(distance_km, height_km, hops)[1]
    return 1000 * (ray_km - distance_km) / LIGHT_SPEED_KM_S


def delay_spread_and_window_ms(
    frequency_khz: float,
    distance_km: Real,
    sky_over_ground_db: Real,
    gain_db: Callable[[Real], Real],
    foe_mhz: float,
    hop_loss_db: float,
) -> ArrayPair:
    """Return the r.m.s. delay spread, and the time window that holds 98 % of the energy, in ms.

    The sky wave's power is divided among modes of one to six hops. Each mode's share depends on
    its ray length, on `gain_db` (the antenna's gain by elevation in degrees) and on `hop_loss_db`
    for each hop. A mode that passes through the E layer, whose critical frequency is `foe_mhz`, is
    reflected by the F layer.
    """
    delays = []
    powers = []
    for hops in _HOP_COUNTS:
        secant = sky_wave.incidence_secant(
            elevation_and_ray_length(distance_km, E_LAYER_KM, hops)[0], E_LAYER_KM
        )
        height = np.where(frequency_khz / 1000 > foe_mhz * secant, F_LAYER_KM, E_LAYER_KM)
        elevation, length = elevation_and_ray_length(distance_km, height, hops)
        delays.append(sky_wave_delay_ms(distance_km, height, hops))
        gain = gain_db(np.maximum(elevation, 0)) - hop_loss_db * hops
        is_included = (elevation > 0) | (hops == _HOP_COUNTS[-1])
        powers.append(10 ** (gain / 10) / length**2 * is_included)
    sky_share = 1 / (1 + 10 ** (np.clip(sky_over_ground_db, -100, 100) / -10))
    shares = np.array([1 - sky_share, *(sky_share * np.array(powers) / sum(powers))])
    times = np.array([0 * distance_km, *delays])
    spread = np.sqrt((shares * (times - (shares * times).sum(axis=0)) ** 2).sum(axis=0))
    order = times.argsort(axis=0)
    cumulative_energy = np.take_along_axis(shares, order, 0).cumsum(axis=0)
    ends = np.array([(cumulative_energy > share).argmax(axis=0) for share in (0.01, 0.99)])
    first, last = np.take_along_axis(np.take_along_axis(times, order, 0), ends, 0)
    return spread, last - first


def fade_durations(frequency_khz: float, minutes: ArrayLike) -> dict[str, Real]:
    """Return the fraction of night sky-wave fades and excursions that last longer than a time.

    A fade is a period in which the field strength stays below a level. An excursion is a period in
    which it stays above a level.

    Parameters
    ----------
    frequency_khz
        Frequency in kHz, from 148 to 1710. It selects the LF distributions (below 300 kHz) or the
        MF distributions.
    minutes
        One or more durations in minutes, from 0 to 10,000.

    Returns
    -------
    dict
        Three arrays of fractions from 0 to 1, each with the shape of `minutes`:
        `median_excursions` for excursions above the median, `decile_fades` for fades below the
        lower decile, and `decile_excursions` for excursions above the upper decile.

    Notes
    -----
    The distributions were measured on one LF path and one MF path. The two decile results are
    gamma distributions. The formula for `median_excursions` was reconstructed from a damaged copy
    of the Recommendation, and is unconfirmed.

    References
    ----------
    ITU-R P.1321

    Examples
    --------
    >>> import coverage_engine as ce
    >>> fractions = ce.fade_durations(540, [1, 5, 10])
    >>> fractions["decile_fades"].round(2).tolist()
    [0.93, 0.11, 0.0]
    """
    khz = checks.number("frequency_khz", checks.frequency(frequency_khz), *sky_wave.BAND_KHZ)
    t = checks.numbers("minutes", minutes, 0, 1e4)
    band = "LF" if khz < sky_wave.LF_BELOW_KHZ else "MF"
    (b, d, q, r), fades, excursions = _DURATION_PARAMETERS[band]
    short = np.exp(-(t**2) / (2 * q**2))
    return {
        "median_excursions": 0.38 * np.exp(-d * t**2 / r**2)
        + 0.62 * (short + np.exp(-b * t / r) * (1 - short)),
        "decile_fades": gammaincc(fades[0], fades[1] * t),
        "decile_excursions": gammaincc(excursions[0], excursions[1] * t),
    }
