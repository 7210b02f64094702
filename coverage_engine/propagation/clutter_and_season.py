"""The effect of a receiver's surroundings (clutter) and of the season on the ground wave.

The figures are from the ITU Handbook on Ground Wave Propagation (2014) and ITU-R P.1321.
"""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km

CITY_RANGE_KM = (0.1, 20.0)
LF_BELOW_KHZ = 300.0
MF_SEASON_RANGE_KHZ = (500.0, 1000.0)
MF_SEASON_RANGE_C = (-16.0, 4.0)
LF_SEASON_MAX_Q = 500.0

# Handbook table 4: frequencies (kHz), losses and spreads (dB) in Delhi, Madrid and Mexico City.
_STREET_MEASUREMENTS = {
    "medium-street": ((666, 810, 1060, 1260), (4, 6, 3, 11), (1, 4, 3, 6)),
    "narrow-street": ((810, 1060, 1260), (12, 9, 19), (6, 5, 8)),
}
_SPREADS_DB = {"rural": 3.5, "urban": 7.5, "wide-street": 4.0}


class ClutterLoss(NamedTuple):
    """The median loss in one type of surroundings, and its spread between locations.

    `measured_khz` is the range of frequencies that the measurements cover.
    """

    loss_db: float
    spread_db: float
    measured_khz: tuple[float, float] = (300.0, 3000.0)


def look_up_clutter(name: str, frequency_khz: float) -> ClutterLoss:
    """Return the loss and spread for a named type of surroundings, such as "urban" or "indoor"."""
    if name == "indoor":  # Handbook eq. 45
        return ClutterLoss(max(20.5 * math.log10(frequency_khz) - 42.1, 0), 11.8, (600, 1600))
    if name in _STREET_MEASUREMENTS:
        khz, *columns = _STREET_MEASUREMENTS[name]
        loss, spread = (float(np.interp(frequency_khz, khz, column)) for column in columns)
        return ClutterLoss(loss, spread, (khz[0], khz[-1]))
    return ClutterLoss(0.0, _SPREADS_DB[name])


def city_attenuation_db(frequency_khz: float, distance_km: Real) -> Real:
    """Return the attenuation in dB of a path through a dense city.

    The city is treated as flat ground of 1 mS/m (Handbook eq. 38 to 40).
    """
    rho = 1e5 * np.pi * distance_km / (6 * (1000 * wavelength_km(frequency_khz)) ** 2)
    return -20 * np.log10((2 + 0.3 * rho) / (2 + rho + 0.6 * rho**2))


def mf_seasonal_range_db(january_c: float) -> float:
    """Return the winter field minus the summer field over land at MF, in dB.

    `january_c` is the mean temperature of January in °C (ITU-R P.1321, table 1).
    """
    return float(np.interp(january_c, (-16, -10, 0, 4), (15, 13, 8, 4)))


def lf_seasonal_range_db(frequency_khz: float, distance_km: Real, forest: str) -> Real:
    """Return the winter field minus the summer field over land at LF, in dB.

    The formulas are for a continental climate (ITU-R P.1321, section 4.1). `forest` is "little"
    or "much", for the amount of forest along the path.
    """
    q = np.maximum(distance_km * math.sqrt(frequency_khz / 1000), 1e-9)
    if forest == "little":
        return 3 + 0.005 * q + 2e-5 * q**2
    return np.maximum(6.409 * np.log(q) - 21.124, 0)
