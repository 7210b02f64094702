"""The antenna, focusing and ground-reflection factors of a ray, tabulated against its elevation.

Every table holds complex natural logarithms, with one column for each of ELEVATION_SINES.
"""

import numpy as np
from scipy import special

from coverage_engine.core.array_types import Complex
from coverage_engine.propagation.ground_wave.attenuation import log_antenna_factor
from coverage_engine.propagation.ground_wave.smooth_earth import (
    EARTH_RADIUS_KM,
    SmoothEarth,
    wavenumber_per_km,
)

EFFECTIVE_RADIUS_KM = 8480.0
MIN_SINE = -0.7
SINE_STEP = 0.001
ELEVATION_SINES = MIN_SINE + SINE_STEP * np.arange(1701)
"""The sine of the elevation in each column of the tables. It is negative beyond the horizon."""

_FRESNEL_FROM_SINE = 0.02
_LIT_SINES = np.maximum(ELEVATION_SINES, 0)
_ELEVATIONS = np.arcsin(ELEVATION_SINES.clip(-1, 1))


def _surface_impedance(permittivity: Complex) -> Complex:
    """Return the surface impedance for each complex permittivity (rows) and elevation (columns)."""
    return np.sqrt(permittivity[:, None] - 1 + _LIT_SINES**2) / permittivity[:, None]


def log_antenna_table(
    frequency_khz: float, permittivity: Complex, radius_km: float = EFFECTIVE_RADIUS_KM
) -> Complex:
    """Return ln F, where F is the effect of the curved ground on a vertical antenna's sky wave.

    The table has a row for each complex permittivity and a column for each elevation angle.
    """
    scale = (wavenumber_per_km(frequency_khz) * radius_km / 2) ** (1 / 3)
    impedance = _surface_impedance(permittivity)
    x = -scale * np.where(ELEVATION_SINES > 0, ELEVATION_SINES, _ELEVATIONS)
    over_plane = _LIT_SINES / (_LIT_SINES + impedance)
    return log_antenna_factor(x[::-1], -1j * scale * impedance[:, 0], over_plane[:, ::-1])[:, ::-1]


def log_focusing_table(frequency_khz: float) -> Complex:
    """Return the logarithm of the part of Wait's focusing factor D that depends only on elevation.

    That part is his diffraction correction divided by √sin ψ, where ψ is the elevation. The
    quotient stays finite at the horizon.
    """
    sine = ELEVATION_SINES.clip(1e-5, 1 - 1e-5)
    z = wavenumber_per_km(frequency_khz) * EARTH_RADIUS_KM * sine**3 / (3 * (1 - sine**2))
    return np.log(
        np.sqrt(np.pi * z / (2 * sine)) * special.hankel2e(1 / 3, z) * np.exp(-5j * np.pi / 12)
    )


def log_ground_reflection_table(
    frequency_khz: float, permittivity: Complex, earth: SmoothEarth
) -> Complex:
    """Return ln Rg, the ground reflection coefficient, for each complex permittivity (rows).

    Above the horizon it is Fresnel's coefficient. Beyond the horizon it is the ground wave's loss
    round the curve of the earth (ITU-R P.684-8, eq. 23). The two differ at the horizon, so they
    are blended just above it.
    """
    impedance = _surface_impedance(permittivity)
    sine = np.maximum(ELEVATION_SINES, _FRESNEL_FROM_SINE)
    fresnel = np.log(1j * (sine - impedance) / (sine + impedance)) - 0.5j * np.pi
    result = fresnel * (_LIT_SINES / sine)
    shadow = ELEVATION_SINES < -SINE_STEP / 2
    result[:, shadow] = earth.log_attenuation(
        frequency_khz, -2 * EARTH_RADIUS_KM * _ELEVATIONS[shadow], impedance[:, 0]
    ).real
    return result
