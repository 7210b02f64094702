"""The terms of the night sky wave at LF and MF (ITU-R P.1147, 47 CFR 73.190 and RJ81)."""

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.propagation.ground_wave.smooth_earth import EARTH_RADIUS_KM

BAND_KHZ = (148.0, 1710.0)
RANGE_KM = (50.0, 12_000.0)
LF_BELOW_KHZ = 300.0
E_LAYER_KM = 100.0
F_LAYER_KM = 220.0
DAY_LOSS_DB = 30.0
FCC_MEDIAN_K = 0.00752
FCC_INTERFERING_K = (0.00565, 0.00938)
DEFAULT_FOE_MHZ = 0.6
RJ81_TEN_PERCENT_DB = 8.0
"""The dB added to the median for 10 % of nights, in the US agreements with Canada and Mexico."""
_RJ81_UV_M = {
    100: 179.11, 150: 117.18, 200: 92.06, 300: 68.82, 400: 57.08, 600: 44.36, 800: 34.40,
    1000: 25.54, 1200: 18.30, 1400: 12.71, 1600: 8.57, 1800: 5.80, 2000: 4.14, 2200: 3.18,
    2500: 2.26, 3000: 1.43, 3500: 1.00, 4200: 0.67,
}  # fmt: skip


def slant_distance_km(distance_km: Real, height_km: Real | float = E_LAYER_KM) -> Real:
    """Return the slant propagation distance p of ITU-R P.1147 and 47 CFR 73.190."""
    return np.sqrt(distance_km**2 + 4 * height_km**2)


def mf_constant_db(lon: Real, lat: Real) -> Real:
    """Return P.1147's constant A at MF, for a path's midpoint in degrees.

    It is 110 dB in ITU Region 3 south of 11° S, and 107 dB elsewhere.
    """
    return np.where((lat < -11) & ((lon - 60) % 360 <= 180), 110.0, 107.0)


def loss_factor(magnetic_lat_deg: Real) -> Real:
    """Return the loss factor k, which gives an absorption of k √(p/1000) dB over p km."""
    return 2 * np.pi + 4.95 * np.tan(np.radians(np.clip(magnetic_lat_deg, -60, 60))) ** 2


def solar_activity_factor(magnetic_lat_deg: Real, lon: Real, lat: Real) -> Real:
    """Return P.1147's factor b: the loss in dB for a sunspot number of 100 and 1000 km of path.

    It is 1 in Europe. P.1147 gives no bounds for Europe, so this function sets its own.
    """
    in_europe = (lat >= 35) & (lat <= 72) & (lon >= -11) & (lon <= 40)
    return np.where(in_europe, 1.0, np.maximum(np.abs(magnetic_lat_deg) - 45, 0) / 3)


def polarization_loss_db(dip_deg: Real, from_east_west_deg: Real) -> Real:
    """Return the excess polarisation coupling loss in dB at one end of a path.

    `dip_deg` is the magnetic dip there. `from_east_west_deg` is the angle between the path and
    the magnetic east-west direction.
    """
    loss = 180 / np.sqrt(36 + from_east_west_deg**2 + dip_deg**2) - 2
    return np.where(np.abs(dip_deg) <= 45, np.maximum(loss, 0), 0.0)


def hourly_loss_db(after_sunset_h: Real, after_sunrise_h: Real) -> Real:
    """Return P.1147's hourly loss in dB, from the hours after the nearest sunset and sunrise."""
    dusk = np.polyval([-0.3343, 2.892, -9.248, 12.40], after_sunset_h)
    dawn = np.polyval([0.86, 5.62, 12.2, 9.6], after_sunrise_h)
    return np.clip(np.maximum(dusk, dawn), 0, DAY_LOSS_DB)


def enhancement_db(time_percent: float, magnetic_lat_deg: Real) -> Real:
    """Return the dB by which the MF field for 50, 10 or 1 % of the time exceeds the median."""
    offset, low, high = {50: (0, 0, 0), 10: (-2, 6, 10), 1: (3, 11, 15)}[int(time_percent)]
    return np.clip(0.2 * np.abs(magnetic_lat_deg) + offset, low, high)


def fcc_elevation_deg(distance_km: Real, k: float) -> Real:
    """Return the take-off angle of 47 CFR 73.190 for the rule's constant `k`, from 0 to 90°."""
    angle = np.radians(distance_km / 444.54)
    return np.clip(np.degrees(np.arctan2(k * np.cos(angle), np.sin(angle)) - angle), 0, 90)


def fcc_angles_deg(distance_km: Real, time_percent: float) -> Real:
    """Return the FCC's take-off angles, over which the maximum radiation is taken.

    They lie along a new first axis: one angle for 50 % of the time, and otherwise nine angles
    between the rule's two limits.
    """
    k_values = [FCC_MEDIAN_K] if time_percent == 50 else np.linspace(*FCC_INTERFERING_K, 9)
    return np.array([fcc_elevation_deg(distance_km, k) for k in k_values])


def elevation_and_ray_length(
    distance_km: Real, height_km: Real | float, hops: int = 1
) -> ArrayPair:
    """Return the take-off angle in degrees and the total ray length in km, for equal hops.

    The ray is reflected at `height_km`. The angle is negative beyond the horizon.
    """
    half_hop_angle = distance_km / (2 * hops * EARTH_RADIUS_KM)
    layer_radius_km = EARTH_RADIUS_KM + height_km
    up = layer_radius_km * np.cos(half_hop_angle) - EARTH_RADIUS_KM
    along = layer_radius_km * np.sin(half_hop_angle)
    return np.degrees(np.arctan2(up, along)), 2 * hops * np.hypot(up, along)


def incidence_secant(elevation_deg: Real, height_km: Real | float) -> Real:
    """Return the secant of the angle of incidence at which a ray meets a layer at `height_km`."""
    sine = EARTH_RADIUS_KM * np.cos(np.radians(elevation_deg)) / (EARTH_RADIUS_KM + height_km)
    return 1 / np.sqrt(1 - sine**2)


def rj81_dbuvm(distance_km: Real) -> Real:
    """Return the median field strength of RJ81 (Rio de Janeiro, 1981), for 100 mV/m at 1 km."""
    km, uv_m = np.array(list(_RJ81_UV_M.items())).T
    far = 231 / (3 + distance_km / 1000) - 35.5
    return np.where(distance_km > km[-1], far, np.interp(distance_km, km, 20 * np.log10(uv_m)))


def passes_e_layer(frequency_khz: float, distance_km: Real, foe_mhz: float) -> NDArray[np.bool_]:
    """Return whether a one-hop ray meets the E layer too steeply to be reflected by it."""
    elevation = np.maximum(elevation_and_ray_length(distance_km, E_LAYER_KM)[0], 0)
    return frequency_khz > 1000 * foe_mhz * incidence_secant(elevation, E_LAYER_KM)
