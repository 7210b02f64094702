"""The terms of the night sky wave at LF and MF (ITU-R P.1147 and 47 CFR 73.190)."""

import numpy as np

from coverage_engine.core.arrays import Pair, Real
from coverage_engine.propagation.ground_wave.smooth_earth import EARTH_KM

BAND_KHZ = (148.0, 1710.0)
RANGE_KM = (50.0, 12_000.0)
LF_BELOW_KHZ = 300.0
E_LAYER_KM, F_LAYER_KM = 100.0, 220.0
DAY_LOSS_DB = 30.0
FCC_MEDIAN_K, FCC_INTERFERING_K = 0.00752, (0.00565, 0.00938)


def slant_km(distance_km: Real) -> Real:
    """The length that both methods give the ray."""
    return np.sqrt(distance_km**2 + 40_000)


def loss_factor(magnetic_lat_deg: Real) -> Real:
    """k, the absorption for each root of 1000 km."""
    return 2 * np.pi + 4.95 * np.tan(np.radians(np.clip(magnetic_lat_deg, -60, 60))) ** 2


def solar_factor(magnetic_lat_deg: Real) -> Real:
    """b, the loss for 100 sunspots and 1000 km outside Europe."""
    return np.maximum(np.abs(magnetic_lat_deg) - 45, 0) / 3


def polarization_loss_db(dip_deg: Real, from_east_west_deg: Real) -> Real:
    """The excess coupling loss at one terminal."""
    loss = 180 / np.sqrt(36 + from_east_west_deg**2 + dip_deg**2) - 2
    return np.where(np.abs(dip_deg) <= 45, np.maximum(loss, 0), 0.0)


def hourly_loss_db(after_sunset_h: Real, after_sunrise_h: Real) -> Real:
    """The loss around dusk and dawn, from the hours since the nearest of each."""
    dusk = np.polyval([-0.3343, 2.892, -9.248, 12.40], after_sunset_h)
    dawn = np.polyval([0.86, 5.62, 12.2, 9.6], after_sunrise_h)
    return np.clip(np.maximum(dusk, dawn), 0, DAY_LOSS_DB)


def enhancement_db(time_percent: float, magnetic_lat_deg: Real) -> Real:
    """What the field of 10 or 1 % of the time adds to the median, at MF."""
    offset, low, high = {50: (0, 0, 0), 10: (-2, 6, 10), 1: (3, 11, 15)}[int(time_percent)]
    return np.clip(0.2 * np.abs(magnetic_lat_deg) + offset, low, high)


def fcc_elevation_deg(distance_km: Real, k: float) -> Real:
    """The take-off angle of 47 CFR 73.190, never below the horizon."""
    angle = np.radians(distance_km / 444.54)
    return np.clip(np.degrees(np.arctan2(k * np.cos(angle), np.sin(angle)) - angle), 0, 90)


def mirror(distance_km: Real, height_km: Real | float, hops: int = 1) -> Pair:
    """The take-off angle in degrees, negative beyond the horizon, and the length of the ray."""
    half = distance_km / (2 * hops * EARTH_KM)
    top = EARTH_KM + height_km
    up, along = top * np.cos(half) - EARTH_KM, top * np.sin(half)
    return np.degrees(np.arctan2(up, along)), 2 * hops * np.hypot(up, along)


def incidence_secant(elevation_deg: Real, height_km: Real | float) -> Real:
    """Sec i, where a ray meets a layer."""
    sine = EARTH_KM * np.cos(np.radians(elevation_deg)) / (EARTH_KM + height_km)
    return 1 / np.sqrt(1 - sine**2)
