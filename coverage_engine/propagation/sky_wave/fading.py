"""Ground and sky wave together: their sum, their delays and their fades (ITU-R P.1321)."""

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
# The median's b, d, q and r; then the gamma shape and rate of decile fades and of excursions.
_DURATION_PARAMETERS = {
    "LF": ((0.32, 3.0, 4.0, 3.8), (2.00, 0.67), (2.20, 0.67)),
    "MF": ((0.3, 0.8, 1.8, 2.2), (3.30, 1.13), (2.95, 0.7)),
}


def power_sum_db(one: Real, other: Real) -> Real:
    """Two fields added in power."""
    return np.maximum(one, other) + 10 * np.log10(1 + 10 ** (-np.abs(one - other) / 10))


@cache
def _power_sum_statistics() -> ArrayPair:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    sums = power_sum_db(np.zeros(1), _RATIOS_DB[:, None] + SKY_SPREAD_DB * nodes)
    mean = np.average(sums, axis=1, weights=weights)
    spread = np.sqrt(np.average((sums - mean[:, None]) ** 2, axis=1, weights=weights))
    return mean - power_sum_db(np.zeros(1), _RATIOS_DB), spread


def combined_statistics_db(ground: Real, sky: Real) -> tuple[Real, Real, Real]:
    """The median, mean and spread within the hour of a steady ground wave and a fading sky wave."""
    median = power_sum_db(ground, sky)
    excess, spread = (
        np.interp(sky - ground, _RATIOS_DB, curve) for curve in _power_sum_statistics()
    )
    return median, median + excess, spread


def sky_wave_delay_ms(distance_km: Real, height_km: Real | float, hops: int = 1) -> Real:
    """How long after the ground wave a mode arrives."""
    return (
        1000
        * (elevation_and_ray_length(distance_km, height_km, hops)[1] - distance_km)
        / LIGHT_SPEED_KM_S
    )


def delay_spread_and_window_ms(
    frequency_khz: float,
    distance_km: Real,
    sky_over_ground_db: Real,
    gain_db: Callable[[Real], Real],
    foe_mhz: float,
    hop_loss_db: float,
) -> ArrayPair:
    """The r.m.s. delay spread, and the window that holds 98 % of the energy.

    The sky wave is shared among up to six hops by their length, the antenna's gain at their
    angle, and a loss for each further hop. A hop that the E layer lets through meets the F layer.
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
        powers.append(10 ** (gain / 10) / length**2 * ((elevation > 0) | (hops == _HOP_COUNTS[-1])))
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
    """The share of the night sky wave's swings that last longer than so many minutes.

    Returns
    -------
    dict
        `median_excursions` above the median, `decile_fades` below the lower decile, and
        `decile_excursions` above the upper. They were measured on one LF path and one MF
        path (ITU-R P.1321). The first is rebuilt from a damaged copy, and is unconfirmed.
    """
    khz = checks.number("frequency_khz", checks.frequency(frequency_khz), *sky_wave.BAND_KHZ)
    t = checks.numbers("minutes", minutes, 0, 1e4)
    (b, d, q, r), fades, excursions = _DURATION_PARAMETERS[
        "LF" if khz < sky_wave.LF_BELOW_KHZ else "MF"
    ]
    short = np.exp(-(t**2) / (2 * q**2))
    return {
        "median_excursions": 0.38 * np.exp(-d * t**2 / r**2)
        + 0.62 * (short + np.exp(-b * t / r) * (1 - short)),
        "decile_fades": gammaincc(fades[0], fades[1] * t),
        "decile_excursions": gammaincc(excursions[0], excursions[1] * t),
    }
