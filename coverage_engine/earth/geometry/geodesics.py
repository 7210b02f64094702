"""Geodesics from one site on the WGS84 ellipsoid, accurate to 0.1 mm (Vincenty (1975)).

pyproj gives the same results. These kernels are used instead because they release Python's global
interpreter lock and take a third of the time. Equation numbers are those of Vincenty's paper.
"""

import math

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel

_F = 1 / 298.257223563
_POLAR_RADIUS_KM = 6378.137 * (1 - _F)
_SECOND_ECCENTRICITY = 1 / (1 - _F) ** 2 - 1
_TOLERANCE_RAD = 1e-11
_MAX_ITERATIONS = 12


@kernel
def _reduced_latitude(lat: float) -> tuple[float, float]:
    """Return the sine and cosine of the latitude on the auxiliary sphere, for `lat` in degrees."""
    sine = (1 - _F) * math.sin(math.radians(lat))
    cosine = math.cos(math.radians(lat))
    norm = math.sqrt(sine * sine + cosine * cosine)
    return sine / norm, cosine / norm


@kernel
def _series_coefficients(cos2_alpha: float) -> tuple[float, float]:
    """Return Vincenty's A and B (eqs. 3 and 4). α is the geodesic's azimuth at the equator."""
    u2 = cos2_alpha * _SECOND_ECCENTRICITY
    return (
        1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2))),
        u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2))),
    )


@kernel
def _arc_excess(b: float, sine: float, cosine: float, cos_2_sigma_m: float) -> float:
    """Return Δσ in radians (eq. 6), from B, the sine and cosine of the arc σ, and cos 2σm."""
    last_term = (
        b / 6 * cos_2_sigma_m * (4 * sine * sine - 3) * (4 * cos_2_sigma_m * cos_2_sigma_m - 3)
    )
    return (
        b
        * sine
        * (cos_2_sigma_m + b / 4 * (cosine * (2 * cos_2_sigma_m * cos_2_sigma_m - 1) - last_term))
    )


@kernel
def _lon_excess(
    sin_alpha: float, arc: float, sine: float, cosine: float, cos_2_sigma_m: float
) -> float:
    """Return the longitude difference on the sphere minus that on the ellipsoid, in radians.

    These are eqs. 10 and 11. `sine` and `cosine` are those of `arc`, which is σ in radians.
    """
    cos2_alpha = 1 - sin_alpha * sin_alpha
    c = _F / 16 * cos2_alpha * (4 + _F * (4 - 3 * cos2_alpha))
    return (
        (1 - c)
        * _F
        * sin_alpha
        * (arc + c * sine * (cos_2_sigma_m + c * cosine * (2 * cos_2_sigma_m**2 - 1)))
    )


@kernel
def to_lonlat(site_lat: float, site_lon: float, east_km: Real, north_km: Real, out: Real) -> None:
    """Convert points of the site's azimuthal equidistant plane to degrees (the direct problem).

    Longitudes are written to `out[0]` and latitudes to `out[1]`.
    """
    sin_u, cos_u = _reduced_latitude(site_lat)
    for i in range(east_km.size):
        km = math.sqrt(east_km[i] ** 2 + north_km[i] ** 2)
        if km == 0:
            out[0, i] = site_lon
            out[1, i] = site_lat
            continue
        sin_start = east_km[i] / km
        cos_start = north_km[i] / km
        sin_alpha = cos_u * sin_start
        a, b = _series_coefficients(1 - sin_alpha * sin_alpha)
        # Twice the arc from the equator to the site, as a cosine and a sine.
        across = cos_u * cos_start
        norm_squared = max(across * across + sin_u * sin_u, 1e-300)
        cos_twice = (across * across - sin_u * sin_u) / norm_squared
        sin_twice = 2 * across * sin_u / norm_squared
        arc = first_estimate = km / (_POLAR_RADIUS_KM * a)
        sine = cosine = cos_2_sigma_m = 0.0
        for _ in range(_MAX_ITERATIONS):
            sine = math.sin(arc)
            cosine = math.cos(arc)
            cos_2_sigma_m = cos_twice * cosine - sin_twice * sine
            step = first_estimate + _arc_excess(b, sine, cosine, cos_2_sigma_m) - arc
            arc += step
            if not abs(step) > 1e-9:  # the next step would be 1000 times smaller
                sine, cosine = sine + step * cosine, cosine - step * sine
                break
        down = sin_u * sine - across * cosine
        lat_denominator = (1 - _F) * math.sqrt(sin_alpha * sin_alpha + down * down)
        sphere_lon = math.atan2(sine * sin_start, cos_u * cosine - sin_u * sine * cos_start)
        lon = site_lon + math.degrees(
            sphere_lon - _lon_excess(sin_alpha, arc, sine, cosine, cos_2_sigma_m)
        )
        out[0, i] = lon - 360 * np.rint(lon / 360)
        out[1, i] = math.degrees(math.atan2(sin_u * cosine + across * sine, lat_denominator))


@kernel
def from_lonlat(site_lat: float, site_lon: float, lon: Real, lat: Real, out: Real) -> None:
    """Convert degrees to points of the site's azimuthal equidistant plane (the inverse problem).

    The km to the east are written to `out[0]` and the km to the north to `out[1]`. Both are NaN
    for an invalid position, and infinity near the antipode, where the iteration does not converge.
    """
    sin_u, cos_u = _reduced_latitude(site_lat)
    for i in range(lon.size):
        if not (abs(lat[i]) <= 90 and abs(lon[i]) < np.inf):
            out[0, i] = out[1, i] = np.nan
            continue
        sin_v, cos_v = _reduced_latitude(lat[i])
        lon_difference = lon[i] - site_lon
        sphere_lon = lon_difference = math.radians(
            lon_difference - 360 * np.rint(lon_difference / 360)
        )
        out[0, i] = out[1, i] = np.inf
        for _ in range(_MAX_ITERATIONS):
            sin_lon = math.sin(sphere_lon)
            cos_lon = math.cos(sphere_lon)
            east = cos_v * sin_lon
            north = cos_u * sin_v - sin_u * cos_v * cos_lon
            sine = math.sqrt(east * east + north * north)
            cosine = sin_u * sin_v + cos_u * cos_v * cos_lon
            if sine < 1e-15:
                out[0, i] = out[1, i] = 0.0 if cosine > 0 else np.inf
                break
            arc = math.atan2(sine, cosine)
            sin_alpha = cos_u * east / sine
            cos2_alpha = 1 - sin_alpha * sin_alpha
            cos_2_sigma_m = cosine - 2 * sin_u * sin_v / cos2_alpha if cos2_alpha > 1e-14 else 0.0
            step = (
                lon_difference
                + _lon_excess(sin_alpha, arc, sine, cosine, cos_2_sigma_m)
                - sphere_lon
            )
            sphere_lon += step
            if abs(step) < _TOLERANCE_RAD:
                a, b = _series_coefficients(cos2_alpha)
                scale = (
                    _POLAR_RADIUS_KM
                    * a
                    * (arc - _arc_excess(b, sine, cosine, cos_2_sigma_m))
                    / sine
                )
                out[0, i] = scale * east
                out[1, i] = scale * north
                break
