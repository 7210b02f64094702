"""What the ground and the curved ionosphere do to a ray, as tables against its elevation."""

import numpy as np
from scipy import special

from coverage_engine.core.arrays import Complex
from coverage_engine.propagation.ground_wave.attenuation import log_antenna_factor
from coverage_engine.propagation.ground_wave.smooth_earth import (
    EARTH_KM,
    SmoothEarth,
    wavenumber_per_km,
)

REFRACTED_KM = 8480.0
LOWEST_SINE, SINE_STEP = -0.7, 0.001
SINES = LOWEST_SINE + SINE_STEP * np.arange(1701)
"""Of the elevation, which is negative beyond the horizon."""

_FRESNEL_FROM = 0.02
_LIT, _ANGLES = np.maximum(SINES, 0), np.arcsin(SINES.clip(-1, 1))


def _impedance(permittivity: Complex) -> Complex:
    return np.sqrt(permittivity[:, None] - 1 + _LIT**2) / permittivity[:, None]


def log_antenna(
    frequency_khz: float, permittivity: Complex, radius_km: float = REFRACTED_KM
) -> Complex:
    """Ln F for each complex permittivity (rows)."""
    scale = (wavenumber_per_km(frequency_khz) * radius_km / 2) ** (1 / 3)
    impedance = _impedance(permittivity)
    x = -scale * np.where(SINES > 0, SINES, _ANGLES)
    over_plane = _LIT / (_LIT + impedance)
    return log_antenna_factor(x[::-1], -1j * scale * impedance[:, 0], over_plane[:, ::-1])[:, ::-1]


def log_focusing(frequency_khz: float) -> Complex:
    """The logarithm of the part of Wait's D that depends on the elevation alone.

    That is his correction for diffraction over √sin ψ, which stays finite at the horizon.
    """
    sine = SINES.clip(1e-5, 1 - 1e-5)
    z = wavenumber_per_km(frequency_khz) * EARTH_KM * sine**3 / (3 * (1 - sine**2))
    return np.log(
        np.sqrt(np.pi * z / (2 * sine)) * special.hankel2e(1 / 3, z) * np.exp(-5j * np.pi / 12)
    )


def log_bounce(frequency_khz: float, permittivity: Complex, earth: SmoothEarth) -> Complex:
    """Ln Rg: Fresnel's, and beyond the horizon the ground wave's loss round the bulge (eq. 23).

    They do not meet, so just above the horizon one passes into the other.
    """
    impedance, sine = _impedance(permittivity), np.maximum(SINES, _FRESNEL_FROM)
    fresnel = np.log(1j * (sine - impedance) / (sine + impedance)) - 0.5j * np.pi
    result = fresnel * (_LIT / sine)
    shadow = SINES < -SINE_STEP / 2
    result[:, shadow] = earth.log_attenuation(
        frequency_khz, -2 * EARTH_KM * _ANGLES[shadow], impedance[:, 0]
    ).real
    return result
